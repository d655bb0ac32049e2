"""Particle swarm on a ring, with the constriction of Clerc and Kennedy (2002)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from rkodist.checks import check_count
from rkodist.search.context import Context, Proposal
from rkodist.search.engines.population import by_group, check_size, first_population, next_rows
from rkodist.search.engines.protocol import Engine
from rkodist.search.problem import LARGEST_KEY, Arrays

FEWEST_PARTICLES = 10
MOST_PARTICLES = 64
FLIGHTS = 100
INERTIA = 0.7298
PULL = 1.4962
TOP_SPEED = 0.5
GROUPS_IN_FLIGHT = 2
# This share of the particles moves in only some groups of keys, which preserves good values in the other groups.
PARTIAL_FLIGHTS = 0.3
PART_IN_FLIGHT = 0.15


@dataclass(frozen=True)
class Swarm(Engine):
    """A particle swarm, in which each particle is pulled toward its own best point and its neighbors' best.

    The neighborhoods widen in the course of a round (Suganthan, 1999), so the swarm first tries several
    valleys and then gathers in the best.

    Parameters
    ----------
    size
        The number of particles. By default it follows from the budget.
    reach
        Neighbors on each side of the ring as a round begins. A small reach keeps the swarm spread out for longer.
    """

    name: ClassVar[str] = "pso"
    size: int | None = None
    reach: int = 2

    def __post_init__(self) -> None:
        check_size(self.name, self.size)
        check_count("pso: reach", self.reach)

    def start(self, context: Context, keys: np.ndarray, costs: np.ndarray) -> Arrays:
        usual = int(np.clip(context.horizon / FLIGHTS, FEWEST_PARTICLES, MOST_PARTICLES))
        state = first_population(context, keys, costs, self.size, usual)
        position = state["keys"].copy()
        state.update(position_keys=position, velocity=np.zeros_like(position), flown=np.array(0))
        return state

    def ask(self, context: Context, state: Arrays) -> Proposal:
        size = len(state["costs"])
        if state["flown"] == size:
            self._fly(context, state)
        rows = next_rows(context, int(state["flown"]) % size, size)
        state["flown"][...] = rows.stop
        return Proposal(state["position_keys"][rows].copy(), note=rows, improve=True)

    def tell(
        self, context: Context, state: Arrays, proposal: Proposal, keys: np.ndarray, costs: np.ndarray
    ) -> None:
        rows = proposal.note
        if context.polishes:
            state["position_keys"][rows] = keys
        better = costs <= state["costs"][rows]
        state["keys"][rows][better], state["costs"][rows][better] = keys[better], costs[better]

    def _fly(self, context: Context, state: Arrays) -> None:
        best = state["keys"]
        position = state["position_keys"]
        velocity = state["velocity"]
        size = len(best)
        reach = max(self.reach, round((1 - context.heat) ** 2 * size / 2))
        ring = (np.arange(size)[:, None] + np.arange(-reach, reach + 1)) % size
        leader = best[ring[np.arange(size), state["costs"][ring].argmin(axis=1)]]
        velocity *= INERTIA
        velocity += PULL * by_group(context, size) * (best - position)
        velocity += PULL * by_group(context, size) * (leader - position)
        if context.can_walk:
            # Between two good points lies a bad one, and a short walk repairs only a few groups.
            resting = by_group(context, size) > GROUPS_IN_FLIGHT / (context.groups.max() + 1)
            velocity[resting] = 0
            np.copyto(position, leader, where=resting & (context.rng.random((size, 1)) < 0.5))
        else:
            draws = by_group(context, size)
            resting = draws > np.maximum(PART_IN_FLIGHT, draws.min(axis=1, keepdims=True))
            resting &= context.rng.random((size, 1)) < PARTIAL_FLIGHTS
            velocity[resting], position[resting] = 0, best[resting]
        position += np.clip(velocity, -TOP_SPEED, TOP_SPEED, out=velocity)
        outside = (position < 0) | (position > LARGEST_KEY)
        np.negative(velocity, out=velocity, where=outside)
        np.clip(1 - np.abs(1 - np.abs(position)), 0, LARGEST_KEY, out=position, where=outside)
        lost = np.isinf(state["costs"])
        position[lost] = context.rng.random((np.count_nonzero(lost), context.n_keys))
