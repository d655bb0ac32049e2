"""An engine's view of the problem during one epoch."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np

from rkodist.search.evaluation import Evaluator, Quota
from rkodist.search.interrupts import never
from rkodist.search.problem import LARGEST_KEY, Arrays, Point, Problem, Variable, Walkable, Walked

QUENCH_BELOW = 0.02  # the heat under which only improvements are accepted
LONGEST_STEP_SECONDS, LONGEST_WALK_SECONDS = 0.1, 0.5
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


class Context(Evaluator):
    """What an engine works with.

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
    width
        How many rows can be evaluated at the same time.
    claim
        From 0 to 1. An engine that starts slowly sets it where it finds that the problem suits it, and
        then gets work however it did in the trial.
    """

    def __init__(
        self,
        problem: Problem,
        rng: np.random.Generator,
        allowance: Quota,
        memory: Arrays | None = None,
        free: np.ndarray | None = None,
        interrupted: Callable[[], bool] = never,
    ) -> None:
        super().__init__(problem, allowance, interrupted)
        self.rng = rng
        self.memory = {} if memory is None else memory
        self.scratch: dict[str, Any] = {}
        self.horizon = allowance.horizon
        groups = getattr(problem, "key_groups", None)
        self.groups = np.arange(self.n_keys) if groups is None else np.unique(groups, return_inverse=True)[1]
        self.variables: tuple[Variable, ...] = tuple(getattr(problem, "variables", ()))
        self.width, self.claim = 1, 0.0
        self.can_walk = hasattr(problem, "walk")
        self.polishes = self.can_walk or hasattr(problem, "local_search")
        self._free = free

    @property
    def heat(self) -> float:
        """Falls from at most 1 to 0 in the course of a round."""
        quota = self._quota
        done = min(1.0, max(self.evaluations / quota.evaluations, self.seconds / quota.seconds))
        return quota.heat[0] + done * (quota.heat[1] - quota.heat[0])

    @property
    def room(self) -> int:
        """How many evaluations the next step should ask for at most. It is at least 1."""
        quota = self._quota
        room = min(quota.evaluations, quota.evaluation_limit) - self.evaluations
        if quota.pace < math.inf:
            seconds = self.seconds
            pace = self.evaluations / seconds if self.evaluations else quota.pace
            longest = LONGEST_WALK_SECONDS if self.can_walk else LONGEST_STEP_SECONDS
            room = min(room, pace * min(quota.seconds - seconds, longest))
        return int(min(max(self.width, room), max(1, quota.evaluation_limit - self.evaluations), 2**40))

    @property
    def finished(self) -> bool:
        quota = self._quota
        return self.evaluations >= quota.evaluations or self.seconds >= quota.seconds or self._at_limit()

    def improve(self, keys: np.ndarray, moves: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Rows and costs after the problem's own walk or local search, or as they are without one."""
        if not self.polishes:
            return keys, self.evaluate(keys)
        if self.can_walk:
            moves = max(FEWEST_POLISH_MOVES, POLISH_MOVES_PER_KEY * self.n_keys) if moves is None else moves
            points = [self.walk(row, moves, self.heat) for row in keys]
        else:
            points = [self._local_search(row) for row in keys]
        return np.array([point.keys for point in points]), np.array([point.cost for point in points])

    def walk(self, keys: np.ndarray, moves: int, heat: float) -> Point:
        """Where the problem's own walk ends. Only for a context that `can_walk`."""
        problem = cast(Walkable, self._problem)
        self._check_limits()
        hot, cold = problem.temperatures
        temperature = cold * (hot / cold) ** heat if heat >= QUENCH_BELOW else 0.0
        moves = int(min(moves, self._quota.evaluation_limit - self.evaluations))
        if self._quota.pace < math.inf:
            moves = min(moves, self.room + FEWEST_POLISH_MOVES)
        walked = Walked(*problem.walk(keys.copy(), moves, temperature, self.rng, self._free, self.memory))
        self.evaluations += max(1, walked.moves)
        self._record(walked.best_keys, walked.best_cost)
        return Point(walked.keys, walked.cost if math.isfinite(walked.cost) else math.inf)

    def _local_search(self, keys: np.ndarray) -> Point:
        self._check_limits()
        most = min(self._quota.evaluation_limit - self.evaluations, max(self.room, self.horizon / 20))
        found, cost, spent = self._problem.local_search(keys.copy(), int(most), self.rng)  # type: ignore[attr-defined]
        self.evaluations += max(1, spent)
        found = np.clip(found, 0, LARGEST_KEY)
        return Point(found, self._record(found, float(cost)))
