"""A backlog of accepted moves, needed because a point can move to only one accepted neighbor of a batch.

The next batch begins with a chain of these moves: each row applies one more to the row before, and the point goes to
the end of the chain, or as far as it holds. Moves that left the cost as it was come last, and several share a row.
So a batch crosses a plateau nearly as fast as single evaluations would.
"""

import numpy as np

from rkodist.compiled.jit import inlined, kernel
from rkodist.search.engines.moves.key_moves import MADE, MOVE_COLUMNS
from rkodist.search.engines.moves.move_kinds import NUDGE
from rkodist.search.engines.moves.move_learning import DRIFT

CAPACITY = 96
# How many neutral moves may share one row.
FEWEST_NEUTRAL = 2.0
MOST_NEUTRAL = 32.0
GROWTH = 1.05
SHRINKAGE = 0.85
MOST_NEUTRAL_ROWS = 3
NO_CHAIN = np.zeros((0, MOVE_COLUMNS), np.int64), np.zeros(0, np.int64), np.zeros(0)


class Backlog:
    """The accepted moves that have not been applied to the current point yet."""

    def __init__(self, gauges: np.ndarray) -> None:
        # Index 0 holds the moves that changed the cost, and index 1 the neutral ones.
        self._moves = np.empty((2, CAPACITY, MOVE_COLUMNS), np.int64)
        self._changes = np.zeros((2, CAPACITY))
        self._counts = np.zeros(2, np.int64)
        self._gauges = gauges

    def take_chain(self, most_rows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Pop a chain, and return its moves, where each row ends in them, and each row's expected change in cost."""
        n_changing, n_neutral = self._counts.tolist()
        if not n_changing and n_neutral < self._gauges.item(DRIFT):
            return NO_CHAIN
        moves = np.empty((n_changing + n_neutral, MOVE_COLUMNS), np.int64)
        ends = np.empty(most_rows, np.int64)
        changes = np.empty(most_rows)
        count = _take(moves, ends, changes, self._moves, self._changes, self._counts, self._gauges)
        return moves, ends[:count], changes[:count]

    def choose(
        self,
        costs: np.ndarray,
        limits: np.ndarray,
        cost: float,
        chain: tuple[np.ndarray, np.ndarray, np.ndarray],
        moves: np.ndarray,
    ) -> int:
        """Return the row to move to from a point that costs `cost`, or -1. Other accepted moves join the backlog."""
        return _choose(
            costs, limits, cost, *chain, moves, self._moves, self._changes, self._counts, self._gauges
        )


@inlined
def _keep(move: np.ndarray, change: float, kept: np.ndarray, changes: np.ndarray, counts: np.ndarray) -> None:
    side = int(change == 0)
    if counts[side] < CAPACITY and move[MADE] >= NUDGE and np.isfinite(change):
        for column in range(MOVE_COLUMNS):
            kept[side, counts[side], column] = move[column]
        changes[side, counts[side]] = change
        counts[side] += 1


@kernel
def _take(
    moves: np.ndarray,
    ends: np.ndarray,
    expected: np.ndarray,
    kept: np.ndarray,
    changes: np.ndarray,
    counts: np.ndarray,
    gauges: np.ndarray,
) -> int:
    n_rows = n_moves = 0
    for side in range(2):
        size = int(gauges[DRIFT]) if side else 1
        rows = min(counts[side] // size, len(ends) - n_rows, MOST_NEUTRAL_ROWS if side else CAPACITY)
        for row in range(rows):
            for place in range(counts[side] - (row + 1) * size, counts[side] - row * size):
                for column in range(MOVE_COLUMNS):
                    moves[n_moves, column] = kept[side, place, column]
                n_moves += 1
            ends[n_rows], expected[n_rows] = n_moves, changes[side, counts[side] - 1 - row]
            n_rows += 1
        # What is left over is the oldest, and would only grow staler.
        counts[side] = 0 if rows or not side else counts[side]
    return n_rows


@kernel
def _choose(
    costs: np.ndarray,
    limits: np.ndarray,
    cost: float,
    chain: np.ndarray,
    ends: np.ndarray,
    expected: np.ndarray,
    moves: np.ndarray,
    kept: np.ndarray,
    changes: np.ndarray,
    counts: np.ndarray,
    gauges: np.ndarray,
) -> int:
    chosen = -1
    before = cost
    n_chained = min(len(ends), len(costs))
    for row in range(n_chained):
        # A rise that has passed the Metropolis rule once need not pass it again.
        change = costs[row] - before
        holds = change <= limits[row] - cost + max(0.0, expected[row]) * (1 + 1e-9)
        if (holds and chosen == row - 1) or costs[row] < min(cost, costs[max(0, chosen)]):
            chosen = row
        elif holds and expected[row] != 0:
            _keep(chain[ends[row] - 1], change, kept, changes, counts)
        if expected[row] == 0:
            size = gauges[DRIFT] * (GROWTH if holds else SHRINKAGE)
            gauges[DRIFT] = min(MOST_NEUTRAL, max(FEWEST_NEUTRAL, size))
        before = costs[row]
    taken = -1
    for row in range(n_chained, len(costs)):
        if costs[row] <= limits[row]:
            held = max(chosen, taken)
            # Prefer the chain, then a move that changes the cost. A move of many keys cannot be kept for later.
            is_urgent = moves[row - n_chained, MADE] < NUDGE and costs[row] < min(cost, costs[max(0, held)])
            if held < 0 or is_urgent or (chosen < 0 and costs[taken] == cost != costs[row]):
                taken = row
    for row in range(n_chained, len(costs)):
        if costs[row] <= limits[row] and row != taken:
            _keep(moves[row - n_chained], costs[row] - cost, kept, changes, counts)
    return max(chosen, taken)
