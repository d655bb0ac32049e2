"""Calls to a problem: each is counted, checked, and held to the limits of its epoch."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real

import numpy as np

from rkodist.errors import InputError
from rkodist.search.interrupts import never
from rkodist.search.problem import Point, Problem


class OutOfBudget(Exception):
    """A limit was reached in the middle of an engine's step, which ends there."""


class CostRaised(Exception):
    """The cost function raised `__cause__` on these keys."""

    def __init__(self, keys: np.ndarray) -> None:
        self.keys = keys


class BadCost(InputError):
    """The cost function returned something other than costs."""


class MissingCost(BadCost):
    """It returned None, which says that this point failed and not that the function is wrong."""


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


class Evaluator:
    """Evaluates keys within a quota, and keeps the counts and the best point."""

    def __init__(self, problem: Problem, quota: Quota, interrupted: Callable[[], bool] = never) -> None:
        self.n_keys = problem.n_keys
        self._problem, self._interrupted = problem, interrupted
        self._batched: bool = getattr(problem, "batched", True)
        self._set_quota(quota)
        self._reset_counts()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    def evaluate(self, keys: np.ndarray, enough: np.ndarray | None = None) -> np.ndarray:
        """The cost of each row, with infinity for whatever is not finite.

        Where rows are evaluated one by one, the result ends with the first row whose cost is at
        most its entry in `enough`.
        """
        self._check_limits()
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
                cost = answer if isinstance(answer, float) else as_costs(answer, 1, batched=False)[0]
            except Exception as error:
                costs.append(self._record_error(row, error))
            else:
                costs.append(self._record(row, cost))
            if costs[-1] <= limit:
                break
        return np.array(costs)

    def _evaluate_batch(self, keys: np.ndarray) -> np.ndarray:
        self.evaluations += len(keys)
        try:
            costs = as_costs(self._problem.cost(keys.copy()), len(keys), batched=True)
        except Exception as error:
            return self._bisect(keys, error)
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

    def _record(self, keys: np.ndarray, cost: float) -> float:
        if not math.isfinite(cost):
            self.not_finite += 1
            return math.inf
        if cost < self.best.cost:
            self._set_best(Point(keys.copy(), float(cost)))
        return cost

    def _set_best(self, point: Point) -> None:
        self.best = point

    def _record_error(self, keys: np.ndarray, error: Exception) -> float:
        # Ctrl-C also reaches the programs that the function has started, and their failure is no fault.
        if self._interrupted():
            raise OutOfBudget from error
        if is_fatal(self._problem, error):
            raise CostRaised(keys.copy()) from error
        # A batch that there was no budget to halve says nothing of its single rows.
        self.errors += keys.ndim == 1
        return math.inf


def is_fatal(problem: Problem, error: Exception) -> bool:
    return type(error) is BadCost or not getattr(problem, "errors_are_infeasible", False)


def as_costs(answer: object, count: int, batched: bool) -> np.ndarray:
    """What a cost function returned, as `count` floats. A masked value becomes NaN."""
    try:
        costs = np.array(answer) if type(answer) is np.ndarray else _unmasked(answer)
        # Huge integers and fractions come as objects, and so does None.
        if costs.dtype.kind in "biuf" or all(isinstance(cost, Real | Decimal) for cost in costs.flat):
            costs = costs.astype(float, copy=False)
    except (TypeError, ValueError, OverflowError):
        costs = np.array("")
    shapes = [(count,), (count, 1)] if batched else [(), (1,), (1, 1)]
    if costs.dtype == float and costs.shape in shapes:
        return costs.reshape(count)
    got = f"shape {costs.shape}" if costs.dtype == float else f"{answer!r:.60}"
    kind = MissingCost if any(cost is None for cost in costs.flat) else BadCost
    if batched:
        raise kind(
            f"The cost function returned {got} for {count} rows of keys. Return one number a row, as shape "
            f"({count},), or pass batched=False if it takes one key vector at a time."
        )
    raise kind(
        f"The cost function returned {got} for one key vector. Return one number, or pass batched=True "
        "if it takes a (batch, n_keys) array."
    )


def _unmasked(answer: object) -> np.ndarray:
    if isinstance(answer, np.ma.MaskedArray):
        return np.array(np.ma.filled(answer.astype(float), np.nan))
    if isinstance(answer, list | tuple) and any(isinstance(item, np.ma.MaskedArray) for item in answer):
        return np.array([_unmasked(item) for item in answer])
    return np.array(answer)
