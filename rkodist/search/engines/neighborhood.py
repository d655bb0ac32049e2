"""Metropolis steps on bare keys, with moves that are chosen by their recent success."""

from __future__ import annotations

import math
from types import SimpleNamespace
from typing import NamedTuple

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


class Tried(NamedTuple):
    jumps: int  # neighbors that have no step size
    climbs: int  # jumps that were accepted uphill


class _Asked(NamedTuple):
    """How the rows of a proposal were made."""

    neighborhood: Neighborhood
    base: Point
    moves: np.ndarray
    n_retried: int  # the first of `moves`, which were good on an earlier point
    temperature: float
    limits: np.ndarray  # the highest cost at which each row is accepted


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
        if context.width > 1:
            self._fewest = self._most = context.width
        self._ranks = np.empty((2, n_keys), np.int32)
        self._to_retry = NO_MOVES
        self._follow(Point(keys, float(state["costs"][row])))

    @classmethod
    def of(cls, context: Context, state: Arrays, row: int) -> Neighborhood:
        """The one from the last step, unless something else has moved the row since."""
        last: Neighborhood | None = context.scratch.get("neighborhood")
        if (
            last is None
            or last._state is not state
            or last._row != row
            or last._point.cost != state["costs"][row]
        ):
            last = context.scratch["neighborhood"] = cls(context, state, row)
        return last

    @property
    def typical_gain(self) -> float:
        """Of recent downhill moves. It is 0 before the first."""
        return float(self._memory["gauges"][0])

    def propose(self, temperature: float) -> Proposal:
        usual = max(self._fewest, int(1.5 / (float(self._memory["gauges"][1]) + 1e-3)))
        count = min(self._most, self._context.room, usual)
        moves, limits, n_retried = np.empty((count, 4), np.int32), np.empty(count), 0
        if len(self._to_retry):
            n_retried = min(count, len(self._to_retry))
            moves[:n_retried], self._to_retry = self._to_retry[:count], self._to_retry[count:]
        rows = self._neighbors(moves, n_retried)
        draw_limits(limits, self._point.cost, temperature, self._rng)
        return Proposal(rows, _Asked(self, self._point, moves, n_retried, temperature, limits), limits)

    def accept(self, proposal: Proposal, costs: np.ndarray) -> Tried:
        """Move to the first neighbor that passes the Metropolis rule. Further good moves are tried again."""
        neighborhood, base, moves, n_retried, temperature, limits = proposal.note
        if neighborhood is not self:
            return Tried(0, 0)
        memory, cost, is_late = self._memory, base.cost, base is not self._point
        gain, mobility = memory["gauges"].tolist()
        asked_moves = moves.copy() if is_late else moves
        chosen, n_good, jumps, climbs = learn(
            costs, limits, cost, temperature or gain or 1e-300, moves, n_retried,
            memory["record"], memory["odds"], memory["steps"], memory["partners"], self._rng,
        )  # fmt: skip
        new_cost = float(costs[chosen]) if chosen >= 0 else cost
        if 0 < cost - new_cost < math.inf:
            gain = gain * ((cost - new_cost) / gain) ** 0.1 if gain else cost - new_cost
        memory["gauges"][:] = gain, mobility + 0.05 * (((new_cost != cost) + n_good) / len(costs) - mobility)
        if n_good:
            self._retry(moves[:n_good])
        if chosen >= 0 and (not is_late or new_cost < self._point.cost):
            self._follow(Point(proposal.keys[chosen], new_cost))
            self._state["keys"][self._row], self._state["costs"][self._row] = self._point
        elif chosen >= 0 and new_cost != cost:
            # The point has moved on since, so the move is tried on where it is now.
            self._retry(asked_moves[chosen : chosen + 1])
        return Tried(jumps, climbs)

    def kicked(self, moves: int) -> np.ndarray:
        """The keys after random moves, whatever they cost. The state stays as it is."""
        for _ in range(moves):
            self._follow(Point(self._neighbors(np.empty((1, 4), np.int32), 0)[0], math.inf))
        return self._point.keys

    def _retry(self, moves: np.ndarray) -> None:
        self._to_retry = (
            np.concatenate([self._to_retry, moves])[-self._most :] if len(self._to_retry) else moves
        )

    def _neighbors(self, moves: np.ndarray, n_given: int) -> np.ndarray:
        memory, rows = self._memory, np.empty((len(moves), self._context.n_keys))
        write_neighbors(
            rows, moves, n_given, self._point.keys, self._ranks,
            memory["odds"], memory["steps"], memory["trails"], memory["partners"], self._rng,
        )  # fmt: skip
        return rows

    def _follow(self, point: Point) -> None:
        self._point = point
        follow(self._ranks, point.keys.argsort(), self._memory["trails"], point.keys)


def warm_up() -> None:
    """Load the kernels, or compile them."""
    context = Context(SimpleNamespace(n_keys=2), np.random.default_rng(0), Quota())
    point = Neighborhood(context, {"keys": np.zeros((1, 2)), "costs": np.zeros(1)}, 0)
    proposal = point.propose(0.0)
    point.accept(proposal, proposal.keys[:, 0].copy())
