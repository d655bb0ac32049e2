"""The driver owns a run's life: it loads the run, searches, saves, decides when to stop, and tells the callbacks."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from rkodist.errors import InputError, RunError
from rkodist.search.allocation import Setup
from rkodist.search.budget import Limits, budget_for
from rkodist.search.callback import Callback
from rkodist.search.checkpoint import Checkpoints
from rkodist.search.coordinator import Coordinator
from rkodist.search.incumbent import Incumbent
from rkodist.search.interrupts import caught_interrupts
from rkodist.search.island import Job, Report
from rkodist.search.journal import Journal
from rkodist.search.problem import Arrays, Point, Problem
from rkodist.search.state import RESTARTS
from rkodist.search.stop import stopping_criteria
from rkodist.search.usage import record_usage, utilization
from rkodist.search.workers import Assignment, BackendFactory, Workers

if TYPE_CHECKING:
    from rkodist.storage.folder import RunFolder

POLL_SECONDS = 0.05
# How long the running jobs and evaluations are waited for when the search ends, and after Ctrl-C.
LAST_WAIT, INTERRUPTED_WAIT = 0.6, 10.0
FIRST_POINTS = 2  # the second shows how slow the function is once it has loaded
MOST_CANDIDATES = 4  # of the islands' own best points, for an incumbent that a surrogate may mislead

T = TypeVar("T")


class Driver:
    """Use it in a ``with`` block, which catches interrupts, and saves the run if an error ends it.

    `began` is the `time.monotonic` from which the time limit counts.
    """

    def __init__(self, limits: Limits, callbacks: Sequence[Callback], began: float) -> None:
        self.callbacks = list(callbacks)
        self.notes: list[str] = []
        self.facts: dict[str, Any] = {}  # further keys of the summary
        self._limits, self._began = limits, began
        self._resources = ExitStack()
        self._workers: Workers | None = None
        self.has_started = self._has_finished = self._in_epoch = False
        self._stop_reason: str | None = None  # once one has been found in the middle of an epoch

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
        self._checkpoints = Checkpoints(folder)
        stored = self._checkpoints.load(seed, self.note)
        self.state, self.extras, self.incumbent = stored.state, stored.extras, incumbent
        incumbent.restore(stored.incumbent)
        self.journal = Journal(self._on_evaluation, stored.journal if folder else None)
        self.budget = budget_for(self._limits, self.state.totals, self._began)
        self.criteria = stopping_criteria(self.budget, self.state, incumbent)
        self.has_started = True

    def finish(self, stop_reason: str) -> None:
        self._has_finished = True
        self.save(stop_reason)

    def search(
        self, problem: Problem, setup: Setup, new_backend: BackendFactory, starts: np.ndarray | None = None
    ) -> str:
        """Run the islands until a stopping criterion holds, and return its name. `starts` are rows of keys."""
        self.budget.begin_search()
        target = self._limits.target
        if target is None or not self.incumbent.is_exact:
            target = -math.inf
        self.coordinator = Coordinator(
            problem, setup, self.state, self.budget, target, lambda *rows: self.workers.evaluate(*rows)
        )
        assignment = Assignment(problem, setup.engines, self.budget, self.journal, self._must_stop, self.note)
        with closing(new_backend(assignment)) as backend:
            self._use(backend.workers())
            try:
                for callback in self.callbacks:
                    callback.on_search(self)
                self._evaluate_starts(starts)
                while not (reason := self._between_epochs()):
                    self._use(backend.workers())
                    jobs = self._begin_epoch()
                    self.workers.submit(jobs)
                    self._end_epoch(jobs)
                self._collect_late()
                if reason == "time_limit" and not self.state.totals.evaluations:
                    # The time went into starting up. One point is still better than none.
                    self._stop_reason = None
                    self.coordinator.add(self.state.archive.best.keys[None], "start")
            finally:
                self._end_search()
        if (failure := self.coordinator.failure) and isinstance(
            failure.cause, KeyboardInterrupt | SystemExit
        ):
            raise failure.cause
        return "failed" if failure else reason

    @property
    def workers(self) -> Workers:
        assert self._workers is not None
        return self._workers

    @property
    def has_just_ended_round(self) -> bool:
        """In `on_epoch`, true once for each round, however often the run stops and resumes."""
        return self.budget.epochs > 0 and self.coordinator.round_is_over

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

    def revise(self, changes: Arrays) -> None:
        """Go on with the problem revised. This is for `on_epoch`."""
        self.coordinator.take_snapshots(self.workers.snapshots())
        islands = self.coordinator.hand_over(changes)
        self.workers.restore(islands, self.coordinator.problem, self.state.revision)

    def stop_reason(self, ignoring: Collection[str] = ()) -> str | None:
        if self.interrupted():
            return "interrupted"
        return next(
            (reason for reason, holds in self.criteria.items() if reason not in ignoring and holds()), None
        )

    def note(self, text: str) -> None:
        self.notes.append(text)
        for callback in self.callbacks:
            callback.on_note(text)

    def tick(self, stage: str) -> None:
        """Show progress, and save if that is due. Work that takes long calls this often."""
        if self._checkpoints.is_due:
            self.save()
        self.state.totals.seconds = self.budget.total_seconds
        for callback in self.callbacks:
            callback.on_progress(self, stage)

    def save(self, stop_reason: str | None = None) -> None:
        self.state.totals.seconds = self.budget.total_seconds
        if not self._checkpoints.folder:
            return
        with self._checkpoints.saving():
            if not self._in_epoch:
                if self._workers:
                    self.coordinator.take_snapshots(self._workers.snapshots())
                if self.budget.epochs:
                    self.journal.clear()
                self._checkpoints.update(self.state, self.extras)
            self._checkpoints.write(self.state, self.incumbent.pack(), self.journal)
            for callback in self.callbacks:
                callback.on_save(self, stop_reason)

    def _use(self, workers: Workers) -> None:
        if workers is self._workers:
            return
        if self._workers:
            self._collect_late()
            self.coordinator.record(self._workers.abandon())
            self._settle()
            self.coordinator.take_snapshots(self._workers.snapshots())
        workers.restore(self.coordinator.hand_over(), self.coordinator.problem, self.state.revision)
        self._workers, self._usage = workers, workers.usage()

    def _evaluate_starts(self, starts: np.ndarray | None) -> None:
        state, problem = self.state, self.coordinator.problem
        is_new = not state.archive.points
        # A kill in the middle of an epoch leaves an incumbent that the archive has not seen.
        if self.incumbent.point and not self.budget.resumes_exactly:
            state.archive.offer(self.incumbent.point)
        if is_new and hasattr(problem, "seeds"):
            seeds = np.asarray(problem.seeds(), float).reshape(-1, problem.n_keys)
            starts = seeds if starts is None else np.concatenate([starts, seeds])
        if starts is not None and len(starts):
            evaluated = len(self.coordinator.add(starts, "start"))
            if evaluated < len(starts) and self.budget.seconds_left <= 0 and not self.coordinator.failure:
                self.note(f"The time was up after {evaluated:,} of the {len(starts):,} start points.")
            self.journal.keep_starts()
        if state.archive.best_cost == math.inf and state.totals.errors:
            # The neighbors of a point that fails or hangs are likely to do the same.
            state.archive.points.clear()
        if state.archive.points or self.coordinator.failure:
            return
        first = state.rng(RESTARTS).random((FIRST_POINTS, problem.n_keys))
        if self.budget.repeatable:
            self.coordinator.add(first, "start")
        # Under a time limit the engines start from a point without a cost, so that no worker waits for it.
        state.archive.offer(Point(first[0], math.inf))

    def _between_epochs(self) -> str | None:
        self._settle()
        if self.coordinator.failure:
            return "failed"
        if self._in_epoch:
            return "interrupted"
        self._update_incumbent()
        requests = [callback.on_epoch(self) for callback in self.callbacks]
        self._settle()
        self._update_incumbent()
        self.tick("searching")
        return self.stop_reason() or self._stop_reason or next(filter(None, requests), None)

    def _begin_epoch(self) -> list[Job]:
        self._record_usage("coordinator")
        self._in_epoch = True
        return self.coordinator.begin_epoch(self.workers.planned, self.workers.ready)

    def _end_epoch(self, jobs: list[Job]) -> None:
        """Wait for the jobs. Those that are spans of time are not waited for long."""
        seconds = max((job.quota.seconds for job in jobs), default=0.0)
        deadline = time.monotonic() + min(1.25 * seconds + 0.1, self.budget.seconds_left + 0.2)
        awaited, reports = {job.island for job in jobs}, list[Report]()
        try:
            while True:
                reports += (news := self.workers.collect(POLL_SECONDS))
                awaited -= {report.island for report in news if report.ends_job}
                if (
                    not awaited
                    or time.monotonic() >= deadline
                    or self._must_stop()
                    or any(r.failure for r in news)
                ):
                    break
                self.tick("searching")
        except BaseException:
            self.coordinator.record(reports)
            raise
        self._record_usage("other_workers")
        if self.budget.resumes_exactly and self.interrupted():
            # Discard the partial epoch, so that a resumed run stays deterministic.
            self.coordinator.record(reports)
            self._checkpoints.roll_back(self.state)
            return
        self.coordinator.end_epoch(reports, self.workers.ready)
        self._in_epoch = False

    def _end_search(self) -> None:
        try:
            self.coordinator.record(self.workers.abandon())
            if not self._in_epoch and self._checkpoints.folder:
                self.coordinator.take_snapshots(self.workers.snapshots())
        finally:
            self._settle()
            self._workers = None
            self._update_incumbent(final=True)

    def _collect_late(self) -> None:
        """Collect the results of islands and evaluations that are still running."""
        self.workers.wind_down()
        patience = min(INTERRUPTED_WAIT, self.budget.seconds_left) if self.interrupted() else 0.0
        deadline = time.monotonic() + max(LAST_WAIT, patience)
        while self.workers.at_work and time.monotonic() < deadline:
            self.coordinator.record(self.workers.collect(POLL_SECONDS))

    def _settle(self) -> None:
        """Bring the totals up to date with what the reports leave out."""
        totals, journal, workers = self.state.totals, self.journal, self.workers
        totals.evaluations -= journal.recalled
        totals.rebuilt_islands += workers.rebuilt
        journal.recalled = journal.unreported = workers.rebuilt = 0

    def _record_usage(self, idle_for: str) -> None:
        before, self._usage = self._usage, self.workers.usage()
        record_usage(self.state.totals.worker_seconds, before, self._usage, idle_for)

    def _update_incumbent(self, final: bool = False) -> None:
        candidates = self.state.archive.points[:1]
        if not self.incumbent.is_exact:
            leaders = (island.elites[0] for island in self.state.islands if island.elites)
            candidates += sorted(leaders, key=lambda point: point.cost)[:MOST_CANDIDATES]
        if candidates:
            self.incumbent.update(self.coordinator.problem, candidates, final)

    def _on_evaluation(self, point: Point) -> None:
        """With a slow function an epoch can take hours, so the run also goes on from here."""
        self.incumbent.update(self.coordinator.problem, [point])
        self.tick("searching")
        reason = self.stop_reason()
        # In a repeatable run, the island that reaches the target must not cut the others short.
        if reason and not (reason == "target" and self.budget.repeatable):
            self._stop_reason = reason

    def _must_stop(self) -> bool:
        return self._stop_reason is not None or self.interrupted()
