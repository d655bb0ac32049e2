"""Validates the advisers given to `minimize`, and starts their processes."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager

from rkodist.errors import InputError
from rkodist.search.advisers.advice import AnyAdviser
from rkodist.search.advisers.adviser import Advising
from rkodist.search.advisers.schedule import Continuous
from rkodist.search.driver import Driver
from rkodist.search.problem import Problem
from rkodist_cluster.adviser import PATIENCE, RemoteAdviser
from rkodist_cluster.processes.posix import check_worker_processes
from rkodist_cluster.ray.connection import Connection

WAITING_PATIENCE = 20.0  # for a run whose islands wait for the answer


def checked_advisers(advisers: Iterable[AnyAdviser] | AnyAdviser | None) -> dict[str, AnyAdviser]:
    """Return the advisers by class name. Further advisers of the same class get a number after the name."""
    named: dict[str, AnyAdviser] = {}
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
    driver: Driver, advisers: dict[str, AnyAdviser], problem: Problem, connection: Connection | None
) -> Iterator[list[Advising]]:
    """Yield the advisers as participants of a search, and end their processes afterwards."""
    participants = []
    with ExitStack() as stack:
        for name, adviser in advisers.items():
            process = stack.enter_context(closing(_start(name, adviser, problem, driver, connection)))
            participants.append(Advising(name, process, problem, Continuous()))
        yield participants
    for participant in participants:
        participant.report_silence(driver)


def _start(
    name: str, adviser: AnyAdviser, problem: Problem, driver: Driver, connection: Connection | None
) -> RemoteAdviser:
    check_worker_processes()
    waits = driver.budget.repeatable
    try:
        return RemoteAdviser(
            adviser, problem, connection, WAITING_PATIENCE if waits else PATIENCE, stand_in=not waits
        )
    except InputError as error:
        raise InputError(
            f"The adviser {name} cannot be sent to its process ({error.__cause__}). Make models, open files and "
            "connections inside its methods or functions, and not around them."
        ) from error
