"""The driver owns a run's life: it loads and saves the run, decides when it stops, and tells the callbacks."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from typing import TYPE_CHECKING, Any, Self, TypeVar

from rkodist.errors import InputError, RunError
from rkodist.search.budget import Limits, budget_for
from rkodist.search.cache import Cache
from rkodist.search.callback import Callback
from rkodist.search.checkpoint import Checkpoints
from rkodist.search.incumbent import Incumbent
from rkodist.search.interrupts import caught_interrupts, never
from rkodist.search.journal import Journal
from rkodist.search.stop import ENDS_ALL_WORK, stopping_criteria
from rkodist.search.usage import utilization

if TYPE_CHECKING:
    from rkodist.search.evaluation import Quota
    from rkodist.search.island import Report
    from rkodist.storage.folder import RunFolder

T = TypeVar("T")


class Driver:
    """Use it in a ``with`` block, which catches interrupts, and saves the run if an error ends it.

    Between `start` and `finish` comes the work: an `IslandSearch`, or any loop that calls `tick`
    and `stop_reason`. `began` is the `time.monotonic` from which the time limit counts.
    """

    def __init__(self, limits: Limits, callbacks: Sequence[Callback], began: float) -> None:
        self.callbacks = list(callbacks)
        self.notes: list[str] = []
        self.facts: dict[str, Any] = {}  # further keys of the summary
        # Brings the state up to date for a checkpoint. It returns false in the middle of an epoch.
        self.synchronize: Callable[[], bool] = lambda: True
        self.interrupted: Callable[[], bool] = never
        self.cache: Cache | None = None  # where the search skips solutions that it has seen
        self.has_started = self._has_finished = False
        self._limits, self._began, self._resources = limits, began, ExitStack()

    def __enter__(self) -> Self:
        self.interrupted = self.keep_open(caught_interrupts())
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        is_going = self.has_started and not self._has_finished
        with self._resources:
            # A call that is refused before it has evaluated anything leaves the run as it was.
            if error and is_going and (self.budget.evaluations or not isinstance(error, InputError)):
                with suppress(RunError):
                    self.save("interrupted" if isinstance(error, KeyboardInterrupt) else "failed")

    def keep_open(self, resource: AbstractContextManager[T]) -> T:
        """Enter a context that is to last until the run has been saved."""
        return self._resources.enter_context(resource)

    def start(self, incumbent: Incumbent, seed: int, folder: RunFolder | None) -> None:
        """Begin the run, or go on with the one in `folder`, which the caller has claimed."""
        self.checkpoints = Checkpoints(folder)
        stored = self.checkpoints.load(seed, self.note)
        self.state, self.extras, self.incumbent = stored.state, stored.extras, incumbent
        incumbent.restore(stored.incumbent)
        self.journal = Journal(stored.journal if folder else None)
        self.budget = budget_for(self._limits, self.state.totals, self._began)
        self.criteria = stopping_criteria(self)
        self.has_started = True

    def finish(self, stop_reason: str) -> None:
        self._has_finished = True
        self.save(stop_reason)

    def stop_reason(self, ignoring: Collection[str] = ()) -> str | None:
        if self.interrupted():
            return "interrupted"
        reasons = (reason for reason, holds in self.criteria.items() if reason not in ignoring and holds())
        return next(reasons, None)

    def hard_stop_reason(self) -> str | None:
        """For the steps before and after a search, which run on when only the search has ended."""
        return self.stop_reason(ignoring=self.criteria.keys() - ENDS_ALL_WORK)

    def note(self, text: str) -> None:
        self.notes.append(text)
        for callback in self.callbacks:
            callback.on_note(text)

    def issued(self, quota: Quota) -> Quota:
        for callback in self.callbacks:
            quota = callback.on_quota(quota)
        return quota

    def received(self, reports: list[Report]) -> list[Report]:
        for callback in self.callbacks:
            reports = list(map(callback.on_report, reports))
        return reports

    def tick(self, stage: str) -> None:
        """Show progress, and save if that is due. Work that takes long calls this often."""
        if self.checkpoints.is_due:
            self.save()
        for callback in self.callbacks:
            callback.on_progress(self, stage)

    def save(self, stop_reason: str | None = None) -> None:
        if not self.checkpoints.folder:
            return
        self.state.totals.seconds = self.budget.total_seconds
        with self.checkpoints.saving():
            if self.synchronize():
                for callback in self.callbacks:
                    callback.on_checkpoint(self)
                self.checkpoints.update(self.state, self.extras)
                if self.budget.epochs:
                    self.journal.clear()
            self.checkpoints.write(self.state, self.incumbent.pack(), self.journal)
            for callback in self.callbacks:
                callback.on_save(self, stop_reason)

    @property
    def evaluations(self) -> int:
        """With the slow ones of the epoch that is running."""
        return self.state.totals.evaluations + self.journal.unreported

    def summary(self, stop_reason: str | None) -> dict[str, Any]:
        """What the summary of every kind of run holds."""
        totals = self.state.totals
        busy, waiting = utilization(totals.worker_seconds)
        return {
            "stop_reason": stop_reason,
            "total_seconds": self.budget.total_seconds,
            "epochs": totals.epochs,
            "evaluations": self.evaluations,
            "rebuilt_islands": totals.rebuilt_islands,
            "busy": busy,
            "waiting": waiting,
            **self.facts,
        }
