"""Metropolis steps on keys, with moves that are chosen by their recent success."""

from __future__ import annotations

import math
from types import SimpleNamespace

import numpy as np

from rkodist.compiled.rng import new_rng_state
from rkodist.search.context import Context, Proposal
from rkodist.search.engines.moves.backlog import FEWEST_NEUTRAL, Backlog
from rkodist.search.engines.moves.key_moves import MOVE_COLUMNS
from rkodist.search.engines.moves.move_drawing import (
    CURSOR,
    N_PARTNERS,
    ODDS,
    STEP,
    chain_moves,
    draw_neighbors,
)
from rkodist.search.engines.moves.move_kinds import LOW, layout_of
from rkodist.search.engines.moves.move_learning import GAIN, MOBILITY, draw_limits, follow, learn
from rkodist.search.job import Quota
from rkodist.search.problem import Arrays, Point

FEWEST_NEIGHBORS = 2
MOST_NEIGHBORS = 96
LARGEST_BATCH_KEYS = 2**18
N_TRAILS = 3
FIRST_STEP = 0.1

# How many neighbors were jumps, which have no step size, and how many of those were accepted uphill.
Tried = tuple[int, int]
NOTHING_TRIED = (0, 0)


class Neighborhood:
    """Proposes and accepts moves for one row of an engine's state. Its statistics are kept in the island's memory."""

    def __init__(self, context: Context, state: Arrays, row: int) -> None:
        self._context = context
        self._rng = new_rng_state(context.rng)
        self._state = state
        self._row = row
        n_keys = context.n_keys
        keys = state["keys"][row].copy()
        memory = context.memory
        self._layout = layout = layout_of(context.variables, n_keys)
        if len(memory.get("move_kinds", ())) != len(layout.kinds):
            memory.update(_first_memory(context.rng, keys, len(layout.kinds)))
        self._most = int(np.clip(LARGEST_BATCH_KEYS // n_keys, 2 * FEWEST_NEIGHBORS, MOST_NEIGHBORS))
        # Few evaluations are better spent in small batches, which waste less after a good move.
        self._fewest = int(min(max(FEWEST_NEIGHBORS, context.horizon / 4000), 24, self._most))
        self._moves_a_batch = min(1.5, max(0.4, context.horizon / 20_000))
        self._gauges = memory["gauges"]
        self._trails = memory["trails"]
        # How much the cost changed when each key was last redrawn.
        effects = memory.setdefault("effects", np.zeros(n_keys))
        self._learned = memory["move_kinds"], memory["partners"], effects
        self._ranks, self._spare_ranks = np.empty((2, 2, n_keys), np.int32)
        self._variable_of = layout.spans[:, LOW] if len(context.variables) > 1 else None
        self._backlog = Backlog(self._gauges)
        self._follow(Point(keys, float(state["costs"][row])))

    @property
    def typical_gain(self) -> float:
        """The typical gain of recent downhill moves, or 0 before the first."""
        return self._gauges.item(GAIN)

    def is_at(self, state: Arrays, row: int) -> bool:
        return state is self._state and row == self._row and state["costs"].item(row) == self._point.cost

    def propose(self, temperature: float) -> Proposal:
        """Return a batch of neighbors with their Metropolis limits, led by any chain of moves from the backlog."""
        point = self._point
        room = min(self._most, self._context.room)
        chain = self._backlog.take_chain(room)
        usual = max(self._fewest, int(self._moves_a_batch / (self._gauges.item(MOBILITY) + 1e-3)))
        n_chained = len(chain[1])
        rows, moves = self._draw(min(usual, room - n_chained), n_chained)
        if n_chained:
            self._chain(rows, *chain[:2])
        limits = np.empty(len(rows))
        draw_limits(limits, point.cost, temperature, self._rng)
        return Proposal(rows, (self, point, chain, moves, temperature, limits), limits)

    def accept(self, proposal: Proposal, costs: np.ndarray) -> Tried:
        """Move to a neighbor that passes the Metropolis rule, and put other accepted moves in the backlog."""
        if proposal.note[0] is not self:
            return NOTHING_TRIED
        _, base, chain, moves, temperature, limits = proposal.note
        chosen = self._backlog.choose(costs, limits, base.cost, chain, moves)
        if chosen >= 0 and (base is self._point or costs[chosen] < self._point.cost):
            self._move_to(Point(proposal.keys[chosen], costs.item(chosen)))
        return self._learn(costs, limits, base.cost, temperature, moves)

    def kicked(self, moves: int) -> np.ndarray:
        """Return the keys after `moves` random moves, whatever they cost. The engine's state is not changed."""
        for _ in range(moves):
            self._follow(Point(self._draw(1)[0][0], math.inf))
        return self._point.keys

    def _draw(self, count: int, n_blank: int = 0) -> tuple[np.ndarray, np.ndarray]:
        """Return `n_blank` unfilled rows followed by `count` neighbors, and the moves that made the neighbors."""
        keys = self._point.keys
        rows = np.empty((n_blank + count, len(keys)))
        moves = np.empty((count, MOVE_COLUMNS), np.int64)
        ranks = self._ranks, self._spare_ranks
        draw_neighbors(rows, moves, keys, *ranks, *self._learned, self._trails, *self._layout, self._rng)
        return rows, moves

    def _chain(self, rows: np.ndarray, moves: np.ndarray, ends: np.ndarray) -> None:
        chain_moves(rows, moves, ends, self._point.keys, self._ranks, self._spare_ranks, self._layout.spans)

    def _learn(
        self, costs: np.ndarray, limits: np.ndarray, cost: float, temperature: float, moves: np.ndarray
    ) -> Tried:
        return learn(costs, limits, cost, temperature, moves, self._gauges, *self._learned, self._rng)

    def _move_to(self, point: Point) -> None:
        self._follow(point)
        self._state["keys"][self._row], self._state["costs"][self._row] = point

    def _follow(self, point: Point) -> None:
        self._point = point
        keys = point.keys
        order = keys.argsort() if self._variable_of is None else np.lexsort((keys, self._variable_of))
        follow(self._ranks, order, self._trails, keys)


def _first_memory(rng: np.random.Generator, keys: np.ndarray, n_kinds: int) -> Arrays:
    learned = np.zeros((n_kinds, CURSOR + 1))
    learned[:, ODDS] = np.arange(1, n_kinds + 1)
    learned[:, STEP] = FIRST_STEP
    learned[:, CURSOR] = rng.integers(len(keys), size=n_kinds)
    return {
        "move_kinds": learned,
        "partners": rng.integers(len(keys), size=(3, len(keys), N_PARTNERS), dtype=np.int32),
        "trails": np.tile(keys, (N_TRAILS, 1)),
        "gauges": np.array([0.0, 0.2, 2 * FEWEST_NEUTRAL]),
    }


def warm_up() -> None:
    """Load the kernels, or compile them."""
    context = Context(SimpleNamespace(n_keys=2), np.random.default_rng(0), Quota())
    point = Neighborhood(context, {"keys": np.zeros((1, 2)), "costs": np.zeros(1)}, 0)
    for cost in range(-1, -4, -1):
        proposal = point.propose(0.0)
        point.accept(proposal, np.full(len(proposal.keys), float(cost)))
