"""An engine's view of the problem during one epoch. All counting and all limits are here."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import numpy as np

from rkodist.search.costs import as_costs
from rkodist.search.interrupts import never
from rkodist.search.problem import LARGEST_KEY, Arrays, Point, Problem, Walkable, Walked

QUENCH_BELOW = 0.02  # the heat under which only gains are kept
LONGEST_STEP_SECONDS, LONGEST_WALK_SECONDS = 0.1, 0.5
POLISH_MOVES_PER_KEY = 10
FEWEST_POLISH_MOVES = 2000


class OutOfBudget(Exception):
    """Ends an engine's step. An engine changes its state only after it has evaluated."""


class CostRaised(Exception):
    """The user's function raised `__cause__` on these keys."""

    def __init__(self, keys: np.ndarray) -> None:
        self.keys = keys


@dataclass(frozen=True)
class Allowance:
    """One epoch's work. A step that has begun may pass the quota, but never the limits."""

    evaluations: float = math.inf
    seconds: float = math.inf
    evaluation_limit: float = math.inf
    time_limit: float = math.inf
    target: float = -math.inf
    heat: tuple[float, float] = (0.0, 0.0)
    horizon: float = 1000.0
    pace: float = math.inf  # evaluations a second, where the clock may be read


class Context:
    """What an engine works with.

    Attributes
    ----------
    n_keys
        The length of a key vector.
    rng
        The only source of randomness that an engine may use.
    memory
        Arrays that the island keeps, even through restarts.
    horizon
        About how many evaluations this island gets until the round ends.
    groups
        A label from 0 up for each key. Keys of one label belong together.
    """

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        allowance: Allowance,
        memory: Arrays | None = None,
        free: np.ndarray | None = None,
        interrupted: Callable[[], bool] = never,
    ) -> None:
        self.n_keys = problem.n_keys
        self.rng = rng
        self.memory = {} if memory is None else memory
        self.horizon = allowance.horizon
        groups = getattr(problem, "key_groups", None)
        self.groups = np.arange(self.n_keys) if groups is None else np.unique(groups, return_inverse=True)[1]
        self.width: int = getattr(problem, "width", 1)  # rows that take no longer than one
        self.can_walk = hasattr(problem, "walk")
        self.polishes = self.can_walk or hasattr(problem, "local_search")
        self.best = Point(np.zeros(self.n_keys), math.inf)
        self.evaluations = self.not_finite = self.errors = 0
        self._problem, self._allowance, self._free = problem, allowance, free
        self._interrupted = interrupted
        self._one_by_one = getattr(problem, "cost_of_one", None)
        self._began = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._began

    @property
    def heat(self) -> float:
        """Falls from at most 1 to 0 in the course of a round."""
        allowance = self._allowance
        done = min(1.0, max(self.evaluations / allowance.evaluations, self.seconds / allowance.seconds))
        return allowance.heat[0] + done * (allowance.heat[1] - allowance.heat[0])

    @property
    def room(self) -> int:
        """How many evaluations the next step should ask for at most. It is at least 1."""
        allowance = self._allowance
        room = min(allowance.evaluations, allowance.evaluation_limit) - self.evaluations
        if allowance.pace < math.inf:
            seconds = self.seconds
            pace = self.evaluations / seconds if self.evaluations else allowance.pace
            longest = LONGEST_WALK_SECONDS if self.can_walk else LONGEST_STEP_SECONDS
            room = min(room, pace * min(allowance.seconds - seconds, longest))
        return int(min(max(self.width, room), max(1, allowance.evaluation_limit - self.evaluations), 2**40))

    @property
    def finished(self) -> bool:
        allowance = self._allowance
        return (
            self.evaluations >= allowance.evaluations or self.seconds >= allowance.seconds or self._stopped()
        )

    def evaluate(self, keys: np.ndarray, enough: np.ndarray | None = None) -> np.ndarray:
        """The cost of each row, with infinity for whatever is not finite.

        Where rows are evaluated one by one, the result ends with the first row whose cost is at
        most its entry in `enough`.
        """
        if self._stopped():
            raise OutOfBudget
        allowed = int(min(len(keys), self._allowance.evaluation_limit - self.evaluations))
        if self._one_by_one:
            return self._evaluate_rows(keys, enough)
        costs = (self._evaluate_elsewhere if hasattr(self._problem, "answers") else self._evaluate_batch)(
            keys[:allowed]
        )
        if allowed < len(keys):
            raise OutOfBudget
        return costs

    def improve(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows and costs after the problem's own walk or local search, or as they are without one."""
        if not self.polishes:
            return keys, self.evaluate(keys)
        moves = max(FEWEST_POLISH_MOVES, POLISH_MOVES_PER_KEY * self.n_keys)
        if self.can_walk:
            points = [self.walk(row, moves, self.heat) for row in keys]
        else:
            points = [self._local_search(row) for row in keys]
        return np.array([point.keys for point in points]), np.array([point.cost for point in points])

    def walk(self, keys: np.ndarray, moves: int, heat: float) -> Point:
        """Where the problem's own walk ends. Only for a context that `can_walk`."""
        problem = cast(Walkable, self._problem)
        if self._stopped():
            raise OutOfBudget
        hot, cold = problem.temperatures
        temperature = cold * (hot / cold) ** heat if heat >= QUENCH_BELOW else 0.0
        moves = int(min(moves, self._allowance.evaluation_limit - self.evaluations))
        if self._allowance.pace < math.inf:
            moves = min(moves, self.room + FEWEST_POLISH_MOVES)
        walked = Walked(*problem.walk(keys.copy(), moves, temperature, self.rng, self._free, self.memory))
        self.evaluations += max(1, walked.moves)
        self._note(walked.best_keys, walked.best_cost)
        return Point(walked.keys, walked.cost if math.isfinite(walked.cost) else math.inf)

    def _local_search(self, keys: np.ndarray) -> Point:
        if self._stopped():
            raise OutOfBudget
        most = min(self._allowance.evaluation_limit - self.evaluations, max(self.room, self.horizon / 20))
        found, cost, spent = self._problem.local_search(keys.copy(), int(most), self.rng)  # type: ignore[attr-defined]
        self.evaluations += max(1, spent)
        found = np.clip(found, 0, LARGEST_KEY)
        return Point(found, self._note(found, float(cost)))

    def _stopped(self) -> bool:
        allowance = self._allowance
        return (
            self.evaluations >= allowance.evaluation_limit
            or self.best.cost <= allowance.target
            or self.seconds >= allowance.time_limit
            or self._interrupted()
        )

    def _note(self, keys: np.ndarray, cost: float) -> float:
        if not math.isfinite(cost):
            self.not_finite += 1
            return math.inf
        if cost < self.best.cost:
            self.best = Point(keys.copy(), float(cost))
        return cost

    def _evaluate_rows(self, keys: np.ndarray, enough: np.ndarray | None) -> np.ndarray:
        costs: list[float] = []
        for row, limit in zip(
            keys, [-math.inf] * len(keys) if enough is None else enough.tolist(), strict=True
        ):
            if costs and self._stopped():
                raise OutOfBudget
            self.evaluations += 1
            try:
                answer = self._one_by_one(row.copy())  # type: ignore[misc]
            except Exception as error:
                costs.append(self._failed(row, error))
                continue
            cost = answer if isinstance(answer, float) else as_costs(answer, 1, batched=False)[0]
            costs.append(self._note(row, cost))
            if costs[-1] <= limit:
                break
        return np.array(costs)

    def _evaluate_elsewhere(self, keys: np.ndarray) -> np.ndarray:
        """A pool gives each row its cost or its exception."""
        self.evaluations += len(keys)
        answers = list(zip(keys, self._problem.answers(keys), strict=True))  # type: ignore[attr-defined]
        costs = [
            math.inf if isinstance(answer, Exception) else self._note(row, answer) for row, answer in answers
        ]
        for row, answer in answers:
            if isinstance(answer, Exception):
                self._failed(row, answer)
        return np.array(costs)

    def _evaluate_batch(self, keys: np.ndarray) -> np.ndarray:
        self.evaluations += len(keys)
        try:
            answer = self._problem.cost(keys.copy())
        except Exception as error:
            return self._split_failed_batch(keys, error)
        costs = as_costs(answer, len(keys), batched=True)
        finite = np.isfinite(costs)
        if (missing := len(costs) - np.count_nonzero(finite)) > 0:
            self.not_finite += int(missing)
            costs[~finite] = math.inf
        row = costs.argmin()
        if costs[row] < self.best.cost:
            self.best = Point(keys[row].copy(), float(costs[row]))
        return costs

    def _split_failed_batch(self, keys: np.ndarray, error: Exception) -> np.ndarray:
        """Halve a batch until the rows at fault are alone, so that the others still count."""
        if len(keys) == 1:
            return np.array([self._failed(keys[0], error)])
        try:
            costs = np.concatenate([self.evaluate(half) for half in np.array_split(keys, 2)])
        except OutOfBudget:
            self._failed(keys, error)
            raise
        if not getattr(self._problem, "errors_are_infeasible", False):
            raise CostRaised(keys) from error
        return costs

    def _failed(self, keys: np.ndarray, error: Exception) -> float:
        if not getattr(self._problem, "errors_are_infeasible", False):
            raise CostRaised(keys.copy()) from error
        self.errors += 1
        return math.inf
