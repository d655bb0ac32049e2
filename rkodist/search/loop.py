"""The main loop: the coordinator's jobs go to the workers, and their reports come back, epoch after epoch."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial

import numpy as np

from rkodist.search.coordinator import Coordinator
from rkodist.search.driver import Driver
from rkodist.search.engines.protocol import has_own_step
from rkodist.search.evaluation.calling import Failure
from rkodist.search.evaluation.observations import Observations
from rkodist.search.evaluation.records import Records
from rkodist.search.execution.allowance import LONGEST_STEP_SECONDS
from rkodist.search.execution.batch import Batch
from rkodist.search.execution.dispatcher import Bookkeeping
from rkodist.search.execution.evaluator import POLL_SECONDS
from rkodist.search.execution.workers import Assignment, BackendFactory, Workers
from rkodist.search.job import Job, Report
from rkodist.search.ledger import KNOWN, RESTARTS, START
from rkodist.search.policy.policy import Setup
from rkodist.search.problem import Arrays, Point, Problem
from rkodist.search.revision import revised
from rkodist.search.usage import record_usage

LAST_WAIT = 0.6  # seconds for the running jobs and evaluations when the search ends
LONGEST_WAIT = 10.0  # after Ctrl-C, or where nothing has been evaluated yet
# Seconds that the first evaluation gets once a worker has it, however little of the time limit is left.
FIRST_CALL_WAIT = 1.0
CHECK_SECONDS = 5e-3  # between two calls of `check_progress` while this process evaluates
FIRST_POINTS = 2  # the second shows how slow the function is once it has loaded
MOST_CANDIDATES = 4  # islands' best points that are shown to an incumbent which a surrogate may mislead
MOST_OFFERED = 256  # known points; the archive keeps only a few that differ
# Stop reasons that are reached at a definite evaluation. Within an epoch the quotas enforce them, so that it does not
# matter which worker is first.
COUNTED_REASONS = ("optimal", "target", "max_evaluations")

OnRows = Callable[[list[int]], None]


class Participant:
    """A part of the search beside the islands, such as an adviser. It acts through the methods of the search."""

    def start(self, search: IslandSearch) -> None:
        """Prepare for the search. The workers exist, and nothing has been evaluated yet."""

    def between_epochs(self, search: IslandSearch) -> None:
        """Add points or revise the problem, before the first epoch and after each."""

    def finish(self, search: IslandSearch, stop_reason: str) -> None:
        """Do the last work. The islands have stopped, and the workers can still evaluate points."""


class IslandSearch:
    """Runs the epochs of one search for a driver that has started."""

    workers: Workers

    def __init__(
        self, driver: Driver, problem: Problem, setup: Setup, participants: Sequence[Participant] = ()
    ) -> None:
        ledger = driver.ledger
        budget = driver.budget
        budget.begin_search()
        for name in setup.engines:
            ledger.effort(name)  # so that results also list an engine that gets no work
        self.driver = driver
        self.failure: Failure | None = None  # a failure of the function or an engine, which ends the search
        self.coordinator = Coordinator(
            revised(problem, driver.revision), setup, driver.state, budget, ledger, self._evaluate_for_team
        )
        self._given = problem
        self._budget = budget
        self._participants = participants
        books = Bookkeeping(
            record=self._record,
            evaluations_left=lambda: budget.evaluations_left,
            stopped=self._must_stop,
            interrupted=driver.interrupted,
            seed=ledger.seed,
            seen=ledger.seen,
            replications=ledger.replications,
            observations=self._observations_of_log(),
        )
        self.assignment = Assignment(problem, setup.engines, budget, ledger, books, driver.note)
        self.in_epoch = False
        self._is_at_rest = False  # between two epochs, with all that belongs there done
        self._has_ended = False
        self._stop_reason: str | None = None  # set if a reason is found in the middle of an epoch
        self._next_check = 0.0

    def run(self, new_backend: BackendFactory, starts: np.ndarray | None = None) -> str:
        """Search until a stopping criterion holds, and return its name. `starts` are rows of keys."""
        with closing(new_backend(self.assignment)) as backend:
            self.begin(backend.workers())
            try:
                self.start_participants()
                self._find_first_points(starts)
                while not (reason := self.between_epochs()):
                    self._change_workers(backend.workers())
                    self._run_epoch(self.begin_epoch())
                self._finish(reason)
            finally:
                self._leave_workers()
        if self.failure and self.failure.ends_program and self.failure.cause:
            raise self.failure.cause
        return "failed" if self.failure else reason

    # What participants may ask and do.

    @property
    def has_just_ended_round(self) -> bool:
        """Whether a round has just ended. In `between_epochs` it is true once per round, even across resumes."""
        return self._budget.epochs > 0 and self.coordinator.round_is_over

    @property
    def can_evaluate(self) -> bool:
        is_spent = self._budget.evaluations_left <= 0 or self._budget.seconds_left <= 0
        return not (is_spent or self.failure or self.driver.interrupted())

    @property
    def width(self) -> int:
        """How many rows give all workers something to do. In a repeatable run it does not depend on their speed."""
        evaluator = self.workers.dispatcher.evaluator
        return 1 if self.workers.dispatcher.is_local else min(evaluator.size * evaluator.rows, 2**16)

    @property
    def room(self) -> float:
        """How many rows can be requested between two epochs without a long queue."""
        if not self.workers.is_asynchronous:
            return math.inf
        return max(0, self.width - self.workers.dispatcher.queued_rows)

    def request(
        self, batch: Batch, on_rows: OnRows = lambda _: None, archives: bool = True, migrates: bool = False
    ) -> None:
        """Evaluate a batch as far as the budget allows, and pass the indices of the evaluated rows to `on_rows`.

        With asynchronous workers this returns at once, and the results arrive later or never.
        """
        on_done = partial(self._on_requested, on_rows, archives, migrates)
        if self.workers.is_asynchronous and not self._has_ended:
            batch.on_done = on_done
            self.workers.dispatcher.add(batch)
        elif self.wait_for(batch):
            on_done(batch)

    def wait_for(self, batch: Batch) -> bool:
        """Evaluate as many rows of a batch as the budget allows. Return false if that is none."""
        left = self.coordinator.limits().evaluation_limit
        if left < 1:
            return False
        batch.keys = batch.keys[: int(min(left, len(batch.keys)))]
        batch.spare = left - len(batch.keys)
        batch.repairs = hasattr(self._given, "walk")
        self.workers.dispatcher.wait(batch, _Patience(self, batch).has_run_out)
        return True

    def offer(self, records: Records, source: str = KNOWN) -> None:
        """Send the best of these points to the islands. The ledger has their evaluations already."""
        self.coordinator.opening.observations.add(records)
        records = records.take(records.order()[:MOST_OFFERED])
        self._add_points(records.keys, records.usable_costs, records.excess, source, 0.0, migrates=True)

    def revise(self, changes: Arrays) -> None:
        """Apply a revision to the problem, and convert the islands and the archive to it."""
        self.driver.revision |= changes
        self.coordinator.take_snapshots(self.workers.snapshots())
        islands = self.coordinator.hand_over(revised(self._given, self.driver.revision))
        self.workers.restore(islands, self.coordinator.problem, dict(self.driver.revision))

    def start_over(self, points: list[Point], ranks_by_violation: bool = False) -> None:
        """Drop what the engines have learned, and begin anew from these points."""
        self.coordinator.start_over(points, ranks_by_violation)
        self.workers.restore({}, self.coordinator.problem, dict(self.driver.revision))

    # The steps of the loop, which a `Search` takes one at a time.

    def begin(self, workers: Workers) -> None:
        """Hand the islands to their first workers, and let the driver take snapshots for checkpoints."""
        self._hand_over_to(workers)
        self.driver.synchronize = self._synchronize

    def start_participants(self) -> None:
        for participant in self._participants:
            participant.start(self)

    def between_epochs(self) -> str | None:
        """Run the participants and the callbacks, and return the reason to stop if there is one."""
        driver = self.driver
        if self.failure or self.in_epoch:
            return "failed" if self.failure else "interrupted"
        self._update_incumbent()
        for participant in self._participants:
            participant.between_epochs(self)
        self._update_incumbent()
        for callback in driver.callbacks:
            callback.on_epoch(driver)
        self._is_at_rest = True
        driver.tick("searching", is_between_epochs=True)
        return "failed" if self.failure else driver.stop_reason() or self._stop_reason

    def begin_epoch(self) -> list[Job]:
        """Plan the next epoch's jobs, submit them to the workers, and return them."""
        self._record_usage()
        self._is_at_rest = False
        self.in_epoch = True
        jobs = self.coordinator.begin_epoch(self.workers.planned, self.workers.ready)
        self.workers.submit(jobs)
        return jobs

    def collect(self, seconds: float) -> list[Report]:
        return self._noting_failures(self.workers.collect(seconds))

    def end_epoch(self, reports: list[Report]) -> None:
        self.coordinator.end_epoch(reports, self.workers.ready)
        self.in_epoch = False
        self.catch_up()

    def catch_up(self) -> None:
        """Choose the ranking by what the ledger knows, and make sure that the archive has the incumbent."""
        incumbent = self.driver.incumbent
        coordinator = self.coordinator
        if self.driver.ledger.has_constraints:
            self._update_ranking()
        is_missed = incumbent.is_exact and incumbent.cost < coordinator.archive.best_cost
        if is_missed and incumbent.point and coordinator.ranking.is_by_cost:
            coordinator.add_points([incumbent.point], KNOWN, 0.0, migrates=True)

    def _observations_of_log(self) -> Observations | None:
        """Return the index for a model, filled with what the log has so far, if a model is to work."""
        opening = self.coordinator.opening
        log = self.driver.ledger.log
        if opening.is_over or log is None:
            return None
        records = log.snapshot()()
        opening.observations.add(
            records.take(np.flatnonzero(np.array(records.numbers) >= log.position.valid_from))
        )
        return opening.observations

    def _update_ranking(self) -> None:
        """Rank by violation while no point is feasible, and otherwise by cost."""
        incumbent = self.driver.incumbent
        coordinator = self.coordinator
        incumbent.update(coordinator.problem, [])
        if incumbent.point is None:
            return
        if not coordinator.ranking.is_by_cost and incumbent.is_surely_feasible:
            self.start_over([incumbent.point])
        elif coordinator.ranking.is_by_cost and incumbent.violation:
            self.start_over([Point(incumbent.point.keys, incumbent.violation)], ranks_by_violation=True)

    def _find_first_points(self, starts: np.ndarray | None) -> None:
        """Fill the archive with what the islands can start from."""
        driver = self.driver
        coordinator = self.coordinator
        problem = self.coordinator.problem
        # A kill leaves the ledger ahead of the islands. A run in epochs gets there again by repeating the epoch.
        if not (self._budget.resumes_exactly and coordinator.archive.points):
            self.catch_up()
        if not driver.state.islands and hasattr(problem, "seeds"):
            seeds = np.asarray(problem.seeds(), float).reshape(-1, problem.n_keys)
            starts = seeds if starts is None else np.concatenate([starts, seeds])
        if starts is not None and (evaluated := self.evaluate_starts(starts)) < len(starts):
            self._note_dropped_starts(evaluated, len(starts))
        if not coordinator.archive.points and not self.failure:
            first = driver.ledger.rng(RESTARTS).random((FIRST_POINTS, problem.n_keys))
            is_awaited = self._budget.repeatable or any(map(has_own_step, self.assignment.engines.values()))
            if is_awaited and coordinator.opening.is_over:
                self.evaluate_starts(first)
            # Otherwise the engines start from a point without a cost, so that no worker waits for it.
            # A model chooses its own first points.
            if not coordinator.archive.points:
                coordinator.refill_archive([Point(first[0], math.inf)])

    def _note_dropped_starts(self, evaluated: int, count: int) -> None:
        if self._budget.seconds_left <= 0 and not self.failure:
            self.driver.note(f"The time was up after {evaluated:,} of the {count:,} start points.")
        elif self._budget.evaluations_left <= 0 and not self.failure:
            self.driver.note(
                f"max_evaluations was used up after {evaluated:,} of the {count:,} start points. "
                "Raise it, or give the points whose costs you have as known."
            )

    def evaluate_starts(self, starts: np.ndarray) -> int:
        """Evaluate start points until the budget ends, and return how many were."""
        # This process cannot leave a call, so under a time limit its calls grow only while they are quick.
        is_paced = self._budget.seconds_left < math.inf and self.workers.dispatcher.is_local
        size = 1 if is_paced else len(starts)
        done = 0
        while done < len(starts) and not (done and (self._must_stop() or not self.can_evaluate)):
            began = time.perf_counter()
            batch = Batch(starts[done : done + size], START)
            if not self.wait_for(batch):
                break
            done += len(self._on_requested(lambda _: None, True, True, batch))
            if batch.is_dropped:
                break
            size *= 2 if time.perf_counter() - began < LONGEST_STEP_SECONDS else 1
        return done

    def _evaluate_for_team(self, keys: np.ndarray, source: str) -> list[Point]:
        batch = Batch(keys, source)
        return self._on_requested(lambda _: None, True, False, batch) if self.wait_for(batch) else []

    def _on_requested(self, on_rows: OnRows, archives: bool, migrates: bool, batch: Batch) -> list[Point]:
        """Take the results of a batch that came from no island."""
        self.failure = self.failure or batch.failure
        rows = batch.answered_rows()
        on_rows(rows)
        if not (rows and archives):
            return []
        keys = batch.keys.copy()
        for evaluated, records in batch.results:
            keys[list(evaluated)] = records.keys  # a walk may have repaired them
        seconds = sum(sum(records.seconds) for _, records in batch.results)
        excess = None if batch.excess is None else batch.excess[rows]
        return self._add_points(keys[rows], batch.costs[rows], excess, batch.source, seconds, migrates)

    def _add_points(
        self,
        keys: np.ndarray,
        costs: np.ndarray,
        excess: np.ndarray | None,
        source: str,
        seconds: float,
        migrates: bool,
    ) -> list[Point]:
        is_settled = (
            self._budget.resumes_exactly and self.coordinator.archive.points and not self._budget.epochs
        )
        if excess is not None and not (self.in_epoch or self._has_ended or is_settled):
            self._update_ranking()
        scores = self.coordinator.ranking.scores(costs, excess, {}, math.inf)
        points = list(map(Point, keys, scores.tolist()))
        self.coordinator.add_points(points, source, seconds, migrates)
        return points

    def _run_epoch(self, jobs: list[Job]) -> None:
        """Wait for the jobs' reports, and end the epoch. Timed jobs are waited for only a little past their quota."""
        seconds = max((job.quota.seconds for job in jobs), default=0.0)
        deadline = time.monotonic() + min(1.25 * seconds + 0.1, self._budget.seconds_left + 0.2)
        awaited = {job.island for job in jobs}
        reports: list[Report] = []
        try:
            while True:
                reports += self.collect(POLL_SECONDS)
                awaited -= {report.island for report in reports if report.ends_job}
                if not awaited or self.failure or time.monotonic() >= deadline or self._must_stop():
                    break
                self.check_progress()
        except BaseException:
            self.coordinator.record(reports)
            raise
        self._record_usage()
        if self._budget.resumes_exactly and self.driver.interrupted():
            # The epoch stays open and is not stored, so that a resumed run repeats it from its beginning.
            self.coordinator.record(reports)
            if self.driver.checkpoints:
                self.driver.ledger.totals.epochs = self.driver.checkpoints.epochs
        else:
            self.end_epoch(reports)

    def _finish(self, reason: str) -> None:
        self._collect_late()
        self._has_ended = True
        self._stop_reason = None
        for participant in self._participants:
            participant.finish(self, reason)
        # Where all the time went into starting up, one point is still better than none.
        is_idle = not self.driver.ledger.totals.evaluations and self.workers.usage().busy < LAST_WAIT
        if reason == "time_limit" and is_idle:
            self._stop_reason = None
            self.evaluate_starts(self.coordinator.archive.best.keys[None])

    def _collect_late(self) -> None:
        """Collect the results of islands and evaluations that are still running, and give up on the rest."""
        self.workers.wind_down()
        patience = 0.0
        if self.driver.interrupted():
            patience = self._budget.seconds_left
        elif not self.driver.ledger.totals.evaluations:
            patience = self._budget.limits.time_limit or 0.0  # start-up may have left the first ones no time
        deadline = time.monotonic() + min(LONGEST_WAIT, max(LAST_WAIT, patience))
        while self.workers.at_work and time.monotonic() < deadline:
            self.coordinator.record(self.collect(POLL_SECONDS))
            self.workers.wind_down()
        self._abandon()

    def _abandon(self) -> None:
        self.coordinator.record(self._noting_failures(self.workers.abandon()))
        self.coordinator.forget_running()

    def _noting_failures(self, reports: list[Report]) -> list[Report]:
        self.failure = self.failure or next((report.failure for report in reports if report.failure), None)
        return reports

    def _change_workers(self, workers: Workers) -> None:
        if workers is not self.workers:
            self._collect_late()
            self.coordinator.take_snapshots(self.workers.snapshots())
            self._hand_over_to(workers)

    def _hand_over_to(self, workers: Workers) -> None:
        workers.restore(self.coordinator.hand_over(), self.coordinator.problem, dict(self.driver.revision))
        self.workers = workers
        self._usage = workers.usage()

    def _leave_workers(self) -> None:
        can_go_on = False
        try:
            self._abandon()
            can_go_on = bool(self.driver.checkpoints) and self._synchronize()
        finally:
            self.driver.synchronize = lambda: can_go_on
            self._update_incumbent(final=True)

    def _synchronize(self) -> bool:
        """Take the islands' snapshots, and return whether that was possible.

        A run in epochs has to resume exactly, so it takes them only between epochs.
        """
        if self._budget.resumes_exactly and not self._is_at_rest:
            return False
        self.coordinator.take_snapshots(self.workers.snapshots())
        return True

    def _record_usage(self) -> None:
        before = self._usage
        self._usage = self.workers.usage()
        idle_for = "other_workers" if self.in_epoch else "coordinator"
        record_usage(self.driver.ledger.totals.worker_seconds, before, self._usage, idle_for)

    def _update_incumbent(self, final: bool = False) -> None:
        incumbent = self.driver.incumbent
        coordinator = self.coordinator
        candidates = coordinator.archive.points[:1] if coordinator.ranking.is_by_cost else []
        if candidates and not incumbent.is_exact:
            leaders = (island.elites[0] for island in self.driver.state.islands if island.elites)
            candidates += sorted(leaders, key=lambda point: point.cost)[:MOST_CANDIDATES]
        incumbent.update(coordinator.problem, candidates, final)

    def _record(self, source: str, records: Records, evaluations: int) -> None:
        """Enter evaluations in the ledger, and check progress if this process evaluates, as it has no other chance."""
        self.driver.ledger.record(source, records, evaluations)
        if time.monotonic() >= self._next_check and self.workers.dispatcher.is_local:
            self.check_progress()

    def check_progress(self) -> None:
        """Show progress, save and check whether to stop. With a slow function, an epoch can take hours."""
        self._record_usage()
        self.driver.tick("searching")
        ignoring = COUNTED_REASONS if self._budget.repeatable else COUNTED_REASONS[2:]
        self._stop_reason = self._stop_reason or self.driver.stop_reason(ignoring)
        self._next_check = time.monotonic() + CHECK_SECONDS

    def _must_stop(self) -> bool:
        return self._stop_reason is not None or self.driver.interrupted()


class _Patience:
    """The timeout for a batch that comes from no island. Its first call gets some time even past the time limit."""

    def __init__(self, search: IslandSearch, batch: Batch) -> None:
        self._search = search
        self._batch = batch
        self._calls_before = search.workers.dispatcher.calls_sent
        # Workers that have evaluated before are not starting up. If they take no call, they may all be lost.
        wait = FIRST_CALL_WAIT if search.driver.budget.evaluations else LONGEST_WAIT
        self._deadline = time.monotonic() + wait
        self._is_sent = False

    def has_run_out(self) -> bool:
        search = self._search
        search.check_progress()
        if not self._is_sent and search.workers.dispatcher.calls_sent > self._calls_before:
            self._is_sent = True
            self._deadline = time.monotonic() + FIRST_CALL_WAIT
        is_late = search.driver.budget.seconds_left <= 0
        is_late &= self._batch.evaluations > 0 or time.monotonic() > self._deadline
        return is_late or search.driver.interrupted() or self._batch.failure is not None
