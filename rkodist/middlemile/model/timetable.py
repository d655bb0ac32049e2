"""The latest departures with which a path's packages are delivered on day 0.

This is the one place in the model that says how long packages stay at a node, and which truck they then catch.
An entry is one leg of one path: a position in ``network.paths.legs``.
"""

from __future__ import annotations

import copy

import numpy as np

from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan, trucks_of
from rkodist.middlemile.model.sorters import queue_delays, sorter_queues

NO_TRUCK_WAIT = 30_000  # a leg without a truck makes packages wait at least this long, so they cover nothing


class Timetable:
    """A plan, with the delays that its trucks cause each other at the sorters.

    Times are on the clock of a leg's origin, and trucks take their planned time.

    Attributes
    ----------
    queue
        By leg and departure: the slots for which a truck's packages queue, beyond the transfer time. For a slot
        without a truck, it is the queue that one more package would find.
    wait
        By leg and slot: the slots since the last usable truck left. A truck is usable if its packages are ready as
        early as those of a truck that left then and met no queue.
    """

    def __init__(self, network: Network, plan: Plan) -> None:
        self.network = network
        self.plan = plan.copy()
        self.queue = np.zeros(plan.shape, np.int16)
        self.wait = waits(plan)
        self.update_queues(network.sorters)

    def copy(self) -> Timetable:
        other = copy.copy(self)
        other.plan = self.plan.copy()
        other.queue = self.queue.copy()
        other.wait = self.wait.copy()
        return other

    def set_trucks(self, legs: np.ndarray, trucks: np.ndarray) -> np.ndarray:
        """Replace the trucks of these legs. Return the legs, and any others whose packages now queue differently."""
        self.plan[legs] = trucks
        self.wait[legs] = waits(self.plan[legs], self.queue[legs])
        sorters = np.intersect1d(self.network.legs.destination[legs], self.network.sorters)
        return np.union1d(legs, self.update_queues(sorters))

    def update_queues(self, sorters: np.ndarray) -> np.ndarray:
        """Compute the queues at these sorters anew. Returns the legs whose packages now queue differently."""
        if not len(sorters):
            return sorters
        legs, queue = queue_delays(self.network, sorter_queues(self.network, self.plan, sorters))
        changed = legs[((queue != self.queue[legs]) & self.plan[legs]).any(axis=1)]
        self.queue[legs] = queue
        self.wait[changed] = waits(self.plan[changed], self.queue[changed])
        return changed

    def stay(self, entry: np.ndarray, departure: np.ndarray) -> np.ndarray:
        """Return the slots from the arrival of each entry's truck until its packages are ready."""
        return self.network.entry_stay[entry] + self.queue[self.network.paths.legs[entry], departure % DAY]

    def ready(self, entry: np.ndarray, departure: np.ndarray) -> np.ndarray:
        """Return when the packages of each entry's truck are ready, on the clock of the leg's destination."""
        return departure + self.network.leg_lag[self.network.paths.legs[entry]] + self.stay(entry, departure)

    def last_truck(self, entry: np.ndarray, ready_by: np.ndarray) -> np.ndarray:
        """Return the last departure on each entry's leg whose packages are ready by then."""
        deadline = ready_by - self.network.entry_delay[entry]
        # NumPy divides by a constant several times faster than it takes a remainder.
        return deadline - self.wait.take((self.network.paths.legs[entry] - deadline // DAY) * DAY + deadline)

    def latest_departures(self, paths: np.ndarray | None = None) -> np.ndarray:
        """Return by entry the last truck that meets the cutoff of day 0. With `paths`, other entries are 0."""
        network = self.network
        offsets = network.paths.offsets
        departures = np.zeros(len(network.paths.legs), int)
        every = np.arange(network.n_paths) if paths is None else paths
        path = every
        entry = offsets[path + 1] - 1
        time = network.nodes.cutoff[network.path_station[path]]
        while len(path):
            departures[entry] = self.last_truck(entry, time)
            goes_on = entry > offsets[path]
            time = departures[entry[goes_on]]
            path = path[goes_on]
            entry = entry[goes_on] - 1

        # A path that takes no time could meet a cutoff at 24:00 with a truck that belongs to the next day.
        late = every[departures[offsets[every]] > network.last_start[every]]
        last = network.last_start[late]
        since_truck = waits(self.plan[network.paths.legs[offsets[late]]])
        departures[offsets[late]] = last - since_truck[np.arange(len(late)), last % DAY]
        return departures

    def first_departures(self, paths: np.ndarray) -> np.ndarray:
        """Return the last truck out of each path's warehouse that is delivered on day 0, on the station's clock."""
        network = self.network
        return self.latest_departures(paths)[network.paths.offsets[paths]] + network.path_shift[paths]

    def leads(self, paths: np.ndarray, departures: np.ndarray) -> np.ndarray:
        """Return the lead of each path, given its first departure on the station's clock."""
        network = self.network
        return network.nodes.processing[network.path_warehouse[paths]] - departures

    def with_truck_in_each_slot(
        self, entry: np.ndarray, ready_by: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Try a truck in each slot on each entry's leg, while all other trucks and the queues stay as they are.

        Returns two tables by entry and slot. The first is when that truck last leaves for its packages to be ready
        by then. The second is when they then leave the path's warehouse, on its own clock.
        """
        network = self.network
        deadline = (ready_by - network.entry_delay[entry])[:, None] - self.queue[network.paths.legs[entry]]
        since = (deadline - np.arange(DAY)).astype(np.int32)
        own = since // DAY * DAY + np.arange(DAY, dtype=np.int32)
        first = own.copy()
        depth = entry - network.paths.offsets[network.paths.path_of_entry[entry]]
        for back in range(1, depth.max(initial=0) + 1):
            fed = np.flatnonzero(depth >= back)
            first[fed] = self.last_truck(entry[fed, None] - back, first[fed])
        return own, first


def waits(plan: Plan, queue: np.ndarray | None = None) -> np.ndarray:
    """Return by leg and slot how long ago the last truck left.

    With `queue`, a truck becomes usable only that many slots after it leaves. Its wait still counts from its
    departure.
    """
    slots = np.arange(DAY, dtype=np.int16)
    if queue is None:
        left_at = np.where(plan, slots, np.int16(-NO_TRUCK_WAIT))
    else:
        leg, slot = trucks_of(plan)
        counts_from = (slot + queue[leg, slot]) % DAY
        left_at = np.full(plan.shape, -NO_TRUCK_WAIT, np.int16)
        np.maximum.at(left_at, (leg, counts_from), counts_from - queue[leg, slot])
    last_today = np.maximum.accumulate(left_at, axis=1)
    return slots - np.maximum(last_today, last_today[:, -1:] - DAY)
