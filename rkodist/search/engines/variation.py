"""The operators that make a child from the leaders of a front."""

import numpy as np

from rkodist.search.context import Context
from rkodist.search.engines.moves.neighborhood import Neighborhood
from rkodist.search.evaluation.directions import Directions
from rkodist.search.problem import LARGEST_KEY, NUMERIC

OPERATORS = ("move", "crossover", "nudge", "difference", "partial_difference", "blend")
NUMERIC_FROM = OPERATORS.index("nudge")
NEIGHBOR_CHANCE = 0.7  # the chance that a mate leads a nearby direction, and is not just any kept point
RUNNER_UP_CHANCE = 0.1  # the chance that the parent is any kept point, and not a leader
INFEASIBLE_CHANCE = 0.2  # the chance that the parent is an infeasible point that would otherwise lead
FINEST_NUDGE = 1e-3
END_CHANCE = 0.15  # the extremes of a trade-off often lie at the ends of the ranges
BLEND_INDEX = 15  # the usual distribution index of simulated binary crossover


class Variation:
    """The mutation and crossover operators. Each takes a parent and its direction, and changes the keys in place."""

    def __init__(self, context: Context, index: Directions) -> None:
        self._context = context
        self._index = index
        self._rng = context.rng
        is_number = np.full(context.n_keys, not context.variables)
        # Crossover takes an order or a subset whole, since its keys mean something only beside each other.
        self._genes = np.arange(context.n_keys)
        for kind, keys, _ in context.variables:
            is_number[keys] = kind in NUMERIC
            if kind in ("permutation", "subset"):
                self._genes[keys] = keys.start
        self._numbers = np.flatnonzero(is_number)
        self.is_usable = np.ones(len(OPERATORS), bool)
        self.is_usable[NUMERIC_FROM:] = is_number.any()
        self.is_usable[OPERATORS.index("crossover")] = self._genes.any()

    def first_point(self, is_middle: bool) -> np.ndarray:
        """Return random keys, with the numbers in the middle of their ranges if that is asked."""
        keys = self._rng.random(self._context.n_keys)
        if is_middle:
            keys[self._numbers] = 0.5
        return keys

    def child(self, operator: int) -> np.ndarray:
        """Return the keys of a child that `operator` makes, usually from the leader of a random direction."""
        index = self._index
        rng = self._rng
        direction = int(rng.integers(len(index.leaders)))
        is_leader = rng.random() >= RUNNER_UP_CHANCE
        parent = int(index.leaders[direction] if is_leader else rng.integers(len(index.keys)))
        if len(index.tempting) and rng.random() < INFEASIBLE_CHANCE:
            parent = int(rng.choice(index.tempting))
        keys = index.keys[parent].copy()
        getattr(self, f"_{OPERATORS[operator]}")(keys, parent, direction)
        return keys.clip(0.0, LARGEST_KEY)

    def _move(self, keys: np.ndarray, parent: int, direction: int) -> None:
        """Make one of annealing's moves, which suit every kind of variable."""
        state = {"keys": keys[None].copy(), "costs": np.zeros(1)}
        keys[:] = Neighborhood(self._context, state, 0).kicked(1)

    def _crossover(self, keys: np.ndarray, parent: int, direction: int) -> None:
        mate = self._index.keys[self._mate(direction, parent)]
        is_taken = (self._rng.random(len(keys)) < 0.5)[self._genes]
        keys[is_taken] = mate[is_taken]

    def _nudge(self, keys: np.ndarray, parent: int, direction: int) -> None:
        """Change one number or a few, by a step of any scale or to an end of their ranges."""
        rng = self._rng
        chosen = rng.choice(self._numbers, rng.geometric(0.6))
        if rng.random() < END_CHANCE:
            keys[chosen] = rng.integers(2, size=len(chosen))
        else:
            keys[chosen] += FINEST_NUDGE ** (rng.random() ** 2) * rng.standard_normal(len(chosen)) / 2

    def _difference(self, keys: np.ndarray, parent: int, direction: int) -> None:
        """Step along the difference of two other points, as differential evolution does."""
        keys[self._numbers] += self._rng.uniform(0.2, 1.0) * self._offset(direction)

    def _partial_difference(self, keys: np.ndarray, parent: int, direction: int) -> None:
        rng = self._rng
        count = len(self._numbers)
        is_changed = rng.random(count) < rng.uniform(0.0, 0.4)
        is_changed[rng.integers(count)] = True
        keys[self._numbers] += is_changed * rng.choice((0.5, 1.0)) * self._offset(direction)

    def _blend(self, keys: np.ndarray, parent: int, direction: int) -> None:
        """Cross the numbers with a mate's by simulated binary crossover (Deb and Agrawal, 1995)."""
        rng = self._rng
        numbers = self._numbers
        own = keys[numbers]
        other = self._index.keys[self._mate(direction, parent), numbers]
        drawn = rng.random(len(numbers))
        spreads = np.where(drawn < 0.5, 2 * drawn, 0.5 / (1 - drawn)) ** (1 / (BLEND_INDEX + 1))
        blended = (own + other) / 2 + rng.choice((-0.5, 0.5), len(numbers)) * spreads * (own - other)
        keys[numbers] = np.where(rng.random(len(numbers)) < 0.5, blended, own)
        if rng.random() < 0.5:
            self._nudge(keys, parent, direction)

    def _offset(self, direction: int) -> np.ndarray:
        one = self._mate(direction, -1)
        other = self._mate(direction, one)
        return self._index.keys[one, self._numbers] - self._index.keys[other, self._numbers]

    def _mate(self, direction: int, unlike: int) -> int:
        """Return the row of a mate, usually a nearby leader. It differs from `unlike` if there are several rows."""
        index = self._index
        rng = self._rng
        if rng.random() < NEIGHBOR_CHANCE:
            neighbors = index.neighbors[direction]
            mate = int(index.leaders[neighbors[rng.integers(len(neighbors))]])
            if mate != unlike:
                return mate
        mate = int(rng.integers(len(index.keys)))
        return mate if mate != unlike else (mate + 1) % len(index.keys)
