"""The advisers of `minimize`."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager

from rkodist.errors import InputError
from rkodist.search.advice import Adviser
from rkodist.search.adviser import AdviserCallback
from rkodist.search.adviser_schedule import Continuous
from rkodist.search.driver import Driver
from rkodist.search.problem import Problem
from rkodist_cluster.adviser import RemoteAdviser
from rkodist_cluster.connection import Connection


def checked_advisers(advisers: Iterable[Adviser] | Adviser | None) -> dict[str, Adviser]:
    """By the name of each one's class, with a number from the second of a class on."""
    named: dict[str, Adviser] = {}
    counts: Counter[str] = Counter()
    if advisers is None:
        return named
    for adviser in advisers if isinstance(advisers, Iterable) else [advisers]:
        if isinstance(adviser, type) or not callable(getattr(adviser, "advise", None)):
            raise InputError(
                f"advisers holds {adviser!r:.60}. Give objects with a method advise(best_keys, seconds)."
            )
        name = type(adviser).__name__
        counts[name] += 1
        named[name if counts[name] == 1 else f"{name} {counts[name]}"] = adviser
    return named


@contextmanager
def advising(
    driver: Driver, advisers: dict[str, Adviser], problem: Problem, connection: Connection | None
) -> Iterator[None]:
    """Let the advisers take part in the driver's search, and end their processes afterwards."""
    with ExitStack() as stack:
        for name, adviser in advisers.items():
            process = stack.enter_context(closing(RemoteAdviser(adviser, problem.n_keys, connection)))
            driver.callbacks.append(AdviserCallback(name, process, problem, Continuous()))
        yield
