"""Sets of legs that are worth re-solving together. Each kind grows from one leg."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rkodist.middlemile.model.clock import DAY, HOUR, slots_apart
from rkodist.middlemile.model.network import INBOUND, OUTBOUND
from rkodist.middlemile.model.ragged import spans
from rkodist_cp.candidates import TIE_BREAK, slot_scores
from rkodist_cp.task import Standing, Task

# A neighborhood's size is the number of paths over each of its legs, plus this much a leg.
LEG_SIZE = 15


@dataclass(frozen=True, eq=False)
class Surroundings:
    task: Task
    standing: Standing
    domains: np.ndarray
    rng: np.random.Generator

    def at_dock(self, leg: int, side: int) -> np.ndarray:
        return self.task.legs_at[side][self.task.network.legs.ends[side][leg]]

    def nearest(self, leg: int, side: int, slot: int) -> tuple[np.ndarray, np.ndarray]:
        """The legs at one of a leg's docks, nearest first to a departure at `slot`, and how near."""
        others, transit = self.at_dock(leg, side), self.task.network.legs.transit
        lag = (transit[others] - transit[leg]) * (side == INBOUND)
        gap = slots_apart(np.arange(DAY) + lag[:, None], slot)
        trucks = self.standing.plan[others]
        distance = np.where(trucks, gap, DAY).min(axis=1) * trucks.any(axis=1)
        order = np.argsort(distance + self.rng.random(len(others)))
        return others[order], distance[order]

    def wish(self, leg: int) -> int:
        """A slot at which the leg would do well if it had the docks to itself."""
        score, lateness = slot_scores(self.task, self.standing, np.array([leg]), self.rng)
        return int(np.where(self.domains[leg], score[0] + TIE_BREAK * lateness[0], -1.0).argmax())

    def connected(self, leg: int) -> np.ndarray:
        """The legs on a leg's paths, in a random order that favors those with more shared demand."""
        task, paths = self.task, self.task.network.paths
        over = task.path_of_entry[task.entries_of_leg[leg]]
        entry, owner = spans(paths.offsets, over)
        legs, index = np.unique(paths.legs[entry], return_inverse=True)
        shared = np.bincount(index, task.path_weight[over][owner], len(legs))
        return legs[np.argsort(-shared / self.rng.exponential(size=len(legs)))]


def stations(around: Surroundings, leg: int) -> Iterator[int]:
    """All legs into a node, then into the nodes that compete with it for the origin's dock."""
    for other in [leg, *around.nearest(leg, OUTBOUND, around.wish(leg))[0]]:
        yield from around.nearest(other, INBOUND, around.wish(other))[0]


def departures(around: Surroundings, leg: int) -> Iterator[int]:
    """The legs out of a node, then out of the nodes that compete with it at the destination."""
    for other in [leg, *around.nearest(leg, INBOUND, around.wish(leg))[0]]:
        yield from around.nearest(other, OUTBOUND, around.wish(other))[0]


def sort_center(around: Surroundings, leg: int) -> Iterator[int]:
    """Legs into and out of the sort centers at a leg's ends, linked by their paths."""
    legs, queue = around.task.network.legs, [leg]
    ends = [legs.origin[leg], legs.destination[leg]]
    for member in queue:
        linked = around.connected(member)
        linked = linked[np.isin(legs.origin[linked], ends) | np.isin(legs.destination[linked], ends)]
        new = [other for other in linked.tolist() if other not in queue]
        queue += new
        yield from new


def routes(around: Surroundings, leg: int) -> Iterator[int]:
    """The legs on a leg's paths, each with the trucks that are in its way."""
    for other in around.connected(leg):
        yield other
        yield from _in_the_way(around, other)


def region(around: Surroundings, leg: int) -> Iterator[int]:
    """The trucks in a leg's way, those in theirs, and so on."""
    queue = [leg]
    for member in queue:
        new = [other for other in dict.fromkeys(_in_the_way(around, member)) if other not in queue]
        queue += new
        yield from new


def _in_the_way(around: Surroundings, leg: int) -> Iterator[int]:
    slot = around.wish(leg)
    for side in (OUTBOUND, INBOUND):
        others, distance = around.nearest(leg, side, slot)
        yield from others[(distance < HOUR) & (others != leg)][:2].tolist()


KINDS: tuple[Callable[[Surroundings, int], Iterator[int]], ...] = (
    stations,
    departures,
    sort_center,
    routes,
    region,
)


def size_of(task: Task, legs: np.ndarray | int) -> int:
    offsets = task.entries_of_leg.offsets
    return int(np.sum(LEG_SIZE + offsets[legs + 1] - offsets[legs]))


def grow(around: Surroundings, kind: int, leg: int, size: float) -> np.ndarray:
    """At least two legs where there are two, and then more until they reach `size`."""
    chosen, total = {leg}, size_of(around.task, leg)
    for other in map(int, KINDS[kind](around, leg)):
        if other not in chosen:
            chosen.add(other)
            total += size_of(around.task, other)
            if total >= size:
                break
    # Under a cap on changes, a new one may have to replace an old one anywhere in the network.
    changed = around.standing.changed
    chosen.update(around.rng.choice(changed, min(len(changed), 1 + len(chosen) // 4), replace=False).tolist())
    return np.array(sorted(chosen))
