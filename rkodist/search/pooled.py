"""For a slow function, the islands stay in this process and only their evaluations go to the workers.

Under a time limit they are `AsyncIsland`s, and a worker that finishes gets the next point at once.
A repeatable run, and an engine with its own ``step``, gets a `SyncEpoch` for each job.
"""

from __future__ import annotations

import time
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from rkodist.search.asynchronous import AsyncIsland
from rkodist.search.dispatch import Batch, BatchContext, Dispatcher, Evaluators
from rkodist.search.engines.protocol import has_own_step
from rkodist.search.evaluation import CostRaised, Quota
from rkodist.search.island import Failure, Island, Job, Report, run_epoch
from rkodist.search.problem import Arrays, Point, Problem
from rkodist.search.synchronous import SyncEpoch
from rkodist.search.usage import Usage
from rkodist.search.workers import POLL_SECONDS, Assignment

FIRST_WORKER_WAIT, FIRST_CALL_WAIT = 10.0, 1.0  # seconds, however little of the time limit is left
MOST_KNOWN_IN_A_ROW = 64  # proposals that need no evaluation, after which an island gives up its turn


class PooledWorkers:
    """`rows` is the most in one call.

    If `is_shared`, all processes serve one island at a time. Otherwise each island has one call
    out at a time, and gives the result that it would in a worker of its own.
    """

    rebuilt = 0

    def __init__(self, assignment: Assignment, evaluators: Evaluators, rows: int, is_shared: bool) -> None:
        self._assignment, self._evaluators, self._is_shared = assignment, evaluators, is_shared
        self._problem = assignment.problem
        self._dispatcher = Dispatcher(self._problem, evaluators, assignment.journal, rows, assignment.cache)
        self.is_asynchronous = not assignment.budget.repeatable
        self._islands: defaultdict[int, Island] = defaultdict(Island)
        self._asynchronous: dict[int, AsyncIsland] = {}
        self._replaced: list[AsyncIsland] = []  # with proposals still out
        self._turn: AsyncIsland | None = None
        self._next_turns: deque[Job] = deque()
        self._requested = 0  # rows that are out, and belong to no island
        self._reports: list[Report] = []
        self._is_winding_down = False

    @property
    def planned(self) -> int:
        return 1 if self._is_shared else self._evaluators.size

    ready = planned

    @property
    def width(self) -> int:
        """How many rows of one island can be evaluated at the same time."""
        return self._evaluators.size * self._dispatcher.rows if self._is_shared else 1

    @property
    def room(self) -> int:
        """How many rows can be requested without a long queue."""
        return max(0, self.width - self._dispatcher.queued * self._dispatcher.rows)

    @property
    def at_work(self) -> bool:
        return bool(
            self._reports or self._turn or self._dispatcher.open_batches or self._dispatcher.calls_out
        )

    def submit(self, jobs: list[Job]) -> None:
        self._is_winding_down = False
        for job in jobs:
            engine, island = self._assignment.engines[job.engine], self._islands[job.island]
            if job.restart_from:
                self._replace(job.island)
            job = job._replace(quota=self._less_unreported(job.quota))
            if self.is_asynchronous and not has_own_step(engine):
                self._next_turns.append(job)
            else:
                run = partial(run_epoch, self._problem, engine, island, job, self._must_stop)
                SyncEpoch(run, self._dispatcher, self.width, self._reports.append)
        self.feed()

    def collect(self, seconds: float) -> list[Report]:
        deadline = time.monotonic() + seconds
        while True:
            if self._turn and (self._turn.turn_is_over or self._is_winding_down):
                self._reports.append(self._turn.report(ends_turn=True))
                self._turn = None
                if not self._is_winding_down:
                    # Turns that propose only known solutions end at once, and would never wait for an answer.
                    self._evaluators.poll(0)
            if self._next_turns and not self._turn:
                self.feed()
                continue
            if self._reports or (left := deadline - time.monotonic()) <= 0:
                return self._take_reports()
            self._evaluators.poll(left)
            self.feed()

    def wind_down(self) -> None:
        self._is_winding_down = True
        self._dispatcher.drop_queue()

    def abandon(self) -> list[Report]:
        self.wind_down()
        for batch in list(self._dispatcher.open_batches):
            self._dispatcher.abandon(batch)
        return self.collect(0)

    def request(self, keys: np.ndarray, quota: Quota, on_report: Callable[[int, Report], None]) -> None:
        """As `evaluate`, without waiting. Each call gets a report of its own, with the number of its first row."""

        def on_done(first: int, batch: Batch) -> None:
            self._requested -= len(batch.keys)
            on_report(first, self._report_on(batch, quota, 0.0))

        keys, size = self._affordable(keys, quota), self._dispatcher.rows
        self._requested += len(keys)
        for first in range(0, len(keys), size):
            self._dispatcher.add(Batch(keys[first : first + size], 0, partial(on_done, first)))

    def evaluate(self, keys: np.ndarray, quota: Quota) -> Report:
        began, keys = time.perf_counter(), self._affordable(keys, quota)
        batch = Batch(keys, self._less_unreported(quota).evaluation_limit - len(keys), lambda _: None)
        if len(keys):
            self._dispatcher.add(batch)
        deadline, is_sent = max(quota.time_limit, FIRST_WORKER_WAIT), False
        while batch in self._dispatcher.open_batches:
            seconds = time.perf_counter() - began
            if not is_sent and self._evaluators.has_idle:
                # The first call gets some time even where start-up has taken it all.
                deadline, is_sent = max(quota.time_limit, seconds + FIRST_CALL_WAIT), True
            if seconds > (quota.time_limit if batch.evaluations else deadline) or self._assignment.stopped():
                self._dispatcher.abandon(batch)
                continue
            self._dispatcher.send()
            if batch in self._dispatcher.open_batches:
                self._evaluators.poll(POLL_SECONDS)
        return self._report_on(batch, quota, time.perf_counter() - began)

    def snapshots(self) -> dict[int, Island]:
        return self._islands

    def restore(self, islands: dict[int, Island], problem: Problem, revision: Arrays) -> None:
        for index in list(self._asynchronous):
            self._replace(index)
        self._islands, self._problem = defaultdict(Island, islands), problem

    def usage(self) -> Usage:
        return self._evaluators.usage()

    def feed(self) -> None:
        """Give every idle process a call."""
        dispatcher, known = self._dispatcher, 0
        dispatcher.send()
        if self._next_turns and not self._turn:
            self._begin_turn(self._next_turns.popleft())
        while self._turn and self._turn.can_ask and dispatcher.wants_more and not self._must_stop():
            sent = dispatcher.calls_sent
            self._turn.ask()
            dispatcher.send()
            if (known := known + 1 if dispatcher.calls_sent == sent else 0) >= MOST_KNOWN_IN_A_ROW:
                self._turn.pass_turn()

    def _begin_turn(self, job: Job) -> None:
        if job.island not in self._asynchronous:
            engine, island = self._assignment.engines[job.engine], self._islands[job.island]
            self._asynchronous[job.island] = AsyncIsland(self._problem, engine, island, job, self._dispatcher)
        self._turn = self._asynchronous[job.island]
        self._turn.begin_turn(job, self.width)

    def _less_unreported(self, quota: Quota) -> Quota:
        unreported = self._requested + sum(each.unreported for each in self._all_asynchronous())
        return replace(quota, evaluation_limit=quota.evaluation_limit - unreported)

    def _affordable(self, keys: np.ndarray, quota: Quota) -> np.ndarray:
        return keys[: int(max(0, min(len(keys), self._less_unreported(quota).evaluation_limit)))]

    def _report_on(self, batch: Batch, quota: Quota, seconds: float) -> Report:
        context, failure = BatchContext(self._problem, np.random.default_rng(0), quota), None
        context.keeps_all_outcomes = True
        try:
            costs = context.record_batch(batch).tolist()
            answered = sorted(batch.costs) if batch.is_dropped else range(len(costs))
            points = [Point(batch.keys[row], costs[row]) for row in answered]
        except CostRaised as error:
            failure, points = Failure.of(error), []
        return Report.of(context, -1, "", failure, points)._replace(seconds=seconds)

    def _must_stop(self) -> bool:
        return self._is_winding_down or self._assignment.stopped()

    def _replace(self, index: int) -> None:
        if island := self._asynchronous.pop(index, None):
            island.is_replaced = True
            self._replaced.append(island)

    def _all_asynchronous(self) -> list[AsyncIsland]:
        return [*self._asynchronous.values(), *self._replaced]

    def _take_reports(self) -> list[Report]:
        """With those of islands whose costs have come in after their turn."""
        others = [each for each in self._all_asynchronous() if each.has_news and each is not self._turn]
        reports = [*self._reports, *(each.report(ends_turn=False) for each in others)]
        self._reports.clear()
        self._replaced = [each for each in self._replaced if each.unreported]
        return reports
