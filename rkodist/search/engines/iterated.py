"""Iterated local search."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rkodist.checks import check_count
from rkodist.search.context import Context
from rkodist.search.engines.neighborhood import Neighborhood
from rkodist.search.engines.population import by_group
from rkodist.search.problem import Arrays

FAILURES_PER_KEY = 8


@dataclass(frozen=True)
class IteratedSearch:
    """Descend, keep the result if it is no worse, kick the kept point, and descend again.

    Parameters
    ----------
    kick
        The most random moves, or redrawn groups of keys, in one kick.
    """

    name: ClassVar[str] = "ils"
    kick: int = 4

    def __post_init__(self) -> None:
        check_count("ils: kick", self.kick)

    def start(self, context: Context, keys: np.ndarray, costs: np.ndarray) -> Arrays:
        # Row 0 is the kept point, and row 1 the one that is descending.
        return {"keys": keys[[0, 0]], "costs": costs[[0, 0]], "failures": np.array(0)}

    def step(self, context: Context, state: Arrays) -> None:
        keys, costs = state["keys"], state["costs"]
        strength = int(context.rng.integers(self.kick)) + 1
        if context.polishes:
            redrawn = by_group(context, 1) < strength / (context.groups.max() + 1)
            keys[1:], costs[1:] = context.improve(
                np.where(redrawn, context.rng.random(context.n_keys), keys[:1])
            )
        elif not descend(context, state, row=1):
            return
        if costs[1] <= costs[0]:
            keys[0], costs[0] = keys[1], costs[1]
        if not context.polishes:
            point = Neighborhood(context, keys[0].copy(), costs[0])
            point.kick(strength + 1)
            keys[1], costs[1] = point.point
            state["failures"][...] = 0


def descend(context: Context, state: Arrays, row: int) -> bool:
    """Move one row downhill for the rest of the epoch. Returns early, and true, at a local optimum."""
    point = Neighborhood(context, state["keys"][row].copy(), state["costs"][row])
    while state["failures"] < FAILURES_PER_KEY * context.n_keys:
        if context.finished:
            return False
        tried = point.try_neighbors(0.0)
        gained = point.point.cost < state["costs"][row]
        state["failures"][...] = 0 if gained else state["failures"] + tried.neighbors
        state["keys"][row], state["costs"][row] = point.point
    return True
