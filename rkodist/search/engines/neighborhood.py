"""Metropolis steps on bare keys, with moves that are chosen by their recent success."""

import math
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from rkodist.compiled.rng import new_rng_state
from rkodist.search.context import Allowance, Context
from rkodist.search.engines.key_moves import KINDS, N_PARTNERS, N_SMOOTH, write_neighbors
from rkodist.search.engines.move_learning import draw_limits, follow, learn
from rkodist.search.problem import Point

FEWEST_NEIGHBORS, MOST_NEIGHBORS = 4, 96
LARGEST_BATCH_KEYS = 2**18
N_TRAILS = 3


class Tried(NamedTuple):
    neighbors: int
    jumps: int  # neighbors that have no step size
    climbs: int  # jumps that were accepted uphill


class Neighborhood:
    """A point that moves. What it learns on the way stays in the island's memory."""

    def __init__(self, context: Context, keys: np.ndarray, cost: float) -> None:
        self._context, self._memory, self._rng = context, context.memory, new_rng_state(context.rng)
        n_keys = context.n_keys
        if "partners" not in self._memory:
            self._memory.update(
                partners=context.rng.integers(n_keys, size=(3, n_keys, N_PARTNERS), dtype=np.int32),
                record=np.zeros((len(KINDS), 2)),
                odds=np.arange(1.0, len(KINDS) + 1),
                steps=np.full(N_SMOOTH, 0.1),
                trails=np.tile(keys, (N_TRAILS, 1)),
                gauges=np.array([0.0, 0.2]),  # a typical gain, and the share of moves that change the cost
            )
        self._most = int(np.clip(LARGEST_BATCH_KEYS // n_keys, FEWEST_NEIGHBORS, MOST_NEIGHBORS))
        # Few evaluations are better spent in small batches, which waste less after a good move.
        self._fewest = int(np.clip(context.horizon / 4000, FEWEST_NEIGHBORS, min(24, self._most)))
        if context.width > 1:
            self._fewest = self._most = context.width
        self._rows = np.empty((self._most, n_keys))
        self._limits = np.empty(self._most)
        self._moves = np.zeros((self._most, 4), np.int32)
        self._ranks = np.empty((2, n_keys), np.int32)
        self._n_kept = 0
        self._move_to(keys, cost)

    @property
    def typical_gain(self) -> float:
        """Of recent downhill moves. It is 0 before the first."""
        return float(self._memory["gauges"][0])

    def try_neighbors(self, temperature: float) -> Tried:
        memory, cost = self._memory, self.point.cost
        gain, mobility = memory["gauges"].tolist()
        count = min(self._most, self._context.room, max(self._fewest, int(1.5 / (mobility + 1e-3))))
        rows, limits = self._write(count), self._limits[:count]
        draw_limits(limits, cost, temperature, self._rng)
        costs = self._context.evaluate(rows, limits)
        chosen, self._n_kept, jumps, climbs = learn(
            costs, limits, cost, temperature or gain or 1e-300, self._moves, self._n_kept,
            memory["record"], memory["odds"], memory["steps"], memory["partners"], self._rng,
        )  # fmt: skip
        new_cost = float(costs[chosen]) if chosen >= 0 else cost
        if 0 < cost - new_cost < math.inf:
            gain = gain * ((cost - new_cost) / gain) ** 0.1 if gain else cost - new_cost
        changed = (new_cost != cost) + self._n_kept
        memory["gauges"][:] = gain, mobility + 0.05 * (changed / len(costs) - mobility)
        if chosen >= 0:
            self._move_to(rows[chosen].copy(), new_cost)
        return Tried(len(costs), jumps, climbs)

    def kick(self, moves: int) -> None:
        """Make random moves, whatever they cost."""
        keys = self.point.keys
        for _ in range(moves):
            self._n_kept = 0
            keys = self._write(1)[0].copy()
            self._move_to(keys, math.inf)
        self._move_to(keys, float(self._context.evaluate(keys[None])[0]))

    def _write(self, count: int) -> np.ndarray:
        memory, rows = self._memory, self._rows[:count]
        write_neighbors(
            rows, self._moves, self._n_kept, self.point.keys, self._ranks,
            memory["odds"], memory["steps"], memory["trails"], memory["partners"], self._rng,
        )  # fmt: skip
        return rows

    def _move_to(self, keys: np.ndarray, cost: float) -> None:
        self.point = Point(keys, float(cost))
        follow(self._ranks, keys.argsort(), self._memory["trails"], keys)


def warm_up() -> None:
    """Load the kernels, or compile them."""
    problem = SimpleNamespace(n_keys=2, cost=lambda keys: keys[:, 0])
    Neighborhood(Context(problem, np.random.default_rng(0), Allowance()), np.zeros(2), 0.0).try_neighbors(0.0)
