"""Builds the arrays that the kernels need for loads, vehicles and sorters."""

import numpy as np

from rkodist.middlemile.kernel import layout
from rkodist.middlemile.kernel.layout import NO_SORTER, Freight
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import MAX_WAVES, Network
from rkodist.middlemile.model.sorters import BACKLOG_TOLERANCE, legs_into, working_slot_ends


def build_freight(network: Network) -> Freight:
    """Return the network's volumes, vehicles and sorters in the kernels' layout, with no truck loaded."""
    legs = np.zeros(network.n_legs, layout.LEG_FREIGHT)
    legs["starting"] = network.starting_volume
    legs["passing"] = network.passing_volume
    legs["vehicle_capacity"] = network.vehicle_capacity
    legs["vehicle_cost"] = network.vehicle_cost

    queued = legs_into(network, network.sorters)
    queued = queued[np.argsort(network.legs.destination[queued], kind="stable")]
    row = np.searchsorted(network.sorters, network.legs.destination[queued])
    legs["sorter"] = NO_SORTER
    legs["sorter"][queued] = row
    inbound = np.zeros(len(queued), layout.INBOUND_LEG)
    inbound["leg"] = queued
    inbound["lag"] = network.leg_lag[queued] % DAY

    sorters = np.zeros(len(network.sorters), layout.SORTER)
    sorters["leg_start"] = np.searchsorted(row, np.arange(len(sorters)))
    sorters["leg_end"] = np.searchsorted(row, np.arange(len(sorters)), side="right")
    sorters["transfer"] = network.transfer[network.sorters]
    if network.nodes.sorting is not None:
        set_sorting(sorters, network.nodes.sorting[network.sorters])

    n_trucks = network.n_legs * MAX_WAVES
    # A move logs its own trucks for their loads, and any truck into a sorter for its queue.
    most_logged = (layout.MAX_RELOCATIONS + 2 * len(queued)) * MAX_WAVES
    return Freight(
        legs=legs,
        sorters=sorters,
        inbound=inbound,
        loads=np.zeros(n_trucks),
        queue=np.zeros(n_trucks, np.uint8),
        log=np.zeros(most_logged, layout.TRUCK_CHANGE),
        scratch=np.zeros((3, DAY)),
    )


def set_sorting(sorters: np.ndarray, sorting: np.ndarray) -> None:
    """Write into each sorter's record the packages that it sorts in each slot."""
    working = sorting > 0
    sorters["sorting"] = sorting
    sorters["rate"] = sorting.max(axis=1)
    sorters["negligible"] = BACKLOG_TOLERANCE * sorting.sum(axis=1)
    sorters["worked_before"] = working.cumsum(axis=1) - working
    sorters["working_slot_ends"] = working_slot_ends(working)
