"""Every evaluation is counted here, and every best point is kept."""

import math
from dataclasses import replace

import numpy as np

from rkodist.errors import InputError
from rkodist.search.context import Context
from rkodist.search.island import Failure, Outcome, outcome_of
from rkodist.search.pacing import Pacing
from rkodist.search.problem import Point, Problem
from rkodist.search.state import OUTSIDE, Effort, SearchState
from rkodist.storage.history import Step


class Ledger:
    def __init__(self, state: SearchState, pacing: Pacing) -> None:
        self._state, self._pacing = state, pacing
        self.failure: Failure | None = None

    def evaluate(self, problem: Problem, keys: np.ndarray, source: str, reserved: float = 0) -> list[Point]:
        """Evaluate rows in this process, as far as the budget goes beside what is `reserved`."""
        left = self._pacing.evaluations_left
        limits = self._pacing.limits(left if left == math.inf else left - reserved)
        context = Context(problem, self._state.rng(OUTSIDE), replace(limits, time_limit=math.inf))
        points: list[Point] = []

        def work() -> None:
            if context.can_walk:
                for row in keys:
                    points.append(context.walk(row, 0, 0.0))
            elif len(keys):
                points.extend(map(Point, keys, context.evaluate(keys).tolist()))

        self.note(outcome_of(work, context, -1, source, {}), source)
        for point in points:
            self._state.archive.offer(point)
        return points

    def absorb(self, outcome: Outcome, keep_state: bool) -> None:
        """Book an island's epoch."""
        state, by_clock = self._state, self._pacing.budget.by_clock
        island = state.islands[outcome.island]
        gain = self.note(outcome, island.engine)
        state.portfolio.note(island.engine, gain, outcome.seconds if by_clock else outcome.evaluations)
        state.note_reached(island.engine, outcome.best.cost)
        island.memory, island.host = outcome.memory, outcome.host
        island.evaluations += outcome.evaluations
        island.seconds += outcome.seconds
        island.credit = max(island.credit, -outcome.seconds) - outcome.seconds if by_clock else 0.0
        cost = float(outcome.state["costs"].min()) if outcome.state else math.inf
        if keep_state:
            island.idle_epochs = island.idle_epochs + 1 if island.cost == cost else 0
            island.state = outcome.state
        self.record(outcome.island, island.engine, cost)

    def record(self, island: int, engine: str, cost: float) -> None:
        state, totals = self._state, self._state.totals
        seconds, best = self._pacing.total_seconds, state.archive.best_cost
        state.history.append(Step(seconds, totals.epochs, totals.evaluations, best, island, engine, cost))

    def note(self, outcome: Outcome, source: str) -> float:
        """Count an outcome and keep its best point. Returns by how much that lowers the best cost."""
        state = self._state
        self.count(outcome, source)
        before = state.archive.best_cost
        if outcome.best.cost < math.inf:
            state.archive.offer(outcome.best)
        if state.archive.best_cost >= before:
            return 0.0
        state.totals.last_gain_seconds = self._pacing.total_seconds
        gain = before - state.archive.best_cost if before < math.inf else 0.0
        state.efforts[source].gain += gain
        return gain

    def count(self, outcome: Outcome, source: str) -> None:
        totals, effort = self._state.totals, self._state.efforts.setdefault(source, Effort())
        totals.evaluations += outcome.evaluations
        totals.not_finite += outcome.not_finite
        totals.errors += outcome.errors
        totals.working_seconds += outcome.seconds
        effort.evaluations += outcome.evaluations
        effort.seconds += outcome.seconds
        if outcome.failure and outcome.failure.is_input_error:
            raise InputError(outcome.failure.text)
        self.failure = self.failure or outcome.failure
