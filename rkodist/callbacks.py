"""The callbacks of `minimize`: what it tells its caller, and what it keeps in a run folder."""

from __future__ import annotations

import math
import os
import sys
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

from rkodist.errors import InputError
from rkodist.result import Result
from rkodist.search.callback import Callback
from rkodist.search.driver import Driver
from rkodist.search.evaluation import Quota
from rkodist.search.island_search import IslandSearch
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
            line = f"{seconds:.0f} s: best {driver.incumbent.cost:.10g}, {driver.evaluations:,} evaluations"
            if totals.worker_seconds:
                line += f", {describe_utilization(*utilization(totals.worker_seconds))}"
            print(line, file=sys.stderr)


class StoredRun(Callback):
    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder

    @classmethod
    def open(cls, driver: Driver, path: str | os.PathLike[str], fingerprint: str) -> RunFolder:
        """Claim the folder for the driver's run, and have the summary written with each checkpoint."""
        from rkodist.storage.folder import RunFolder  # Parquet is slow to import

        folder = RunFolder(path)
        driver.keep_open(folder.claimed())
        if not folder.holds_run:
            folder.create(KIND, fingerprint, {})
        elif (stored := folder.manifest(KIND)["fingerprint"]) != fingerprint:
            raise InputError(
                f"{folder.path} holds a run with {stored}, and not {fingerprint}. Choose another run_dir."
            )
        driver.callbacks.append(cls(folder))
        return folder

    def on_search(self, search: IslandSearch) -> None:
        """A function has no fingerprint, but the stored best must cost what it did, unless the cost is noisy."""
        driver = search.driver
        best = driver.incumbent.point or next(iter(driver.state.archive.points), None)
        if best is None or best.cost == math.inf:
            return
        costs: list[float] = []
        with driver.journal.suspended():
            while len(costs) < min(2, driver.budget.evaluations_left):
                report = search.workers.evaluate(
                    best.keys[None], Quota(time_limit=driver.budget.seconds_left)
                )
                costs.append(report.points[0].cost if report.points else math.nan)
                if not report.points or math.isclose(costs[0], best.cost, rel_tol=1e-9, abs_tol=1e-12):
                    break
        if len(costs) == 2 and costs[0] == costs[1]:
            raise InputError(
                f"The function has changed: the best keys in {self._folder.path} cost {best.cost}, and now "
                f"{costs[0]}. Restore it, or choose another run_dir."
            )
        driver.state.totals.evaluations += len(costs)

    def on_save(self, driver: Driver, stop_reason: str | None) -> None:
        best = driver.incumbent.point
        summary = {
            "cost": driver.incumbent.cost,
            **driver.summary(stop_reason),
            "keys": best and best.keys.tolist(),
        }
        self._folder.write_summary(summary)
