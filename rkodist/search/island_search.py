"""The main loop: the coordinator's jobs go to the workers, and their reports come back, epoch after epoch."""

import math
import time
from contextlib import closing

import numpy as np

from rkodist.search.allocation import Setup
from rkodist.search.coordinator import Coordinator
from rkodist.search.driver import Driver
from rkodist.search.engines.protocol import has_own_step
from rkodist.search.evaluation import Quota
from rkodist.search.island import Job, Report
from rkodist.search.portfolio import Portfolio
from rkodist.search.problem import Arrays, Outcome, Point, Problem
from rkodist.search.state import RESTARTS
from rkodist.search.usage import record_usage
from rkodist.search.workers import POLL_SECONDS, Assignment, BackendFactory, Workers

# How long the running jobs and evaluations are waited for when the search ends.
LAST_WAIT, LONGEST_WAIT = 0.6, 10.0
FIRST_POINTS = 2  # the second shows how slow the function is once it has loaded
MOST_CANDIDATES = 4  # of the islands' own best points, for an incumbent that a surrogate may mislead


class IslandSearch:
    workers: Workers

    def __init__(self, driver: Driver, problem: Problem, setup: Setup) -> None:
        self.driver, self._state, self._budget = driver, driver.state, driver.budget
        target = driver.budget.limits.target
        if target is None or not driver.incumbent.is_exact:
            target = -math.inf
        self._budget.begin_search()
        self.coordinator = Coordinator(problem, setup, self._state, self._budget, target, self._evaluate)
        self._assignment = Assignment(
            problem, setup.engines, self._budget, driver.journal, self._must_stop, driver.note, driver.cache
        )
        self._in_epoch = self.has_ended = False
        self._stop_reason: str | None = None  # once one has been found in the middle of an epoch

    def run(self, new_backend: BackendFactory, starts: np.ndarray | None = None) -> str:
        """Search until a stopping criterion holds, and return its name. `starts` are rows of keys."""
        with closing(new_backend(self._assignment)) as backend:
            self._hand_over_to(backend.workers())
            self.driver.synchronize, self.driver.journal.on_evaluation = (
                self._synchronize,
                self._on_evaluation,
            )
            try:
                self._evaluate_starts(starts)
                while not (reason := self._between_epochs()):
                    self._change_workers(backend.workers())
                    jobs = self._begin_epoch()
                    self.workers.submit(jobs)
                    self._end_epoch(jobs)
                self._collect_late()
                self._after_search(reason)
                if reason == "time_limit":
                    self._evaluate_one_if_none()
            finally:
                self._leave_workers()
        failure = self.coordinator.failure
        if failure and isinstance(failure.cause, KeyboardInterrupt | SystemExit):
            raise failure.cause
        return "failed" if failure else reason

    @property
    def has_just_ended_round(self) -> bool:
        """In `on_epoch`, true once for each round, however often the run stops and resumes."""
        return self._budget.epochs > 0 and self.coordinator.round_is_over

    def revise(self, changes: Arrays) -> None:
        """Go on with the problem revised. This is for `on_epoch`."""
        self.coordinator.take_snapshots(self.workers.snapshots())
        self._hand_over_to(self.workers, changes)

    def start_over(self, points: list[Point]) -> None:
        """Drop what the engines have learned, and begin a new trial from these points. For `before_epoch`."""
        state = self._state
        state.archive.points = []
        for point in points:
            state.archive.offer(point)
        for island in state.islands:
            island.restart()
        state.round, state.portfolio, state.reached, state.cost_before_round = None, Portfolio(), {}, math.inf
        self.workers.restore({}, self.coordinator.problem, state.revision)

    def _evaluate(self, keys: np.ndarray, quota: Quota) -> Report:
        return self.driver.received([self.workers.evaluate(keys, self.driver.issued(quota))])[0]

    def _after_search(self, reason: str) -> None:
        self._abandon()
        self._update_totals()
        self.has_ended, self._stop_reason = True, None
        for callback in self.driver.callbacks:
            callback.after_search(self, reason)

    def _evaluate_starts(self, starts: np.ndarray | None) -> None:
        driver, state, coordinator, problem = (
            self.driver,
            self._state,
            self.coordinator,
            self.coordinator.problem,
        )
        for callback in driver.callbacks:
            callback.on_search(self)
        if not state.archive.points and hasattr(problem, "seeds"):
            seeds = np.asarray(problem.seeds(), float).reshape(-1, problem.n_keys)
            starts = seeds if starts is None else np.concatenate([starts, seeds])
        # A kill in the middle of an epoch leaves an incumbent that the archive has not seen.
        if driver.incumbent.point and driver.incumbent.cost < math.inf and not self._budget.resumes_exactly:
            state.archive.offer(driver.incumbent.point)
        if starts is not None and len(starts):
            evaluated = len(coordinator.add(starts, "start"))
            if evaluated < len(starts) and self._budget.seconds_left <= 0 and not coordinator.failure:
                driver.note(f"The time was up after {evaluated:,} of the {len(starts):,} start points.")
            driver.journal.keep(starts)
        if state.archive.best_cost == math.inf and state.totals.errors:
            # The neighbors of a point that fails or hangs are likely to do the same.
            state.archive.points.clear()
        if not state.archive.points and not coordinator.failure:
            first = state.rng(RESTARTS).random((FIRST_POINTS, problem.n_keys))
            if self._budget.repeatable or any(map(has_own_step, self._assignment.engines.values())):
                coordinator.add(first, "start")
            # Otherwise the engines start from a point without a cost, so that no worker waits for it.
            state.archive.offer(Point(first[0], math.inf))

    def _evaluate_one_if_none(self) -> None:
        """Where all the time went into starting up, one point is still better than none."""
        if not self._state.totals.evaluations and self.workers.usage().busy < LAST_WAIT:
            self._stop_reason = None
            self.coordinator.add(self._state.archive.best.keys[None], "start")

    def _between_epochs(self) -> str | None:
        self._update_totals()
        if self.coordinator.failure or self._in_epoch:
            return "failed" if self.coordinator.failure else "interrupted"
        self._update_incumbent()
        requests = [callback.on_epoch(self) for callback in self.driver.callbacks]
        self._update_totals()
        self._update_incumbent()
        self.driver.tick("searching")
        return self.driver.stop_reason() or self._stop_reason or next(filter(None, requests), None)

    def _begin_epoch(self) -> list[Job]:
        self._record_usage()
        for callback in self.driver.callbacks:
            callback.before_epoch(self)
        self._in_epoch = True
        jobs = self.coordinator.begin_epoch(self.workers.planned, self.workers.ready)
        return [job._replace(quota=self.driver.issued(job.quota)) for job in jobs]

    def _end_epoch(self, jobs: list[Job]) -> None:
        reports: list[Report] = []
        try:
            self._await(jobs, reports)
        except BaseException:
            self.coordinator.record(reports)
            raise
        self._record_usage()
        if self._budget.resumes_exactly and self.driver.interrupted():
            # Discard the partial epoch, so that a resumed run stays deterministic.
            self.coordinator.record(reports)
            self.driver.checkpoints.roll_back(self._state)
        else:
            self.coordinator.end_epoch(reports, self.workers.ready)
            self._in_epoch = False

    def _await(self, jobs: list[Job], reports: list[Report]) -> None:
        """Jobs that are spans of time are not waited for much longer than that."""
        seconds = max((job.quota.seconds for job in jobs), default=0.0)
        deadline = time.monotonic() + min(1.25 * seconds + 0.1, self._budget.seconds_left + 0.2)
        awaited = {job.island for job in jobs}
        while True:
            reports += (news := self.driver.received(self.workers.collect(POLL_SECONDS)))
            awaited -= {report.island for report in news if report.ends_job}
            has_failed = any(report.failure for report in news)
            if not awaited or has_failed or time.monotonic() >= deadline or self._must_stop():
                return
            self.driver.tick("searching")

    def _collect_late(self) -> None:
        """Collect the results of islands and evaluations that are still running."""
        self.workers.wind_down()
        patience = 0.0
        if self.driver.interrupted():
            patience = self._budget.seconds_left
        elif not self._state.totals.evaluations:
            patience = self._budget.limits.time_limit or 0.0  # start-up may have left the first ones no time
        deadline = time.monotonic() + min(LONGEST_WAIT, max(LAST_WAIT, patience))
        while self.workers.at_work and time.monotonic() < deadline:
            self.coordinator.record(self.driver.received(self.workers.collect(POLL_SECONDS)))

    def _abandon(self) -> None:
        self.coordinator.record(self.driver.received(self.workers.abandon()))

    def _change_workers(self, workers: Workers) -> None:
        if workers is not self.workers:
            self._collect_late()
            self._abandon()
            self._update_totals()
            self.coordinator.take_snapshots(self.workers.snapshots())
            self._hand_over_to(workers)

    def _hand_over_to(self, workers: Workers, changes: Arrays | None = None) -> None:
        islands = self.coordinator.hand_over(changes)
        workers.restore(islands, self.coordinator.problem, self._state.revision)
        if not changes:
            self.workers, self._usage = workers, workers.usage()

    def _leave_workers(self) -> None:
        try:
            self._abandon()
            if self.driver.checkpoints.folder:
                self._synchronize()
        finally:
            self.driver.synchronize = lambda: not self._in_epoch
            self._update_totals()
            self._update_incumbent(final=True)

    def _synchronize(self) -> bool:
        if not self._in_epoch:
            self.coordinator.take_snapshots(self.workers.snapshots())
        return not self._in_epoch

    def _update_totals(self) -> None:
        """With what the reports leave out."""
        totals, journal, workers = self._state.totals, self.driver.journal, self.workers
        totals.evaluations -= journal.recalled
        totals.rebuilt_islands += workers.rebuilt
        journal.recalled = journal.unreported = workers.rebuilt = 0

    def _record_usage(self) -> None:
        idle_for = "other_workers" if self._in_epoch else "coordinator"
        before, self._usage = self._usage, self.workers.usage()
        record_usage(self._state.totals.worker_seconds, before, self._usage, idle_for)

    def _update_incumbent(self, final: bool = False) -> None:
        incumbent, candidates = self.driver.incumbent, self._state.archive.points[:1]
        if not incumbent.is_exact:
            leaders = (island.elites[0] for island in self._state.islands if island.elites)
            candidates += sorted(leaders, key=lambda point: point.cost)[:MOST_CANDIDATES]
        if candidates:
            incumbent.update(self.coordinator.problem, candidates, final)

    def _on_evaluation(self, outcome: Outcome) -> None:
        """With a slow function an epoch can take hours, so progress, saving and stopping also happen here."""
        self.driver.incumbent.observe(self.coordinator.problem, outcome)
        self._record_usage()
        self.driver.tick("searching")
        # In a repeatable run, the island that reaches the target must not cut the others short.
        ignoring = ("target",) if self._budget.repeatable else ()
        self._stop_reason = self._stop_reason or self.driver.stop_reason(ignoring)

    def _must_stop(self) -> bool:
        return self._stop_reason is not None or self.driver.interrupted()
