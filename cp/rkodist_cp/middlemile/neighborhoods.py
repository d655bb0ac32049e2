"""Neighborhoods: sets of legs to re-solve together.

Each grows from one leg, and legs that carry more demand start more of them. The kinds free these legs:

- `stations`: those into a node, then into the nodes that share an origin with it.
- `departures`: those out of a node, then out of the nodes that share a destination with it.
- `sort_center`: those into and out of a sort center that are linked by paths.
- `routes`: those on one leg's paths, and the legs that block them.
- `region`: those that block a leg's preferred slot, those that block theirs, and so on.

Under a cap on changes, a few changed legs join each neighborhood, so that one change can replace another.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rkodist.middlemile.model.clock import DAY, HOUR, slots_apart
from rkodist.middlemile.model.network import INBOUND, OUTBOUND
from rkodist.middlemile.model.ragged import spans
from rkodist_cp.middlemile.candidates import TIE_BREAK, slot_scores
from rkodist_cp.middlemile.task import ScoredPlan, Task

# A neighborhood's size is the number of paths over each of its legs, plus this much a leg.
LEG_SIZE = 15


class FirstLegs:
    """Takes turns among the legs that neighborhoods grow from. Legs with more demand get more turns."""

    def __init__(self, task: Task, memory: dict[str, np.ndarray]) -> None:
        self.memory = {"visits": np.array(memory.get("visits", np.zeros(task.network.n_legs)), float)}
        weight = task.leg_weight
        self._priority = np.sqrt(weight + 0.01 * (weight.mean() or 1.0))

    def choose(self, rng: np.random.Generator, busy: np.ndarray) -> int:
        """Return the leg whose turn it is, of those that are not `busy`."""
        visits = self.memory["visits"]
        turn = (visits + rng.random(len(busy))) / self._priority
        leg = int(np.where(busy, np.inf, turn).argmin())
        visits[leg] += 1
        return leg


@dataclass(frozen=True, eq=False)
class NeighborhoodContext:
    """The task, plan, domains and generator from which a neighborhood is grown, with the queries that kinds share."""

    task: Task
    incumbent: ScoredPlan
    domains: np.ndarray
    rng: np.random.Generator

    def at_dock(self, leg: int, side: int) -> np.ndarray:
        """Return the legs that share a leg's outbound or inbound dock, itself included."""
        return self.task.legs_at[side][self.task.network.legs.ends[side][leg]]

    def nearest(self, leg: int, side: int, slot: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the legs at one of a leg's docks, and how many slots they are from its truck if that left at `slot`.

        The nearest come first. A leg without a truck has the distance 0.
        """
        others = self.at_dock(leg, side)
        lags = self.task.network.leg_lag
        lag = (lags[others] - lags[leg]) * (side == INBOUND)
        gap = slots_apart(np.arange(DAY) + lag[:, None], slot)
        trucks = self.incumbent.plan[others]
        distance = np.where(trucks, gap, DAY).min(axis=1) * trucks.any(axis=1)
        order = np.argsort(distance + self.rng.random(len(others)))
        return others[order], distance[order]

    def preferred_slot(self, leg: int) -> int:
        """Return a slot that would score well for the leg if there were no dock limits."""
        score, lateness = slot_scores(self.task, self.incumbent, np.array([leg]), self.rng)
        return int(np.where(self.domains[leg], score[0] + TIE_BREAK * lateness[0], -1.0).argmax())

    def connected(self, leg: int) -> np.ndarray:
        """Return the legs on a leg's paths, in a random order that favors those with more shared demand."""
        task = self.task
        paths = self.task.network.paths
        over = task.path_of_entry[task.entries_of_leg[leg]]
        entry, owner = spans(paths.offsets, over)
        legs, index = np.unique(paths.legs[entry], return_inverse=True)
        shared = np.bincount(index, task.path_weight[over][owner], len(legs))
        return legs[np.argsort(-shared / self.rng.exponential(size=len(legs)))]


def stations(context: NeighborhoodContext, leg: int) -> Iterator[int]:
    """Yield the legs into a leg's destination, then into the nodes that compete with it for the origin's dock."""
    for other in [leg, *context.nearest(leg, OUTBOUND, context.preferred_slot(leg))[0]]:
        yield from context.nearest(other, INBOUND, context.preferred_slot(other))[0]


def departures(context: NeighborhoodContext, leg: int) -> Iterator[int]:
    """Yield the legs out of a leg's origin, then out of the nodes that compete with it for the destination's dock."""
    for other in [leg, *context.nearest(leg, INBOUND, context.preferred_slot(leg))[0]]:
        yield from context.nearest(other, OUTBOUND, context.preferred_slot(other))[0]


def sort_center(context: NeighborhoodContext, leg: int) -> Iterator[int]:
    """Yield the legs into and out of the sort centers at a leg's ends that are linked to it by paths."""
    legs = context.task.network.legs
    queue = [leg]
    ends = [legs.origin[leg], legs.destination[leg]]
    for member in queue:
        linked = context.connected(member)
        linked = linked[np.isin(legs.origin[linked], ends) | np.isin(legs.destination[linked], ends)]
        new = [other for other in linked.tolist() if other not in queue]
        queue += new
        yield from new


def routes(context: NeighborhoodContext, leg: int) -> Iterator[int]:
    """Yield the legs on a leg's paths, each with the legs that block its preferred slot."""
    for other in context.connected(leg):
        yield other
        yield from _blockers(context, other)


def region(context: NeighborhoodContext, leg: int) -> Iterator[int]:
    """Yield the legs that block a leg's preferred slot, those that block theirs, and so on."""
    queue = [leg]
    for member in queue:
        new = [other for other in dict.fromkeys(_blockers(context, member)) if other not in queue]
        queue += new
        yield from new


def _blockers(context: NeighborhoodContext, leg: int) -> Iterator[int]:
    """Yield up to two legs at each of a leg's docks that are within an hour of its preferred slot."""
    slot = context.preferred_slot(leg)
    for side in (OUTBOUND, INBOUND):
        others, distance = context.nearest(leg, side, slot)
        yield from others[(distance < HOUR) & (others != leg)][:2].tolist()


KINDS: tuple[Callable[[NeighborhoodContext, int], Iterator[int]], ...] = (
    stations,
    departures,
    sort_center,
    routes,
    region,
)


def size_of(task: Task, legs: np.ndarray | int) -> int:
    """Return the size of a neighborhood of these legs, as `LEG_SIZE` defines it."""
    offsets = task.entries_of_leg.offsets
    return int(np.sum(LEG_SIZE + offsets[legs + 1] - offsets[legs]))


def grow(context: NeighborhoodContext, kind: int, leg: int, size: float) -> np.ndarray:
    """Return the legs of a neighborhood that grows from `leg` until it reaches `size`.

    It has at least two legs, if its kind yields a second.
    """
    chosen = {leg}
    total = size_of(context.task, leg)
    for other in map(int, KINDS[kind](context, leg)):
        if other not in chosen:
            chosen.add(other)
            total += size_of(context.task, other)
            if total >= size:
                break
    # Under a cap on changes, a new one may have to replace an old one anywhere in the network.
    changed = context.incumbent.changed
    chosen.update(
        context.rng.choice(changed, min(len(changed), 1 + len(chosen) // 4), replace=False).tolist()
    )
    return np.array(sorted(chosen))
