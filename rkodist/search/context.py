"""An engine's view of the problem during one epoch."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from rkodist.search.execution.allowance import Allowance, Constrained
from rkodist.search.execution.dispatcher import Bookkeeping, Dispatcher
from rkodist.search.execution.evaluator import InProcess
from rkodist.search.interrupts import never
from rkodist.search.job import Quota
from rkodist.search.problem import (
    LARGEST_KEY,
    Arrays,
    Point,
    Problem,
    Variable,
    Walkable,
    Walked,
    has_own_moves,
)

QUENCH_BELOW = 0.02  # the heat under which only improvements are accepted
POLISH_MOVES_PER_KEY = 10
FEWEST_POLISH_MOVES = 2000


class Proposal(NamedTuple):
    """Points that an engine wants to have evaluated.

    Attributes
    ----------
    keys
        One row for each point.
    note
        Whatever the engine needs to know when it is told the costs.
    enough
        A cost for each row. The rows after the first that reaches its own may be left out.
    improve
        Whether the problem's walk or local search, if it has one, is applied to each row.
    moves
        The length of that walk, where the usual one does not suit.
    """

    keys: np.ndarray
    note: Any = None
    enough: np.ndarray | None = None
    improve: bool = False
    moves: int | None = None


class Context:
    """An engine's view of the problem and of its budget during one epoch.

    Attributes
    ----------
    n_keys
        The length of a key vector.
    rng
        The only source of randomness that an engine may use.
    memory
        Arrays that the island keeps, even through restarts.
    scratch
        Objects that an engine keeps between steps. It may be emptied between epochs.
    horizon
        About how many evaluations this island gets until the round ends.
    groups
        A label from 0 up for each key. Keys of one label belong together.
    variables
        The kind, the keys and the levels of each variable of a `Space`. It is empty for bare keys.
    claim
        From 0 to 1. An engine that starts slowly sets it where it finds that the problem suits it, and
        then gets work by that weight, beside a weight of 1 for annealing.
    can_walk, polishes
        Whether the problem has a walk, and whether it has a walk or a local search.
    """

    keeps_all_outcomes = False  # `outcomes` holds only the best, and ``result.trials`` all

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        allowance: Quota | Allowance,
        memory: Arrays | None = None,
        free: np.ndarray | None = None,
        interrupted: Callable[[], bool] = never,
    ) -> None:
        self.memory = {} if memory is None else memory
        if isinstance(allowance, Quota):
            dispatcher = Dispatcher(InProcess(problem), problem, Bookkeeping(stopped=interrupted))
            allowance = Allowance(dispatcher, allowance, self.memory)
        self._problem = problem
        self._allowance = allowance
        self._free = free
        self.n_keys = problem.n_keys
        self.rng = rng
        self.scratch: dict[str, Any] = {}
        self.horizon = allowance.quota.horizon
        groups = getattr(problem, "key_groups", None)
        self.groups = np.arange(self.n_keys) if groups is None else np.unique(groups, return_inverse=True)[1]
        self.variables: tuple[Variable, ...] = tuple(getattr(problem, "variables", ()))
        self.claim = 0.0
        self.can_walk = hasattr(problem, "walk")
        self.polishes = has_own_moves(problem)

    @property
    def width(self) -> int:
        """How many rows can be evaluated at the same time."""
        return self._allowance.width

    @property
    def heat(self) -> float:
        """The annealing schedule's current level, which falls from at most 1 to 0 during a round."""
        return self._allowance.heat

    @property
    def room(self) -> int:
        """How many evaluations the next step should ask for at most. It is at least 1."""
        return self._allowance.room

    @property
    def finished(self) -> bool:
        """Whether the island has done its work for this epoch."""
        return self._allowance.is_used_up

    @property
    def best(self) -> Point:
        """The best keys of this epoch, and their cost."""
        return self._allowance.best

    @property
    def ranks_by_violation(self) -> bool:
        """Whether the costs that the engine is told are violations, since no point has been feasible yet."""
        return not self._allowance.quota.ranking.is_by_cost

    @property
    def outcomes(self) -> list[Constrained]:
        """The best evaluation of this epoch as keys, cost and excess, if the problem has constraints."""
        return [best] if (best := self._allowance.best_constrained) else []

    @property
    def evaluations(self) -> int:
        """How many points the island has asked for in this epoch."""
        return self._allowance.evaluations

    @property
    def not_finite(self) -> int:
        """How many of those gave NaN or infinity."""
        return self._allowance.not_finite

    @property
    def errors(self) -> int:
        """How many of those failed."""
        return self._allowance.errors

    @property
    def seconds(self) -> float:
        """The time since the island began this epoch."""
        return self._allowance.seconds

    def evaluate(self, keys: np.ndarray, enough: np.ndarray | None = None) -> np.ndarray:
        """Return the cost of each row, with infinity for whatever is not finite.

        Where rows are evaluated one by one, the result ends with the first row whose cost is at
        most its entry in `enough`.
        """
        return self._allowance.evaluate_now(keys, enough)

    def improve(self, keys: np.ndarray, moves: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows and their costs after the problem's walk or local search. Without one, only evaluate them."""
        if not self.polishes:
            return keys, self.evaluate(keys)
        if self.can_walk:
            moves = max(FEWEST_POLISH_MOVES, POLISH_MOVES_PER_KEY * self.n_keys) if moves is None else moves
            points = [self.walk(row, moves, self.heat) for row in keys]
        else:
            points = [self._local_search(row) for row in keys]
        return np.array([point.keys for point in points]), np.array([point.cost for point in points])

    def walk(self, keys: np.ndarray, moves: int, heat: float) -> Point:
        """Run the problem's own walk from `keys`, and return where it ends. This requires `can_walk`."""
        problem = cast(Walkable, self._problem)
        allowance = self._allowance
        allowance.check_limits()
        hot, cold = problem.temperatures
        temperature = cold * (hot / cold) ** heat if heat >= QUENCH_BELOW else 0.0
        moves = int(min(moves, allowance.left))
        if allowance.quota.pace < math.inf:
            moves = min(moves, self.room + FEWEST_POLISH_MOVES)
        began = time.perf_counter()
        walked = Walked(*problem.walk(keys.copy(), moves, temperature, self.rng, self._free, self.memory))
        allowance.record_moves(walked.best_keys, walked.best_cost, walked.moves, time.perf_counter() - began)
        return Point(walked.keys, walked.cost if math.isfinite(walked.cost) else math.inf)

    def _local_search(self, keys: np.ndarray) -> Point:
        allowance = self._allowance
        allowance.check_limits()
        most = min(allowance.left, max(self.room, self.horizon / 20))
        began = time.perf_counter()
        found, cost, spent = self._problem.local_search(keys.copy(), int(most), self.rng)  # type: ignore[attr-defined]
        found = np.clip(found, 0, LARGEST_KEY)
        return Point(found, allowance.record_moves(found, cost, spent, time.perf_counter() - began))


def dispatcher_of(context: Context) -> Dispatcher:
    """Return a context's dispatcher. This is not an attribute, so that users' engines do not come to rely on it."""
    return context._allowance.dispatcher
