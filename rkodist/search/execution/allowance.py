"""The accounting of an island's evaluations in one job, which enforces the quota and turns results into scores."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from rkodist.search.evaluation.calling import Failure
from rkodist.search.evaluation.records import Records
from rkodist.search.execution.batch import Batch
from rkodist.search.execution.dispatcher import Dispatcher
from rkodist.search.execution.evaluator import ANY_ROWS
from rkodist.search.job import Quota
from rkodist.search.problem import Arrays, Point
from rkodist.search.ranges import confine

LONGEST_STEP_SECONDS = 0.1
LONGEST_WALK_SECONDS = 0.5

# Work that needs evaluations is a generator. It yields each batch, and goes on once that has been evaluated.
Evaluating = Generator[Batch, None, np.ndarray]


class OutOfBudget(Exception):
    """A limit was reached in the middle of an engine's step, which ends there."""


class EvaluationFailed(Exception):
    """The function failed in a way that ends the run."""

    def __init__(self, failure: Failure) -> None:
        super().__init__(failure.text)
        self.failure = failure


class Constrained(NamedTuple):
    """An evaluation with the sum of its constraints above 0."""

    keys: np.ndarray
    cost: float
    excess: float


class Allowance:
    """Counts what an island asks for against its quota, and ranks the results.

    `width` rows of the island can be evaluated at the same time. `proposal_rows` is how many one proposal
    should have, where several proposals are out at once.
    """

    def __init__(
        self,
        dispatcher: Dispatcher,
        quota: Quota,
        memory: Arrays,
        source: str = "",
        width: int = 1,
        proposal_rows: int | None = None,
    ) -> None:
        self.width = width
        self.wait: Callable[[Batch], None] = dispatcher.wait  # how `evaluate_now` waits
        self.dispatcher = dispatcher
        self._memory = memory
        self._source = source
        self._proposal_rows = proposal_rows
        self._stopped = dispatcher.books.stopped
        self._is_noisy = dispatcher.books.replications is not None
        self._longest_step = (
            LONGEST_WALK_SECONDS if hasattr(dispatcher.problem, "walk") else LONGEST_STEP_SECONDS
        )
        self.forget_best()
        self.renew(quota)

    def renew(self, quota: Quota) -> None:
        """Reset the counts and the clock for the next job."""
        self.quota = quota
        self.evaluations = self.not_finite = self.errors = 0
        self.best_constrained: Constrained | None = None
        self._began = time.perf_counter()

    def forget_best(self) -> None:
        self.best = Point(np.zeros(self.dispatcher.problem.n_keys), math.inf)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def left(self) -> float:
        """How many more evaluations the limit allows."""
        return self.quota.evaluation_limit - self.evaluations

    @property
    def heat(self) -> float:
        quota = self.quota
        done = self.evaluations / quota.evaluations
        if quota.seconds < math.inf:
            done = max(done, self.seconds / quota.seconds)
        return quota.heat[0] + min(1.0, done) * (quota.heat[1] - quota.heat[0])

    @property
    def room(self) -> int:
        """How many rows the next proposal should have at most."""
        quota = self.quota
        left = quota.evaluation_limit - self.evaluations
        if self._proposal_rows:
            return int(max(1, min(self._proposal_rows, left)))
        room = quota.evaluations - self.evaluations
        if quota.pace < math.inf:
            seconds = self.seconds
            pace = self.evaluations / seconds if self.evaluations else quota.pace
            room = min(room, pace * min(quota.seconds - seconds, self._longest_step))
        return int(max(1, min(max(self.width, room), left, ANY_ROWS)))

    @property
    def is_used_up(self) -> bool:
        quota = self.quota
        is_time_up = quota.seconds < math.inf and self.seconds >= quota.seconds
        return self.evaluations >= quota.evaluations or is_time_up or self.is_at_limit

    @property
    def is_at_limit(self) -> bool:
        quota = self.quota
        return (
            self.evaluations >= quota.evaluation_limit
            or self.best.cost <= quota.target
            or (quota.time_limit < math.inf and self.seconds >= quota.time_limit)
            or self._stopped()
        )

    def check_limits(self) -> None:
        if self.is_at_limit:
            raise OutOfBudget

    def evaluate(self, keys: np.ndarray, enough: np.ndarray | None = None) -> Evaluating:
        """Yield batches to evaluate `keys`, which lie in the ranges, and return scores as `Context.evaluate` does."""
        if self.evaluations >= self.quota.evaluation_limit:
            raise OutOfBudget
        keys = np.asarray(keys, float)
        if not len(keys):
            return np.zeros(0)
        if not self.dispatcher.is_batched and self.width == 1 and not self._proposal_rows:
            return (yield from self._evaluate_until(keys, enough))
        batch = self._new_batch(keys)
        yield batch
        scores = self._scores(batch, len(batch.keys))
        if len(scores) < len(keys):
            raise OutOfBudget
        return scores

    def evaluate_now(self, keys: np.ndarray, enough: np.ndarray | None) -> np.ndarray:
        """Evaluate the rows as `evaluate` does, but block until their scores are known."""
        self.check_limits()
        evaluating = self.evaluate(confine(keys, self.quota.ranges), enough)
        try:
            while True:
                self.wait(next(evaluating))
        except StopIteration as end:
            return end.value

    def record_moves(self, keys: np.ndarray, cost: float, moves: int, seconds: float) -> float:
        """Count a walk or a local search, record the best point on its way, and return that point's score."""
        moves = max(1, moves)
        records = Records.of(np.array(keys, float)[None], np.array([cost], float), seconds / moves)
        self.evaluations += moves
        self.not_finite += not math.isfinite(cost)
        self._keep_best(records.keys, records.usable_costs)
        self.dispatcher.books.record(self._source, records, moves)
        return records.usable_costs.item(0)

    def _evaluate_until(self, keys: np.ndarray, enough: np.ndarray | None) -> Evaluating:
        """Evaluate row after row, until one scores no more than its entry in `enough`."""
        limits = [-math.inf] * len(keys) if enough is None else enough.tolist()
        parts: list[np.ndarray] = []
        done = 0
        while True:
            batch = self._new_batch(keys[done:])
            # A new best point ends the call too, since it may reach the target, and the next row may crash.
            better = math.nextafter(self.best.cost, -math.inf)
            batch.stop_at = [limit if limit > better else better for limit in limits[done:]]
            yield batch
            parts.append(self._scores(batch, batch.evaluations))
            done += len(parts[-1])
            if done == len(keys) or parts[-1][-1] <= limits[done - 1]:
                return np.concatenate(parts) if len(parts) > 1 else parts[0]
            self.check_limits()

    def _new_batch(self, keys: np.ndarray) -> Batch:
        """Return a batch of as many of the rows as the limit allows, and count them."""
        left = self.left
        if len(keys) > left:
            keys = keys[: int(left)]
        batch = Batch(keys, self._source)
        batch.spare = left - len(keys)
        self.evaluations += len(keys)
        return batch

    def _scores(self, batch: Batch, count: int) -> np.ndarray:
        """Return the scores of the first `count` rows of a batch that has come back."""
        self.evaluations += batch.evaluations - len(batch.keys)
        for _, records in batch.results:
            if records.usable_costs is not records.costs or records.constraints is not None:
                not_finite, errors = records.count_faults()
                self.not_finite += not_finite
                self.errors += errors
        keys = batch.keys
        costs = batch.costs
        excess = batch.excess
        if batch.is_dropped or count < len(keys):
            rows = batch.answered_rows() if batch.is_dropped else slice(count)
            keys = keys[rows]
            costs = costs[rows]
            excess = None if excess is None else excess[rows]
        # Under noise the job's best mean is mostly luck, so it is no baseline for a penalty.
        best = math.inf if self._is_noisy else self.best.cost
        scores = self.quota.ranking.scores(costs, excess, self._memory, best)
        if len(scores):
            self._keep_best(keys, scores)
        if excess is not None and len(excess):
            self._keep_best_constrained(keys, costs, excess)
        if batch.failure:
            raise EvaluationFailed(batch.failure)
        if batch.is_dropped:
            raise OutOfBudget
        return scores

    def _keep_best(self, keys: np.ndarray, scores: np.ndarray) -> None:
        row = scores.argmin()
        if scores.item(row) < self.best.cost:
            self.best = Point(keys[row].copy(), scores.item(row))

    def _keep_best_constrained(self, keys: np.ndarray, costs: np.ndarray, excess: np.ndarray) -> None:
        least, cost, row = min(zip(excess.tolist(), costs.tolist(), range(len(costs)), strict=True))
        if not (best := self.best_constrained) or (least, cost) < (best.excess, best.cost):
            self.best_constrained = Constrained(keys[row].copy(), cost, least)
