"""Metropolis steps on bare keys, with moves that are chosen by their recent success."""

from __future__ import annotations

import math
from types import SimpleNamespace

import numpy as np

from rkodist.compiled.rng import new_rng_state
from rkodist.search.context import Context, Proposal
from rkodist.search.engines.key_moves import KINDS, N_PARTNERS, N_SMOOTH, write_neighbors
from rkodist.search.engines.move_learning import draw_limits, follow, learn
from rkodist.search.evaluation import Quota
from rkodist.search.problem import Arrays, Point

FEWEST_NEIGHBORS, MOST_NEIGHBORS = 4, 96
LARGEST_BATCH_KEYS = 2**18
N_TRAILS = 3
NO_MOVES = np.zeros((0, 4), np.int32)


# How many neighbors were jumps, which have no step size, and how many of those were accepted uphill.
Tried = tuple[int, int]
NOTHING_TRIED = (0, 0)


class Neighborhood:
    """Moves one row of an engine's state. What it learns on the way stays in the island's memory."""

    def __init__(self, context: Context, state: Arrays, row: int) -> None:
        self._context, self._memory, self._rng = context, context.memory, new_rng_state(context.rng)
        self._state, self._row = state, row
        n_keys, keys = context.n_keys, state["keys"][row].copy()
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
        memory = self._memory
        self._drawing = memory["odds"], memory["steps"], memory["trails"], memory["partners"], self._rng
        self._learning = memory["record"], memory["odds"], memory["steps"], memory["partners"], self._rng
        self._gauges = memory["gauges"]
        self._ranks = np.empty((2, n_keys), np.int32)
        self._to_retry = NO_MOVES
        self._follow(Point(keys, float(state["costs"][row])))

    @property
    def typical_gain(self) -> float:
        """Of recent downhill moves. It is 0 before the first."""
        return self._gauges.item(0)

    def is_at(self, state: Arrays, row: int) -> bool:
        return state is self._state and row == self._row and state["costs"].item(row) == self._point.cost

    def propose(self, temperature: float) -> Proposal:
        point, usual = self._point, max(self._fewest, int(1.5 / (self._gauges.item(1) + 1e-3)))
        count = min(self._most, self._context.room, usual)
        moves, limits = np.empty((count, 4), np.int32), np.empty(count)
        if n_retried := min(count, len(self._to_retry)):
            moves[:n_retried], self._to_retry = self._to_retry[:count], NO_MOVES
        rows = self._neighbors(moves, n_retried, point.keys, self._ranks)
        draw_limits(limits, point.cost, temperature, self._rng)
        return Proposal(rows, (self, point, moves, n_retried, temperature, limits), limits)

    def accept(self, proposal: Proposal, costs: np.ndarray) -> Tried:
        """Move to the first neighbor that passes the Metropolis rule. Further good moves are tried again."""
        if proposal.note[0] is not self:
            return NOTHING_TRIED
        _, base, moves, n_retried, temperature, limits = proposal.note
        chosen, n_good, tried = self._learn(costs, limits, base.cost, temperature, moves, n_retried)
        if n_good:
            self._to_retry = moves[:n_good]
        if chosen >= 0 and (base is self._point or costs[chosen] < self._point.cost):
            self._move_to(Point(proposal.keys[chosen], costs.item(chosen)))
        return tried

    def kicked(self, moves: int) -> np.ndarray:
        """The keys after random moves, whatever they cost. The state stays as it is."""
        for _ in range(moves):
            rows = self._neighbors(np.empty((1, 4), np.int32), 0, self._point.keys, self._ranks)
            self._follow(Point(rows[0], math.inf))
        return self._point.keys

    def _neighbors(self, moves: np.ndarray, n_given: int, keys: np.ndarray, ranks: np.ndarray) -> np.ndarray:
        rows = np.empty((len(moves), len(keys)))
        write_neighbors(rows, moves, n_given, keys, ranks, *self._drawing)
        return rows

    def _learn(
        self,
        costs: np.ndarray,
        limits: np.ndarray,
        cost: float,
        temperature: float,
        moves: np.ndarray,
        n_retried: int,
    ) -> tuple[int, int, Tried]:
        """As `learn`, for neighbors of a point that costs `cost`."""
        chosen, n_good, jumps, climbs = learn(
            costs, limits, cost, temperature, moves, n_retried, self._gauges, *self._learning
        )
        return chosen, n_good, (jumps, climbs)

    def _move_to(self, point: Point) -> None:
        self._follow(point)
        self._state["keys"][self._row], self._state["costs"][self._row] = point

    def _follow(self, point: Point) -> None:
        self._point = point
        follow(self._ranks, point.keys.argsort(), self._memory["trails"], point.keys)


def warm_up() -> None:
    """Load the kernels, or compile them."""
    context = Context(SimpleNamespace(n_keys=2), np.random.default_rng(0), Quota())
    point = Neighborhood(context, {"keys": np.zeros((1, 2)), "costs": np.zeros(1)}, 0)
    proposal = point.propose(0.0)
    point.accept(proposal, proposal.keys[:, 0].copy())
