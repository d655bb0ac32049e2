"""The callbacks of `minimize`: what it tells its caller, and the summary in its run folder."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from rkodist.campaign.outputs import best_in_summary
from rkodist.errors import warn
from rkodist.result import Result
from rkodist.search.driver import Callback, Driver
from rkodist.search.evaluation.function import FunctionProblem
from rkodist.search.usage import describe_utilization, utilization

if TYPE_CHECKING:
    from rkodist.storage.folder import RunFolder

SHORTEST_PAUSE = 1.0  # seconds between two lines
LONGEST_PAUSE = 60.0


class Warnings(Callback):
    """Turns notes into warnings, and warns of the first tolerated error of each kind."""

    def __init__(self, problem: FunctionProblem) -> None:
        self._names_errors = problem.errors_are_infeasible
        self._named = 0

    def on_note(self, text: str) -> None:
        warn(text)

    def on_progress(self, driver: Driver, stage: str) -> None:
        errors = driver.ledger.first_errors
        while self._names_errors and self._named < len(errors):
            error = list(errors.values())[self._named]
            self._named += 1
            warn(
                f"An evaluation failed, and its point ranks last: {error:.500}\nThe run's trials list every failure."
            )


class UserCallback(Callback):
    """Shows the result so far to the user's function after each epoch, and remembers if that asked to stop."""

    def __init__(
        self, callback: Callable[[Result], bool | None], result_so_far: Callable[[], Result | None]
    ) -> None:
        self._callback = callback
        self._result_so_far = result_so_far
        self._wants_to_stop = False

    def join(self, driver: Driver) -> None:
        """Register with the driver, as a callback and as a stopping criterion."""
        driver.callbacks.append(self)
        driver.criteria["callback"] = lambda: self._wants_to_stop

    def on_epoch(self, driver: Driver) -> None:
        result = self._result_so_far()
        self._wants_to_stop = bool(result and self._callback(result))


class ProgressLines(Callback):
    """Prints the best cost now and then."""

    def __init__(self, problem: FunctionProblem) -> None:
        self._problem = problem
        self._due = 0.0

    def on_progress(self, driver: Driver, stage: str) -> None:
        totals = driver.ledger.totals
        seconds = driver.budget.seconds
        best = driver.incumbent
        if seconds < self._due:
            return
        self._due = seconds + min(LONGEST_PAUSE, max(SHORTEST_PAUSE, seconds / 10))
        figure = f"best {self._problem.sign * best.cost:.10g}" + (
            f" +- {best.standard_error:.2g}" if best.is_noisy else ""
        )
        if self._problem.n_objectives > 1:
            figure = f"a front of {best_in_summary(driver.ledger, self._problem)['front_size']:,} points"
        if best.violation:
            figure = f"none feasible, least violation {best.violation:.6g}"
        line = f"{seconds:.0f} s: {figure}, {totals.evaluations:,} evaluations"
        if totals.worker_seconds:
            line += f", {describe_utilization(*utilization(totals.worker_seconds))}"
        print(line, file=sys.stderr)


class Summary(Callback):
    """Writes the summary with each checkpoint. The first also puts the call's `facts` into the manifest."""

    def __init__(self, folder: RunFolder, problem: FunctionProblem, facts: dict[str, Any]) -> None:
        self._folder = folder
        self._problem = problem
        self._facts = facts
        self._valid_from = 0

    def on_save(self, driver: Driver, stop_reason: str | None) -> None:
        # The manifest also stores `valid_from`, since it must outlast the checkpoints.
        if (log := driver.ledger.log) and log.position.valid_from > self._valid_from:
            self._valid_from = self._facts["valid_from"] = log.position.valid_from
        if self._facts:
            self._folder.amend(self._facts)
            self._facts = {}
        self._folder.write_summary(
            best_in_summary(driver.ledger, self._problem) | driver.summary(stop_reason)
        )
