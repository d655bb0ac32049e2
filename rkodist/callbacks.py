"""The callbacks of `minimize`: what it tells its caller, and what it keeps in a run folder."""

from __future__ import annotations

import math
import os
import sys
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from rkodist.errors import InputError
from rkodist.result import Result
from rkodist.search.callback import Callback
from rkodist.search.driver import Driver
from rkodist.search.evaluation import Quota
from rkodist.search.function import FunctionProblem
from rkodist.search.incumbent import Incumbent
from rkodist.search.island_search import IslandSearch
from rkodist.search.problem import Outcome
from rkodist.search.usage import describe_utilization, utilization

if TYPE_CHECKING:
    from rkodist.storage.folder import RunFolder

SHORTEST_PAUSE, LONGEST_PAUSE = 1.0, 60.0  # seconds between two lines
KIND = "minimize"


class Warnings(Callback):
    def on_note(self, text: str) -> None:
        warnings.warn_explicit(text, UserWarning, "rkodist", 0, module="rkodist")


class UserCallback(Callback):
    def __init__(
        self, callback: Callable[[Result], bool | None], result_so_far: Callable[[], Result | None]
    ) -> None:
        self._callback, self._result_so_far = callback, result_so_far

    def on_epoch(self, search: IslandSearch) -> str | None:
        result = self._result_so_far()
        return "callback" if result and self._callback(result) else None


class ProgressLines(Callback):
    def __init__(self) -> None:
        self._due = 0.0

    def on_progress(self, driver: Driver, stage: str) -> None:
        totals, seconds = driver.state.totals, driver.budget.seconds
        if seconds >= self._due:
            self._due = seconds + min(LONGEST_PAUSE, max(SHORTEST_PAUSE, seconds / 10))
            line = f"{seconds:.0f} s: {_describe(driver.incumbent)}, {driver.evaluations:,} evaluations"
            if totals.worker_seconds:
                line += f", {describe_utilization(*utilization(totals.worker_seconds))}"
            print(line, file=sys.stderr)


def _describe(best: Incumbent) -> str:
    if best.violation:
        return f"none feasible, least violation {best.violation:.6g}"
    return f"best {best.cost:.10g}" + (f" +- {best.standard_error:.2g}" if best.is_noisy else "")


class StoredRun(Callback):
    def __init__(self, folder: RunFolder, problem: FunctionProblem) -> None:
        self._folder, self._problem = folder, problem

    @classmethod
    def open(cls, driver: Driver, path: str | os.PathLike[str], problem: FunctionProblem) -> RunFolder:
        """Claim the folder for the driver's run, and have the summary written with each checkpoint."""
        from rkodist.storage.folder import RunFolder  # Parquet is slow to import

        folder = RunFolder(path)
        driver.keep_open(folder.claimed())
        folder.open(KIND, problem.signature, {})
        driver.callbacks.append(cls(folder, problem))
        return folder

    def on_search(self, search: IslandSearch) -> None:
        """A function has no fingerprint, but the stored best must cost what it did, unless the cost is noisy."""
        driver = search.driver
        point = driver.incumbent.point
        if (
            point is None and not self._problem.has_constraints
        ):  # with them, the archive's costs are penalized
            point = next(iter(driver.state.archive.points), None)
        if point is None or point.cost == math.inf or self._problem.is_noisy:
            return
        stored = Outcome(*point, driver.incumbent.violation)
        found: list[Outcome] = []
        with driver.journal.suspended():
            while len(found) < min(2, driver.budget.evaluations_left):
                report = search.workers.evaluate(
                    point.keys[None], Quota(time_limit=driver.budget.seconds_left)
                )
                outcome = report.outcomes_by_row(point.keys[None]).get(0)
                found.append(outcome or Outcome(point.keys, math.nan))
                if not outcome or np.allclose(outcome.rank, stored.rank, rtol=1e-9, atol=1e-12):
                    break
        if len(found) == 2 and outcome and found[0].rank == found[1].rank:
            raise InputError(
                f"The function has changed: the best keys in {self._folder.path} cost {_cost_of(stored)}, and now "
                f"{_cost_of(outcome)}. Restore it, or choose another run_dir. If it is noisy, pass noisy=True."
            )
        if len(found) == 2 and outcome:
            driver.note(
                "The function gives the same keys different costs. If that is noise, pass noisy=True."
            )
        driver.state.totals.evaluations += len(found)

    def on_save(self, driver: Driver, stop_reason: str | None) -> None:
        self._folder.write_summary(summary_of(driver, self._problem, stop_reason))


def summary_of(driver: Driver, problem: FunctionProblem, stop_reason: str | None) -> dict[str, Any]:
    incumbent, best = driver.incumbent, driver.incumbent.point
    summary = {"cost": best and best.cost, **driver.summary(stop_reason), "keys": best and best.keys.tolist()}
    if problem.space:
        summary["solution"] = best and _plain(problem.solution(best.keys))
    if problem.has_constraints:
        summary |= {"feasible": incumbent.cost < math.inf, "violation": best and incumbent.violation}
    if problem.is_noisy:
        summary["standard_error"] = incumbent.standard_error
    return summary


def _cost_of(outcome: Outcome) -> str:
    return f"{outcome.cost}" + (f" with a violation of {outcome.excess}" if outcome.excess > 0 else "")


def _plain(value: Any) -> Any:
    """For JSON. An option that it has no form for becomes its text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value if value is None or isinstance(value, str | int | float) else str(value)
