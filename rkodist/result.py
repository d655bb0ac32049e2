"""What `minimize` and `Search` return."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from rkodist.errors import RunError
from rkodist.notebook import result_html
from rkodist.search import racing, unseen
from rkodist.search.driver import Driver
from rkodist.search.function import FunctionProblem
from rkodist.search.usage import utilization
from rkodist.storage.history import Step


class Share(NamedTuple):
    """An engine's part of the run's evaluations, and of the fall in the best cost."""

    evaluations: float
    gain: float


@dataclass(frozen=True, eq=False)
class Result:
    """The best point of a run. Counts include the earlier calls on the same `run_dir`.

    Attributes
    ----------
    solution
        The best values by name, or without a `Space`, the best keys.
    keys, cost
        Its key vector, and its cost.
    feasible, violation
        Whether it keeps all constraints, and the sum of those that are above 0.
    standard_error
        Of `cost`, in a noisy run. `cost` is then a mean of evaluations that had no part in the choice of the
        solution. The error is infinite while there is only one.
    evaluations, not_finite, errors
        How many key vectors were evaluated. `not_finite` of them gave NaN or infinity, and `errors` raised,
        returned None, crashed or timed out.
    stop_reason
        ``time_limit``, ``max_evaluations``, ``epochs``, ``target``, ``no_progress``, ``callback``,
        ``exhausted`` (every solution of the space has been evaluated), ``interrupted`` or ``failed``.
        It is None while the run is going.
    seconds
        Wall time, less any first-use compiling. For a `Search`, the time since it was opened.
    rebuilt_islands
        How often an island's epoch was lost with its worker, and run again.
    engines
        Each engine's share of the ``evaluations`` and of the ``gain``.
    history
        A row for each island and epoch, thinned out in long runs. Its ``cost`` is the best until then.
    busy
        The share of the workers' time after start-up in which they searched or evaluated.
    waiting
        The rest, in seconds summed over the workers: ``start_up``, ``restarts`` of lost workers,
        the ``coordinator`` between epochs, and ``other_workers`` within one.
    """

    keys: np.ndarray
    cost: float
    evaluations: int
    stop_reason: str | None
    seconds: float
    not_finite: int
    errors: int
    rebuilt_islands: int
    engines: dict[str, Share]
    history: tuple[Step, ...] = field(repr=False)
    busy: float = 1.0
    waiting: dict[str, float] = field(default_factory=dict)
    solution: Any = None
    feasible: bool = True
    violation: float = 0.0
    standard_error: float = 0.0

    def _repr_html_(self) -> str:
        return result_html(self)


class CostError(RunError):
    """The cost function raised, crashed or timed out.

    Attributes
    ----------
    keys
        What it failed on, where that is known.
    result
        The best point until then, or None if there was none.
    """

    def __init__(self, message: str, keys: np.ndarray | None = None, result: Result | None = None) -> None:
        super().__init__(message)
        self.keys, self.result = keys, result


def result_of(
    driver: Driver, problem: FunctionProblem, engines: Iterable[str], stop_reason: str | None = None
) -> Result | None:
    """None until a cost has been finite."""
    if not driver.has_started or driver.incumbent.point is None:
        return None
    state, totals, best = driver.state, driver.state.totals, driver.incumbent.point
    busy, waiting = utilization(totals.worker_seconds)
    efforts = {
        name: effort
        for name, effort in state.efforts.items()
        if name not in ("start", racing.SOURCE, unseen.SOURCE)
    }
    evaluations = sum(effort.evaluations for effort in efforts.values()) or 1
    gain = sum(effort.gain for effort in efforts.values()) or 1
    shares = {
        name: Share(effort.evaluations / evaluations, effort.gain / gain) for name, effort in efforts.items()
    }
    return Result(
        keys=best.keys.copy(),
        cost=best.cost,
        evaluations=totals.evaluations,
        stop_reason=stop_reason,
        seconds=driver.budget.total_seconds,
        not_finite=totals.not_finite,
        errors=totals.errors,
        rebuilt_islands=totals.rebuilt_islands,
        engines=dict.fromkeys(engines, Share(0.0, 0.0)) | shares,
        history=tuple(state.history),
        busy=busy,
        waiting=waiting,
        solution=problem.solution(best.keys),
        feasible=not driver.incumbent.violation,
        violation=driver.incumbent.violation,
        standard_error=driver.incumbent.standard_error,
    )
