"""The driver owns a run's life: it saves the run, decides when it stops, and tells the callbacks."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from typing import TYPE_CHECKING, Any, Self, TypeVar

from rkodist.errors import InputError, RunError
from rkodist.search.budget import Limits, budget_for
from rkodist.search.checkpoint import Checkpoint, Checkpoints, under
from rkodist.search.interrupts import caught_interrupts, never
from rkodist.search.ledger import Ledger
from rkodist.search.stop import ENDS_ALL_WORK, stopping_criteria
from rkodist.search.usage import utilization

if TYPE_CHECKING:
    from rkodist.storage.folder import RunFolder

T = TypeVar("T")


class Callback:
    """An observer of a run, which changes nothing in it. Override what you need. All run in the driver's thread."""

    def on_note(self, text: str) -> None:
        """Receive a message that the user should see."""

    def on_progress(self, driver: Driver, stage: str) -> None:
        """Show that the run is alive. This comes often, so keep it quick."""

    def on_epoch(self, driver: Driver) -> None:
        """Inspect the run before the first epoch, and after each."""

    def on_save(self, driver: Driver, stop_reason: str | None) -> None:
        """Write files just after a checkpoint, so that they are never ahead of it."""


class Driver:
    """Holds a run's ledger, budget and checkpoints, and decides when the run stops.

    Call `start` and `finish` inside a ``with`` block, which catches interrupts and saves after an error.

    The work between the two is an `IslandSearch`, or any loop that calls `tick` and `stop_reason`. `began` is the
    `time.monotonic` from which the time limit counts.

    Attributes
    ----------
    ledger
        What the run has spent and found.
    state
        The coordinator's state, which the driver only stores.
    revision, extras
        The changes that advisers have made to the problem, and what the search's participants keep.
    """

    def __init__(self, limits: Limits, callbacks: Sequence[Callback], began: float) -> None:
        self.callbacks = list(callbacks)
        self.notes: list[str] = []
        self.facts: dict[str, Any] = {}  # further keys of the summary
        self.stored_facts: dict[str, Any] = {}  # further facts of each checkpoint
        # Brings the islands' snapshots up to date. It returns false where a resumed run could not go on from them.
        self.synchronize: Callable[[], bool] = lambda: True
        self.interrupted: Callable[[], bool] = never
        self.checkpoints: Checkpoints | None = None
        self.has_started = False
        self._has_finished = False
        self._is_state_behind = False  # the last save could not capture the search's current state
        self._limits = limits
        self._began = began
        self._resources = ExitStack()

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

    def start(self, ledger: Ledger, stored: Checkpoint, folder: RunFolder | None = None) -> None:
        """Start from a checkpoint. The caller has restored the ledger from it, and has locked `folder`."""
        self.ledger = ledger
        self.incumbent = ledger.incumbent
        self.state = stored.state()
        self.revision = under("revision", stored.arrays)
        self.extras = under("extras", stored.arrays)
        self.budget = budget_for(self._limits, ledger.totals, self._began)
        self.criteria = stopping_criteria(self.budget, ledger, self.state)
        self._best_rank = self._rank()
        if folder:
            self.checkpoints = Checkpoints(folder)
            self.checkpoints.update(ledger, self.state, self.revision, self.extras)
            self.checkpoints.keep_journal_from(stored.facts.get("journal_from", 0))
        self.has_started = True

    def open(self, ledger: Ledger, seed: int, folder: RunFolder | None = None) -> None:
        """Start from the checkpoint in `folder`, or afresh. A run with a stored log restores that and calls `start`."""
        stored = Checkpoint(*folder.load(self.note)) if folder else Checkpoint()
        stored.restore_counts(ledger, seed)
        ledger.incumbent.restore(under("incumbent", stored.arrays))
        self.start(ledger, stored, folder)

    def finish(self, stop_reason: str) -> None:
        self._has_finished = True
        self.save(stop_reason)

    def stop_reason(self, ignoring: Collection[str] = ()) -> str | None:
        """Return the first reason to stop that holds and is not in `ignoring`, or None."""
        if self.interrupted():
            return "interrupted"
        reasons = (reason for reason, holds in self.criteria.items() if reason not in ignoring and holds())
        return next(reasons, None)

    def hard_stop_reason(self) -> str | None:
        """Return a reason to stop that also ends the steps before and after a search, or None."""
        return self.stop_reason(ignoring=self.criteria.keys() - ENDS_ALL_WORK)

    def note(self, text: str) -> None:
        self.notes.append(text)
        for callback in self.callbacks:
            callback.on_note(text)

    def tick(self, stage: str, is_between_epochs: bool = False) -> None:
        """Show progress, and save if that is due. Work that takes long calls this often."""
        self.time_gain()
        if self.checkpoints and (self.checkpoints.is_due or (is_between_epochs and self._is_state_behind)):
            self.save()
        elif self.checkpoints and self.ledger.log:
            self.checkpoints.write_log_if_due(self.ledger.log)
        for callback in self.callbacks:
            callback.on_progress(self, stage)

    def time_gain(self) -> None:
        """Record the time if the incumbent has improved since the last call."""
        if (rank := self._rank()) < self._best_rank:
            self._best_rank = rank
            self.ledger.totals.gained_at = self.budget.total_seconds

    def save(self, stop_reason: str | None = None) -> None:
        """Write a checkpoint and tell the callbacks, if the run has a folder."""
        if not self.checkpoints:
            return
        self.time_gain()
        self.ledger.totals.seconds = self.budget.total_seconds
        with self.checkpoints.saving():
            self._is_state_behind = not self.synchronize()
            if not self._is_state_behind:
                self.checkpoints.update(self.ledger, self.state, self.revision, self.extras)
            self.checkpoints.write(self.ledger, self.stored_facts | {"stop_reason": stop_reason})
            for callback in self.callbacks:
                callback.on_save(self, stop_reason)

    def summary(self, stop_reason: str | None) -> dict[str, Any]:
        """Return the entries that the summary of every kind of run has."""
        totals = self.ledger.totals
        budget = self.budget
        busy, waiting = utilization(totals.worker_seconds)
        left = {
            "seconds": budget.seconds_to_limit,
            "evaluations": (budget.limits.max_evaluations or math.inf) - budget.evaluations,
            "epochs": (budget.limits.epochs or math.inf) - budget.epochs,
        }
        return {
            "stop_reason": stop_reason,
            "total_seconds": budget.total_seconds,
            "epochs": totals.epochs,
            "evaluations": totals.evaluations,
            "rebuilt_islands": totals.rebuilt_islands,
            "busy": busy,
            "waiting": waiting,
            "budget_left": {unit: max(0, amount) for unit, amount in left.items() if amount < math.inf},
            "seconds_since_gain": None
            if totals.gained_at is None
            else budget.total_seconds - totals.gained_at,
            **self.facts,
        }

    def _rank(self) -> tuple[float, float]:
        cost = self.incumbent.cost
        return (0.0, cost) if cost < math.inf else (self.incumbent.violation or math.inf, cost)
