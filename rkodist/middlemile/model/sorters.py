"""The queue at each sort center that has a sort rate.

Packages are sorted first come, first served. Trucks bring their loads at their planned arrival, and every day is
like the one before.
"""

from typing import NamedTuple

import numpy as np

from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.loads import truck_loads
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan

# This share of what a sorter can sort in a day counts as nothing, since it is a rounding error.
BACKLOG_TOLERANCE = 1e-9


class Queues(NamedTuple):
    """The sorters' queues, with a row for each sorter and a column for each slot on the clock of its node."""

    node: np.ndarray
    arriving: np.ndarray  # packages
    waiting: np.ndarray  # packages that are not sorted yet, with those that arrive in the slot
    slots_to_sort: np.ndarray  # until all of those are sorted


def sorter_queues(network: Network, plan: Plan, nodes: np.ndarray | None = None) -> Queues:
    """Return the queues at these sorters, which must be in ascending order, or at all sorters."""
    nodes = network.sorters if nodes is None else nodes
    loads = truck_loads(network, plan, legs_into(network, nodes))
    row = np.searchsorted(nodes, network.legs.destination[loads.leg])
    arrival = (loads.slot + network.leg_lag[loads.leg]) % DAY
    arriving = np.bincount(row * DAY + arrival, loads.packages, len(nodes) * DAY).reshape(-1, DAY)
    sorting = np.zeros((0, DAY)) if network.nodes.sorting is None else network.nodes.sorting[nodes]

    # This is Lindley's recursion in closed form. A sorter that starts empty reaches its steady state on day two.
    surplus = np.tile(arriving - sorting, 2).cumsum(axis=1)
    left_over = surplus - np.minimum.accumulate(np.minimum(surplus, 0), axis=1)
    waiting = left_over[:, DAY - 1 : -1] + arriving
    return Queues(nodes, arriving, waiting, _slots_to_sort(waiting, sorting))


def legs_into(network: Network, nodes: np.ndarray) -> np.ndarray:
    """Return the legs that end at any of these nodes, in ascending order."""
    is_wanted = np.zeros(network.n_nodes, bool)
    is_wanted[nodes] = True
    return np.flatnonzero(is_wanted[network.legs.destination])


def queue_delays(network: Network, queues: Queues) -> tuple[np.ndarray, np.ndarray]:
    """Return the legs into these sorters, and by leg and departure the slots that the queue adds to the transfer."""
    legs = legs_into(network, queues.node)
    node = network.legs.destination[legs]
    arrival = (np.arange(DAY) + network.leg_lag[legs, None]) % DAY
    needed = queues.slots_to_sort[np.searchsorted(queues.node, node)[:, None], arrival]
    return legs, np.maximum(needed - network.transfer[node, None], 0)


def working_slot_ends(working: np.ndarray) -> np.ndarray:
    """Return by row when its first working slot ends, then its second, and so on through three days."""
    return np.argsort(~np.tile(working, 3), axis=1, kind="stable") + 1


def _slots_to_sort(waiting: np.ndarray, sorting: np.ndarray) -> np.ndarray:
    """Return by sorter and slot how many slots it takes to sort all the packages that are waiting then."""
    working = sorting > 0
    negligible = BACKLOG_TOLERANCE * sorting.sum(axis=1, keepdims=True)
    working_slots = np.ceil((waiting - negligible) / sorting.max(axis=1, keepdims=True)).astype(int)
    worked_before = working.cumsum(axis=1) - working
    last = np.maximum(worked_before + working_slots - 1, 0)
    done = np.take_along_axis(working_slot_ends(working), last, axis=1)
    return np.where(working_slots > 0, done - np.arange(DAY), 0)
