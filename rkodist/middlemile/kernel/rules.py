"""Incremental checks of the rules, for one truck at a time. Removing a truck never breaks a rule."""

import numpy as np

from rkodist.compiled.jit import inlined, subroutine
from rkodist.compiled.rng import RngState, below
from rkodist.middlemile.kernel.layout import NO_TRUCK, Fleet
from rkodist.middlemile.model.clock import DAY, HOUR
from rkodist.middlemile.model.network import MAX_WAVES

NO_BLOCKER = -1


@inlined
def wrap(slot: int) -> int:
    """Return the slot of the day, for a time at most one day off."""
    slot += DAY if slot < 0 else 0
    return np.uint8(slot - DAY if slot >= DAY else slot) + 0  # type: ignore[return-value]


@inlined
def leg_of(truck: int) -> int:
    return np.uint32(truck) // MAX_WAVES  # type: ignore[return-value]


@inlined
def _use_dock(dock: np.record, slot: int, trucks: int) -> None:
    dock.slot_room[slot] -= trucks
    if slot >= HOUR - 1:  # away from midnight the entries are contiguous, so the loop vectorizes
        for back in range(HOUR):
            dock.hour_room[np.uint64(slot - back)] -= trucks
    else:
        for back in range(HOUR):
            dock.hour_room[wrap(slot - back)] -= trucks


@inlined
def _dock_has_room(dock: np.record, slot: int) -> bool:
    room = dock.slot_room[slot]
    for back in range(HOUR):
        room = min(room, dock.hour_room[slot - back])  # a negative index wraps around midnight
    return room > 0


@inlined
def _ready_offset(shift: np.record, arrival: int) -> int:
    """Return the slot of the shift from which a truck that arrives then can be sorted."""
    offset = wrap(arrival - shift.start)
    return offset + 1 if offset <= shift.last_arrival else 0


@subroutine
def _use_capacity(leg: np.record, docks: np.ndarray, shifts: np.ndarray, slot: int, trucks: int) -> None:
    """Take `trucks` (1, or -1 to give it back) from the room at both docks and from the station's labor."""
    arrival = wrap(slot + leg.lag)
    _use_dock(docks[leg.out_dock], slot, trucks)
    _use_dock(docks[leg.in_dock], arrival, trucks)
    if leg.shift >= 0:
        shift = shifts[leg.shift]
        volume = trucks * leg.volume
        for offset in range(_ready_offset(shift, arrival) + 1):
            shift.slack[offset] -= volume


@inlined
def place_truck(fleet: Fleet, truck: int, slot: int) -> None:
    """Put a removed truck at a slot, without checking that it fits."""
    fleet.slots[truck] = slot
    if slot != NO_TRUCK:
        _use_capacity(fleet.legs[leg_of(truck)], fleet.docks, fleet.shifts, np.int64(slot), np.int64(1))  # type: ignore[arg-type]


@inlined
def remove_truck(fleet: Fleet, truck: int) -> None:
    """Take a truck out of the plan, and give back its room at the docks and in the sort shift."""
    slot = fleet.slots[truck]
    if slot != NO_TRUCK:
        _use_capacity(fleet.legs[leg_of(truck)], fleet.docks, fleet.shifts, np.int64(slot), np.int64(-1))  # type: ignore[arg-type]
        fleet.slots[truck] = NO_TRUCK


@inlined
def _first_short_offset(fleet: Fleet, leg: np.record) -> int:
    """Return the first slot of the shift from which the leg's volume could not be sorted any more."""
    if leg.shift < 0:
        return DAY + 1
    shift = fleet.shifts[leg.shift]
    offset = 0
    while shift.slack[offset] >= leg.volume:  # the last entry is negative
        offset += 1
    return offset


@inlined
def _too_close(fleet: Fleet, truck: int, slot: int) -> int:
    """Return a truck of the same leg that leaves too near `slot`, or NO_BLOCKER."""
    leg = fleet.legs[leg_of(truck)]
    first = leg_of(truck) * MAX_WAVES
    for other in range(first, first + leg.waves):
        gap = abs(fleet.slots[other] - slot)
        if gap < DAY and min(gap, DAY - gap) < leg.spacing:
            return other
    return NO_BLOCKER


@inlined
def nearest_fit(fleet: Fleet, truck: int, slot: int, step: int, reach: int) -> int:
    """Return the first of `reach` slots, from `slot` by `step`, at which a removed truck fits, or NO_TRUCK."""
    leg = fleet.legs[leg_of(truck)]
    short = _first_short_offset(fleet, leg)
    if step < 0 and reach == DAY and leg.shift >= 0 and short > 0:
        too_late = max(0, _ready_offset(fleet.shifts[leg.shift], wrap(slot + leg.lag)) - short + 1)
        slot = wrap(slot - too_late) + 0
        reach = reach - too_late
    for _ in range(reach):
        arrival = wrap(slot + leg.lag)
        if (
            leg.allowed[slot]
            and (leg.shift < 0 or _ready_offset(fleet.shifts[leg.shift], arrival) < short)
            and _dock_has_room(fleet.docks[leg.out_dock], slot)
            and _dock_has_room(fleet.docks[leg.in_dock], arrival)
            and _too_close(fleet, truck, slot) == NO_BLOCKER
        ):
            return slot
        slot = wrap(slot + step)
    return NO_TRUCK


@inlined
def dock_time(fleet: Fleet, truck: int, slot: int, inbound: bool) -> int:
    """Return the slot in which a truck that leaves at `slot` uses its inbound or its outbound dock."""
    return wrap(slot + fleet.legs[leg_of(truck)].lag) if inbound else slot


@inlined
def _truck_between(
    fleet: Fleet, dock: np.record, inbound: bool, start: int, length: int, rng: RngState
) -> int:
    """Return a random movable truck that uses a dock in the `length` slots from `start`, or NO_BLOCKER."""
    count = dock.truck_end - dock.truck_start + 0
    index = below(rng, count)
    for _ in range(count):
        index = index + 1 if index + 1 < count else 0
        truck = fleet.dock_trucks[dock.truck_start + index]
        slot = fleet.slots[truck]
        if slot != NO_TRUCK and not fleet.locked[truck]:  # noqa: SIM102
            if wrap(dock_time(fleet, truck, slot, inbound) - start) < length:
                return truck
    return NO_BLOCKER


@inlined
def _full_span(dock: np.record, slot: int) -> tuple[int, int]:
    """Return the start and length of a slot or hour that contains `slot` and is full. The length is 0 if none is."""
    if dock.slot_room[slot] <= 0:
        return slot, 1
    for back in range(HOUR):
        if dock.hour_room[wrap(slot - back)] <= 0:
            return wrap(slot - back), HOUR
    return slot, 0


@inlined
def blocker(fleet: Fleet, truck: int, slot: int, rng: RngState) -> tuple[int, bool]:
    """Return a truck that keeps a removed truck out of `slot`, and whether the conflict is at the destination."""
    leg = fleet.legs[leg_of(truck)]
    sibling = _too_close(fleet, truck, slot)
    if sibling != NO_BLOCKER:
        return (NO_BLOCKER if fleet.locked[sibling] else sibling), False
    inbound = False
    start, length = _full_span(fleet.docks[leg.out_dock], slot)
    if length == 0:
        inbound = True
        start, length = _full_span(fleet.docks[leg.in_dock], wrap(slot + leg.lag))
    if length == 0 and leg.shift >= 0:
        shift = fleet.shifts[leg.shift]
        short = _first_short_offset(fleet, leg)
        start = wrap(shift.start + short - 1)
        length = DAY if short == 0 else shift.last_arrival + 2 - short
    dock = fleet.docks[leg.in_dock if inbound else leg.out_dock]
    return _truck_between(fleet, dock, inbound, start, length, rng), inbound


@inlined
def count_violations(fleet: Fleet) -> int:
    """Return the number of violations as the referee counts them, for trucks on distinct and open slots."""
    broken = 0
    for dock in fleet.docks:
        for slot in range(DAY):
            broken += int(dock.slot_room[slot] < 0) + int(dock.hour_room[slot] < 0)
    for shift in fleet.shifts:
        backlog = False
        for offset in range(DAY + 1):
            backlog |= shift.slack[offset] < 0
        broken += backlog
    for truck in range(len(fleet.slots)):
        if fleet.slots[truck] != NO_TRUCK:
            for other in range(leg_of(truck) * MAX_WAVES, truck):
                gap = abs(fleet.slots[other] - fleet.slots[truck])
                broken += gap < DAY and min(gap, DAY - gap) < fleet.legs[leg_of(truck)].spacing
    return broken
