"""Calls to a problem: each is counted, checked, and held to the limits of its epoch."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from rkodist.search.answers import BadCost, as_answers, has_constraints
from rkodist.search.interrupts import never
from rkodist.search.penalty import penalized
from rkodist.search.problem import Arrays, Outcome, Point, Problem
from rkodist.search.ranges import confine


class OutOfBudget(Exception):
    """A limit was reached in the middle of an engine's step, which ends there."""


class CostRaised(Exception):
    """The cost function raised `__cause__` on these keys."""

    def __init__(self, keys: np.ndarray) -> None:
        self.keys = keys


class RemoteError(Exception):
    """An evaluation failed in another process. The message is its traceback, or how the process ended."""


@dataclass(frozen=True)
class Quota:
    """One island's work in one epoch. A step that has begun may pass the quota, but never the limits."""

    evaluations: float = math.inf
    seconds: float = math.inf
    evaluation_limit: float = math.inf
    time_limit: float = math.inf
    target: float = -math.inf
    heat: tuple[float, float] = (0.0, 0.0)  # at the start and at the end
    horizon: float = 1000.0  # about how many evaluations the island gets in the whole round
    pace: float = math.inf  # evaluations a second; infinite where the work must not depend on the clock
    best_feasible: float = math.inf  # the lowest such cost in the whole run, for a problem with constraints
    ranges: np.ndarray | None = None  # the lows and highs that the keys are confined to


class Evaluator:
    """Evaluates keys within a quota, and keeps the counts and the best point.

    With constraints, `best` is the best feasible point, and the costs that are returned are `penalized`.
    `outcomes` then holds the best evaluation, feasible or not, or each one if it `keeps_all_outcomes`.
    """

    keeps_all_outcomes = False

    def __init__(self, problem: Problem, quota: Quota, interrupted: Callable[[], bool] = never) -> None:
        self.n_keys = problem.n_keys
        self._problem, self._interrupted = problem, interrupted
        self._batched: bool = getattr(problem, "batched", True)
        self._has_constraints = has_constraints(problem)
        self.memory: Arrays = {}
        self._set_quota(quota)
        self._reset_counts()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def ranks_by_violation(self) -> bool:
        return self._has_constraints and self._quota.best_feasible == math.inf

    def evaluate(self, keys: np.ndarray, enough: np.ndarray | None = None) -> np.ndarray:
        """The cost of each row, with infinity for whatever is not finite.

        Where rows are evaluated one by one, the result ends with the first row whose cost is at
        most its entry in `enough`.
        """
        self._check_limits()
        keys = confine(keys, self._quota.ranges)
        if not self._batched:
            return self._evaluate_rows(keys, enough)
        allowed = int(min(len(keys), self._quota.evaluation_limit - self.evaluations))
        costs = self._evaluate_batch(keys[:allowed])
        if allowed < len(keys):
            raise OutOfBudget
        return costs

    def _set_quota(self, quota: Quota) -> None:
        self._quota, self._began = quota, time.perf_counter()

    def _reset_counts(self) -> None:
        self.best = Point(np.zeros(self.n_keys), math.inf)
        self.evaluations = self.not_finite = self.errors = 0
        self.outcomes: list[Outcome] = []

    def _at_limit(self) -> bool:
        quota = self._quota
        return (
            self.evaluations >= quota.evaluation_limit
            or self.best.cost <= quota.target
            or self.seconds >= quota.time_limit
            or self._interrupted()
        )

    def _check_limits(self) -> None:
        if self._at_limit():
            raise OutOfBudget

    def _evaluate_rows(self, keys: np.ndarray, enough: np.ndarray | None) -> np.ndarray:
        costs: list[float] = []
        cost_of, limits = self._problem.cost, [-math.inf] * len(keys) if enough is None else enough.tolist()
        for row, limit in zip(keys, limits, strict=True):
            if costs and self._at_limit():
                raise OutOfBudget
            self.evaluations += 1
            try:
                answer = cost_of(row.copy())
                if not isinstance(answer, float):
                    answer = as_answers(self._problem, answer, 1).tolist()[0]
            except Exception as error:
                costs.append(self._record_error(row, error))
            else:
                costs.append(self._record(row, answer))
            if costs[-1] <= limit:
                break
        return np.array(costs)

    def _evaluate_batch(self, keys: np.ndarray) -> np.ndarray:
        self.evaluations += len(keys)
        try:
            costs = as_answers(self._problem, self._problem.cost(keys.copy()), len(keys))
        except Exception as error:
            return self._bisect(keys, error)
        if self._has_constraints:
            return np.array(list(map(self._record, keys, costs.tolist())))
        finite = np.isfinite(costs)
        if (missing := len(costs) - np.count_nonzero(finite)) > 0:
            self.not_finite += int(missing)
            costs[~finite] = math.inf
        row = costs.argmin()
        if costs[row] < self.best.cost:
            self._set_best(Point(keys[row].copy(), float(costs[row])))
        return costs

    def _bisect(self, keys: np.ndarray, error: Exception) -> np.ndarray:
        """Halve a batch that failed until the rows at fault are alone, so that the others still count."""
        if len(keys) == 1 or type(error) is BadCost:
            return np.array([self._record_error(keys[0] if len(keys) == 1 else keys, error)])
        try:
            costs = np.concatenate([self.evaluate(half) for half in np.array_split(keys, 2)])
        except OutOfBudget:
            self._record_error(keys, error)
            raise
        if is_fatal(self._problem, error):
            raise CostRaised(keys) from error
        return costs

    def _record(self, keys: np.ndarray, cost: Any) -> float:
        if self._has_constraints:
            return self._record_outcome(Outcome(keys.copy(), *cost))
        if not math.isfinite(cost):
            self.not_finite += 1
            return math.inf
        if cost < self.best.cost:
            self._set_best(Point(keys.copy(), float(cost)))
        return cost

    def _record_outcome(self, outcome: Outcome) -> float:
        self.not_finite += not math.isfinite(outcome.cost + outcome.excess)
        if self.keeps_all_outcomes or not self.outcomes:
            self.outcomes.append(outcome)
        elif outcome.order < self.outcomes[0].order:
            self.outcomes[0] = outcome
        if outcome.is_feasible and outcome.cost < self.best.cost:
            self._set_best(Point(outcome.keys, outcome.cost))
        best_feasible = (
            math.inf if self.ranks_by_violation else min(self._quota.best_feasible, self.best.cost)
        )
        return penalized(outcome, best_feasible, self.memory)

    def _set_best(self, point: Point) -> None:
        self.best = point

    def _record_error(self, keys: np.ndarray, error: Exception) -> float:
        # Ctrl-C also reaches the programs that the function has started, and their failure is no fault.
        if self._interrupted():
            raise OutOfBudget from error
        if is_fatal(self._problem, error):
            raise CostRaised(keys.copy()) from error
        if self._has_constraints and self.keeps_all_outcomes and keys.ndim == 1:
            self.outcomes.append(Outcome(keys.copy(), math.inf, math.inf))
        # A batch that there was no budget to halve says nothing of its single rows.
        self.errors += keys.ndim == 1
        return math.inf


def is_fatal(problem: Problem, error: Exception) -> bool:
    return type(error) is BadCost or not getattr(problem, "errors_are_infeasible", False)
