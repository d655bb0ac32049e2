"""An island with many proposals out at once. Its engine is told each cost as it arrives."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from rkodist.search.context import Proposal
from rkodist.search.dispatch import Batch, BatchContext, Dispatcher
from rkodist.search.engines.protocol import Engine
from rkodist.search.island import Failure, Island, Job, Report, prepare
from rkodist.search.problem import Problem
from rkodist.search.ranges import confine
from rkodist.search.resampling import for_problem

TURN_SHARE = 0.25  # an island keeps its turn until it has given work to this share of the processes
SPARE_A_ROW = 8  # evaluations that are set aside for halving a batch that fails


class AsyncIsland(BatchContext):
    """It outlasts the epoch, since its proposals do. A restart of the island gets a new one."""

    def __init__(
        self, problem: Problem, engine: Engine, island: Island, job: Job, dispatcher: Dispatcher
    ) -> None:
        super().__init__(problem, np.random.default_rng(job.seed), job.quota, island.memory)
        self._engine = for_problem(engine, problem)
        self._island, self._job, self._dispatcher = island, job, dispatcher
        self._failure: Failure | None = None
        self._cost_before, self._migrants = math.inf, 0
        self._follow_ups: list[Proposal] = []
        self._out = 0.0  # evaluations that the batches which are out may take
        self._left = 0.0  # evaluations that may still be asked for in this turn
        self._asked, self._has_passed = 0, False
        self.is_replaced = False  # then its costs are only counted

    @property
    def room(self) -> int:
        return int(max(1, min(self._dispatcher.rows, self._left)))

    @property
    def unreported(self) -> float:
        return self._out + self.evaluations

    @property
    def has_news(self) -> bool:
        return bool(self.evaluations or self._failure)

    @property
    def can_ask(self) -> bool:
        return (
            self._left > 0
            and self._asked < self._quota.evaluations
            and not (self._failure or self._has_passed)
        )

    @property
    def turn_is_over(self) -> bool:
        has_asked = self._asked >= min(TURN_SHARE * self.width, self._quota.evaluations) or self._left <= 0
        is_due = self.seconds >= self._quota.seconds or self._asked >= self._quota.evaluations
        return bool(self._failure) or self._has_passed or (has_asked and is_due)

    def pass_turn(self) -> None:
        self._has_passed = True

    def begin_turn(self, job: Job, width: int) -> None:
        self._job, self.horizon, self.width = job, job.quota.horizon, width
        self._left, self._asked, self._has_passed = job.quota.evaluation_limit, 0, False
        self._set_quota(job.quota)
        try:
            _, self._migrants = prepare(self._engine, self._island, job, self)
        except Exception as error:
            self._failure = Failure.of(error)

    def ask(self) -> None:
        try:
            proposal = (
                self._follow_ups.pop() if self._follow_ups else self._engine.ask(self, self._island.state)
            )
            keys = confine(proposal.keys[: int(min(len(proposal.keys), self._left))], self._quota.ranges)
            if not len(keys):
                raise ValueError(f"The engine {self._engine.name!r} proposed no keys.")
        except Exception as error:
            self._failure = Failure.of(error)
            return
        most = min(self._left, len(keys) * (SPARE_A_ROW if self._dispatcher.rows > 1 else 1))
        self._left, self._out, self._asked = self._left - most, self._out + most, self._asked + len(keys)
        self._dispatcher.add(Batch(keys.copy(), most - len(keys), partial(self._tell, proposal, most)))

    def report(self, ends_turn: bool) -> Report:
        job, island = self._job, self._island
        report = Report.of(self, job.island, job.engine, self._failure, island.elites(job.n_elites))
        self._reset_counts()
        self._failure = None
        if not ends_turn:
            return report._replace(seconds=0.0, ends_job=False)
        before, self._cost_before = self._cost_before, island.cost
        return report._replace(has_moved=island.cost != before, migrants=self._migrants)

    def _tell(self, proposal: Proposal, most: float, batch: Batch) -> None:
        self._out -= most
        try:
            costs = self.record_batch(batch)
            if len(costs) == len(proposal.keys) and not (batch.is_dropped or self.is_replaced):
                follow_up = self._engine.tell(self, self._island.state, proposal, batch.keys, costs)
                self._follow_ups += [follow_up] if follow_up else []
        except Exception as error:
            self._failure = Failure.of(error)
