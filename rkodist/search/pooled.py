"""For a slow function, the islands stay in this process and only their evaluations go to the workers.

Under a time limit they are `AsyncIsland`s, and a worker that finishes gets the next point at once.
A repeatable run, and an engine with its own ``step``, gets a `SyncEpoch` for each job.
"""

from __future__ import annotations

import time
from collections import defaultdict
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


class PooledWorkers:
    """`rows` is the most in one call.

    If `is_shared`, all processes serve one island at a time. Otherwise each island has one call
    out at a time, and gives the result that it would in a worker of its own.
    """

    rebuilt = 0

    def __init__(self, assignment: Assignment, evaluators: Evaluators, rows: int, is_shared: bool) -> None:
        self._assignment, self._evaluators, self._is_shared = assignment, evaluators, is_shared
        self._problem = assignment.problem
        self._dispatcher = Dispatcher(self._problem, evaluators, assignment.journal, rows)
        self._islands: defaultdict[int, Island] = defaultdict(Island)
        self._asynchronous: dict[int, AsyncIsland] = {}
        self._replaced: list[AsyncIsland] = []  # with proposals still out
        self._turn: AsyncIsland | None = None
        self._reports: list[Report] = []
        self._is_winding_down = False

    @property
    def planned(self) -> int:
        return 1 if self._is_shared else self._evaluators.size

    ready = planned

    @property
    def at_work(self) -> bool:
        return bool(
            self._reports or self._turn or self._dispatcher.open_batches or self._dispatcher.calls_out
        )

    def submit(self, jobs: list[Job]) -> None:
        self._is_winding_down = False
        width = self._evaluators.size * self._dispatcher.rows if self._is_shared else 1
        for job in jobs:
            engine, island = self._assignment.engines[job.engine], self._islands[job.island]
            if job.restart_from:
                self._replace(job.island)
            if unreported := sum(each.unreported for each in self._all_asynchronous()):
                job = job._replace(
                    quota=replace(job.quota, evaluation_limit=job.quota.evaluation_limit - unreported)
                )
            if self._assignment.budget.repeatable or has_own_step(engine):
                run = partial(run_epoch, self._problem, engine, island, job, self._must_stop)
                SyncEpoch(run, self._dispatcher, width, self._reports.append)
                continue
            if job.island not in self._asynchronous:
                self._asynchronous[job.island] = AsyncIsland(
                    self._problem, engine, island, job, self._dispatcher
                )
            self._turn = self._asynchronous[job.island]
            self._turn.begin_turn(job, width)
        self._feed()

    def collect(self, seconds: float) -> list[Report]:
        deadline = time.monotonic() + seconds
        while True:
            if self._turn and (self._turn.turn_is_over or self._is_winding_down):
                self._reports.append(self._turn.report(ends_turn=True))
                self._turn = None
            if self._reports or (left := deadline - time.monotonic()) <= 0:
                return self._take_reports()
            self._evaluators.poll(left)
            self._feed()

    def wind_down(self) -> None:
        self._is_winding_down = True
        self._dispatcher.drop_queue()

    def abandon(self) -> list[Report]:
        self.wind_down()
        for batch in list(self._dispatcher.open_batches):
            self._dispatcher.abandon(batch)
        return self.collect(0)

    def evaluate(self, keys: np.ndarray, quota: Quota) -> Report:
        context, failure = BatchContext(self._problem, np.random.default_rng(0), quota), None
        keys = keys[: int(max(0, min(len(keys), quota.evaluation_limit)))]
        batch = Batch(keys, quota.evaluation_limit - len(keys), lambda _: None)
        if len(keys):
            self._dispatcher.add(batch)
        deadline, is_sent = max(quota.time_limit, FIRST_WORKER_WAIT), False
        while batch in self._dispatcher.open_batches:
            if not is_sent and self._evaluators.has_idle:
                # The first call gets some time even where start-up has taken it all.
                deadline, is_sent = max(quota.time_limit, context.seconds + FIRST_CALL_WAIT), True
            if (
                context.seconds > (quota.time_limit if batch.evaluations else deadline)
                or self._assignment.stopped()
            ):
                self._dispatcher.abandon(batch)
            else:
                self._dispatcher.send()
                self._evaluators.poll(POLL_SECONDS)
        try:
            costs = context.record_batch(batch).tolist()
            points = [
                Point(keys[row], cost)
                for row, cost in enumerate(costs)
                if row in batch.costs or not batch.is_dropped
            ]
        except CostRaised as error:
            failure, points = Failure.of(error), []
        return Report.of(context, -1, "", failure, points)

    def snapshots(self) -> dict[int, Island]:
        return self._islands

    def restore(self, islands: dict[int, Island], problem: Problem, revision: Arrays) -> None:
        for index in list(self._asynchronous):
            self._replace(index)
        self._islands, self._problem = defaultdict(Island, islands), problem

    def usage(self) -> Usage:
        return self._evaluators.usage()

    def _feed(self) -> None:
        """Give every idle process a call."""
        self._dispatcher.send()
        while self._turn and self._turn.can_ask and self._dispatcher.wants_more and not self._must_stop():
            self._turn.ask()
            self._dispatcher.send()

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
