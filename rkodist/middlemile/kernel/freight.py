"""Keeps the trucks' loads and the sorters' queues up to date, as `model/loads.py` and `model/sorters.py` define them.

A move changes the queues only at the sorters that its trucks drive to. Each of those is computed anew from the
loads of its trucks, so rounding errors do not add up. The legs whose packages then stay longer or less long join
the legs of the move, and are rescored with them.
"""

import numpy as np

from rkodist.compiled.jit import inlined, subroutine
from rkodist.middlemile.kernel.layout import NO_SORTER, NO_TRUCK, Fleet, Freight, Move
from rkodist.middlemile.kernel.rules import wrap
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.loads import OVERLOAD_TOLERANCE
from rkodist.middlemile.model.network import MAX_WAVES

ARRIVING, SURPLUS, LOWEST = range(3)  # the rows of `Freight.scratch`


@inlined
def truck_load(slots: np.ndarray, freight: Freight, leg: int, truck: int) -> float:
    """Return the packages on a truck that runs."""
    slot = slots[truck]
    count = 0
    gap = DAY  # to the truck before it
    for other in range(leg * MAX_WAVES, (leg + 1) * MAX_WAVES):
        if slots[other] != NO_TRUCK:
            count += 1
            if other != truck:
                gap = min(gap, wrap(slot - slots[other]))
    volumes = freight.legs[leg]
    starting = volumes.starting[slot] - volumes.starting[wrap(slot - gap)]
    if gap > slot:  # the truck before it left yesterday
        starting += volumes.starting[DAY - 1]
    return starting + volumes.passing / count


@subroutine
def leg_cost(slots: np.ndarray, freight: Freight, leg: int) -> float:
    """Return what the vehicles of a leg's trucks cost."""
    vehicles = 0.0
    for truck in range(leg * MAX_WAVES, (leg + 1) * MAX_WAVES):
        if slots[truck] != NO_TRUCK:
            filled = truck_load(slots, freight, leg, truck) / freight.legs[leg].vehicle_capacity
            vehicles += max(1.0, np.ceil(filled - OVERLOAD_TOLERANCE))
    return vehicles * freight.legs[leg].vehicle_cost


@inlined
def _log_truck(freight: Freight, counters: np.record, truck: int) -> None:
    """Save a truck's load and queue in the undo log."""
    entry = freight.log[counters.n_logged_trucks]
    entry.truck = truck
    entry.load = freight.loads[truck]
    entry.queue = freight.queue[truck]
    counters.n_logged_trucks += 1


@inlined
def _update_loads(slots: np.ndarray, freight: Freight, counters: np.record, leg: int) -> None:
    for truck in range(leg * MAX_WAVES, (leg + 1) * MAX_WAVES):
        if slots[truck] != NO_TRUCK:
            _log_truck(freight, counters, truck)
            freight.loads[truck] = truck_load(slots, freight, leg, truck)


@inlined
def _fill_scratch(fleet: Fleet, freight: Freight, sorter: np.record, waves: int) -> float:
    """Follow a sorter through a day that it starts empty. Returns what is left at midnight.

    By Lindley's recursion, the backlog is the running surplus of arrivals over sorting, less its lowest value so far.
    """
    scratch = freight.scratch
    for slot in range(DAY):
        scratch[ARRIVING, slot] = 0.0
    for entry in range(sorter.leg_start, sorter.leg_end):
        inbound = freight.inbound[entry]
        for truck in range(inbound.leg * MAX_WAVES, inbound.leg * MAX_WAVES + waves):
            if fleet.slots[truck] != NO_TRUCK:
                scratch[ARRIVING, wrap(fleet.slots[truck] + inbound.lag)] += freight.loads[truck]
    surplus = 0.0
    lowest = 0.0
    for slot in range(DAY):
        scratch[SURPLUS, slot] = surplus
        scratch[LOWEST, slot] = lowest
        surplus += scratch[ARRIVING, slot] - sorter.sorting[slot]
        lowest = surplus if surplus < lowest else lowest
    return surplus - lowest


@inlined
def _queue_at(scratch: np.ndarray, sorter: np.record, overnight: float, arrival: int) -> int:
    """Return the slots for which a truck's packages queue beyond the transfer time."""
    backlog = scratch[SURPLUS, arrival] - min(scratch[LOWEST, arrival], -overnight)
    working_slots = int(np.ceil((backlog + scratch[ARRIVING, arrival] - sorter.negligible) / sorter.rate))
    if working_slots <= 0:
        return 0
    done = sorter.working_slot_ends[sorter.worked_before[arrival] + working_slots - 1]
    return max(0, done - arrival - sorter.transfer)


@inlined
def _passes_a_connection(fleet: Fleet, leg: np.record, slot: int, old: int, new: int, waves: int) -> bool:
    """Return whether an onward truck leaves between the times at which a truck's packages were and are ready."""
    sooner = min(old, new) % DAY
    for entry in range(leg.onward_start, leg.onward_end):
        link = fleet.links[entry]
        ready = wrap(wrap(slot + link.delay) + sooner)
        for truck in range(link.leg * MAX_WAVES, link.leg * MAX_WAVES + waves):
            if fleet.slots[truck] != NO_TRUCK and wrap(fleet.slots[truck] - ready) < abs(new - old):
                return True
    return False


@inlined
def _is_listed(move: Move, n_moved: int, leg: int) -> bool:
    is_listed = False
    for index in range(n_moved):
        is_listed |= move.legs[index] == leg
    return is_listed


@subroutine
def _update_sorter(fleet: Fleet, freight: Freight, move: Move, row: int, n_moved: int) -> None:
    """Store the queue of each truck into a sorter, and list the legs whose paths it may make faster or slower."""
    counters = move.counters[0]
    sorter = freight.sorters[row]
    waves = min(counters.max_waves, MAX_WAVES)
    overnight = _fill_scratch(fleet, freight, sorter, waves)
    for entry in range(sorter.leg_start, sorter.leg_end):
        inbound = freight.inbound[entry]
        matters = False
        for truck in range(inbound.leg * MAX_WAVES, inbound.leg * MAX_WAVES + waves):
            slot = fleet.slots[truck] + 0
            if slot == NO_TRUCK:
                continue
            old = freight.queue[truck] + 0
            new = _queue_at(freight.scratch, sorter, overnight, wrap(slot + inbound.lag))
            if new != old:
                _log_truck(freight, counters, truck)
                freight.queue[truck] = new
                # Where trucks run late, every slot of slack counts.
                matters = (
                    matters
                    or counters.times_vary
                    or _passes_a_connection(fleet, fleet.legs[inbound.leg], slot, old, new, waves)
                )
        if matters and not _is_listed(move, n_moved, inbound.leg):
            move.legs[counters.n_legs] = inbound.leg
            counters.n_legs += 1


@subroutine
def update_queues(fleet: Fleet, freight: Freight, move: Move) -> None:
    """Update the sorters that the legs in `move.legs` drive to, and add the legs that this affects."""
    counters = move.counters[0]
    n_moved = counters.n_legs + 0
    for index in range(n_moved):
        leg = move.legs[index] + 0
        if freight.legs[leg].sorter != NO_SORTER:
            _update_loads(fleet.slots, freight, counters, leg)
            freight.sorters[freight.legs[leg].sorter].is_stale = True
    for index in range(n_moved):
        row = freight.legs[move.legs[index]].sorter + 0
        if row != NO_SORTER and freight.sorters[row].is_stale:
            freight.sorters[row].is_stale = False
            _update_sorter(fleet, freight, move, row, n_moved)


@inlined
def compute_all_queues(fleet: Fleet, freight: Freight, move: Move) -> None:
    """Compute every sorter's loads and queues from scratch."""
    counters = move.counters[0]
    for row in range(len(freight.sorters)):
        # There is nothing to undo, so each sorter may write over the logs of the one before it.
        counters.n_logged_trucks = 0
        counters.n_legs = 0
        for entry in range(freight.sorters[row].leg_start, freight.sorters[row].leg_end):
            _update_loads(fleet.slots, freight, counters, freight.inbound[entry].leg + 0)
        _update_sorter(fleet, freight, move, row, np.int64(0))  # type: ignore[arg-type]


@inlined
def restore_queues(freight: Freight, counters: np.record) -> None:
    """Restore the loads and queues from the undo log."""
    for index in range(counters.n_logged_trucks - 1, -1, -1):
        entry = freight.log[index]
        freight.loads[entry.truck] = entry.load
        freight.queue[entry.truck] = entry.queue
