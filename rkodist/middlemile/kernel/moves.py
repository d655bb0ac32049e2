"""Move operators. Each starts from one truck and writes relocations, without changing the plan."""

import numpy as np

from rkodist.compiled.jit import inlined
from rkodist.compiled.rng import RngState, below, uniform
from rkodist.middlemile.kernel.ejection_chain import EARLIER, EXACT, LATER, add_relocation
from rkodist.middlemile.kernel.layout import (
    BUFFER_QUANTILES,
    HORIZON,
    NO_TRUCK,
    Delays,
    Fleet,
    Move,
    PlanState,
)
from rkodist.middlemile.kernel.rules import dock_time, leg_of, wrap
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import MAX_WAVES

NUDGE, JUMP, MEET_ONWARD, WAIT_FOR_FEEDER, CANCEL, REVERT = range(6)
DRAG, DRAG_TO_MEET, ALIGN_PATH, SLIDE_NODE, REQUEUE = range(6, 11)
N_KINDS = 11
MAX_DRAGGED = 24
# The work of reordering a station's arrivals grows with the square of their number. At a station with more trucks
# than this, the move is tried so much more rarely that it costs the same on average.
USUAL_ARRIVALS = 16


@inlined
def _random_truck(fleet: Fleet, leg: int, rng: RngState) -> int:
    return leg * MAX_WAVES + below(rng, fleet.legs[leg].waves)


@inlined
def _small_shift(rng: RngState) -> int:
    """Return a random shift of 1 to 16 slots in either direction, with small ones the most likely."""
    size = 1 + below(rng, 1 << below(rng, 5))
    return size if below(rng, 2) else -size


@inlined
def _lateness(delays: Delays | None, leg: int, rng: RngState) -> int:
    """Return a random one of the leg's buffers for delays, or 0 with certain transit times."""
    if delays is None:
        return 0
    return delays.legs[leg].buffers[below(rng, len(BUFFER_QUANTILES))]


@inlined
def _buffer(state: PlanState, truck: int, rng: RngState) -> int:
    """Return how many slots to leave for a truck's delay on the road, and for its queue at a sorter."""
    slots = _lateness(state.delays, leg_of(truck), rng)
    if len(state.freight.sorters):
        slots = min(DAY - 1, slots + state.freight.queue[truck])
    return slots


@inlined
def _cutoff_departure(state: PlanState, leg: int, rng: RngState) -> int:
    """Return the departure that just meets the station's cutoff, with a buffer for delays."""
    return wrap(state.fleet.legs[leg].cutoff_departure - _lateness(state.delays, leg, rng))


@inlined
def _deadline(state: PlanState, delays: Delays | None, index: int, rng: RngState) -> int:
    """Return a suffix's latest departure. With varying transit times, it is a random one of the candidates."""
    if delays is None:
        return state.journeys.suffixes[index].time
    times = delays.deadlines[delays.row[index]].time
    time = times[below(rng, state.move.counters[0].max_waves)]
    return HORIZON + (time if time >= 0 else times[0])


@inlined
def _random_suffix(state: PlanState, leg: np.record, rng: RngState) -> int:
    return state.journeys.on_leg[leg.suffix_start + below(rng, leg.suffix_end - leg.suffix_start)]


@inlined
def _meeting_slot(state: PlanState, truck: int, onward: bool, rng: RngState) -> int:
    """Return the departure that just makes a connection or the cutoff, or that just waits for a feeder."""
    fleet = state.fleet
    leg = fleet.legs[leg_of(truck)]
    start, end = (leg.onward_start, leg.onward_end) if onward else (leg.feeder_start, leg.onward_start)
    if start == end:
        return _cutoff_departure(state, leg_of(truck) + 0, rng) if leg.cutoff_departure >= 0 else NO_TRUCK
    link = fleet.links[start + below(rng, end - start)]
    other = _random_truck(fleet, link.leg, rng)
    slot = fleet.slots[other]
    if slot == NO_TRUCK:
        return NO_TRUCK
    delay = wrap(link.delay + _buffer(state, truck + 0 if onward else other, rng))
    return wrap(slot - delay if onward else slot + delay)


@inlined
def _shift_between(old: int, new: int) -> int:
    """Return the signed shift from one slot to another, the shorter way around the clock."""
    return wrap(new - old + DAY // 2) - DAY // 2


@inlined
def _drag_connections(state: PlanState, temperature: float, rng: RngState) -> None:
    """Extend the move to the trucks whose connections with the moved ones would break or gain slack."""
    fleet = state.fleet
    move = state.move
    weakest = temperature * 4.0 ** (3.0 * uniform(rng) - 0.5)
    follow = below(rng, 4)
    may_eject = below(rng, 2) == 0
    index = 0
    while index < move.counters[0].n_relocations < MAX_DRAGGED:
        relocation = move.relocations[index]
        index += 1
        shift = _shift_between(relocation.old, relocation.slot)
        leg = fleet.legs[leg_of(relocation.truck)]
        for entry in range(leg.feeder_start, leg.onward_end if shift > 0 else leg.onward_start):
            link = fleet.links[entry]
            feeds = entry < leg.onward_start
            for other in range(link.leg * MAX_WAVES, link.leg * MAX_WAVES + fleet.legs[link.leg].waves):
                slot = fleet.slots[other]
                if slot == NO_TRUCK:
                    continue
                slack = wrap(wrap(relocation.old - slot if feeds else slot - relocation.old) - link.delay)
                slack = max(0, slack - _buffer(state, other if feeds else relocation.truck + 0, rng))
                if feeds and shift > 0:
                    pull = shift if slack < follow else 0
                else:
                    pull = max(0, abs(shift) - slack) * (-1 if feeds else 1)
                if pull != 0 and link.weight > weakest * uniform(rng):
                    add_relocation(
                        fleet, move, other, wrap(slot + pull), EARLIER if feeds else LATER, may_eject
                    )


@inlined
def _align_path(state: PlanState, truck: int, rng: RngState) -> None:
    """Retime a truck and those before it on one path, so that the path never waits."""
    fleet = state.fleet
    suffixes = state.journeys.suffixes
    leg = fleet.legs[leg_of(truck)]
    if leg.suffix_start == leg.suffix_end:
        return
    index = _random_suffix(state, leg, rng) + 0
    time = _deadline(state, state.delays, suffixes[index].onward, rng)
    may_eject = below(rng, 2) == 0
    while True:
        suffix = suffixes[index]
        time -= suffix.delay + _buffer(state, truck + 0, rng)
        if time < 0:
            return
        add_relocation(fleet, state.move, truck, (time + suffix.to_origin) % DAY, EARLIER, may_eject)
        if suffix.end == index + 1:
            return
        feeder = index + 1 + below(rng, suffix.end - index - 1)
        while suffixes[feeder].onward != index:
            feeder = suffixes[feeder].onward
        index = feeder
        truck = _random_truck(fleet, suffixes[index].leg, rng)


@inlined
def _slide_node(fleet: Fleet, move: Move, truck: int, rng: RngState) -> None:
    """Shift the trucks that use one end of this truck's leg at about the same time."""
    inbound = below(rng, 2) == 0
    leg = fleet.legs[leg_of(truck)]
    node = (leg.in_dock if inbound else leg.out_dock) // 2
    span = 4 + below(rng, 32)
    start = wrap(dock_time(fleet, truck, fleet.slots[truck] + 0, inbound) - below(rng, span))
    shift = _small_shift(rng)
    for side in range(2):
        dock = fleet.docks[2 * node + side]
        for entry in range(dock.truck_start, dock.truck_end):
            other = fleet.dock_trucks[entry]
            slot = fleet.slots[other] + 0
            if slot != NO_TRUCK and wrap(dock_time(fleet, other, slot, side == 1) - start) < span:
                add_relocation(fleet, move, other, wrap(slot + shift), EARLIER if side else LATER, False)


@inlined
def _earliness(fleet: Fleet, truck: int, slot: int) -> int:
    """Return how many slots a departure lies before the one that just meets the cutoff."""
    return wrap(fleet.legs[leg_of(truck)].cutoff_departure - slot) + 0


@inlined
def _sort_in_last_relocation(fleet: Fleet, move: Move, truck: int, place: float) -> None:
    """Insert the last relocation in order of earliness, with `truck` counted at `place`."""
    for index in range(move.counters[0].n_relocations - 1, 0, -1):
        one = move.relocations[index - 1]
        other = move.relocations[index]
        first = place if one.truck == truck else _earliness(fleet, one.truck, one.old + 0)
        second = place if other.truck == truck else _earliness(fleet, other.truck, other.old + 0)
        if first <= second:
            return
        one.truck, other.truck = other.truck, one.truck
        one.old, other.old = other.old, one.old
        one.slot, other.slot = other.slot, one.slot


@inlined
def _requeue(state: PlanState, truck: int, rng: RngState) -> None:
    """Give a truck another place in its station's arrival order, and let each truck arrive as late as it then can.

    On a last leg later is never worse, and labor limits a truck only through the volume that arrives after it.
    So the order determines the times, and single moves can change it only by way of far worse plans.
    """
    fleet = state.fleet
    move = state.move
    leg = fleet.legs[leg_of(truck)]
    dock = fleet.docks[leg.in_dock]
    n_arrivals = dock.truck_end - dock.truck_start
    if n_arrivals > USUAL_ARRIVALS and uniform(rng) > (USUAL_ARRIVALS / n_arrivals) ** 2:
        return
    passed = fleet.dock_trucks[dock.truck_start + below(rng, n_arrivals)]
    if leg.cutoff_departure < 0 or fleet.slots[passed] == NO_TRUCK:
        return
    own = _earliness(fleet, truck, fleet.slots[truck] + 0)
    target = _earliness(fleet, passed, fleet.slots[passed] + 0)
    place = target + (0.5 if target > own else -0.5)
    for entry in range(dock.truck_start, dock.truck_end):
        other = fleet.dock_trucks[entry]
        slot = fleet.slots[other] + 0
        cutoff_departure = _cutoff_departure(state, leg_of(other) + 0, rng)
        is_affected = slot != NO_TRUCK and _earliness(fleet, other, slot) >= min(own, target)
        if is_affected and add_relocation(fleet, move, other, cutoff_departure, EARLIER, False):
            _sort_in_last_relocation(fleet, move, truck, place)


@inlined
def propose_revert(fleet: Fleet, move: Move, leg: int, may_eject: bool) -> None:
    """Return a leg's trucks to their slots in the starting plan."""
    for wave in range(fleet.legs[leg].waves):
        add_relocation(
            fleet, move, leg * MAX_WAVES + wave, fleet.legs[leg].start_slots[wave] + 0, EXACT, may_eject
        )


@inlined
def propose(state: PlanState, truck: int, kind: int, temperature: float, rng: RngState) -> None:
    """Write the relocations for one move of this kind into `state.move`. There may be none."""
    fleet = state.fleet
    move = state.move
    leg = fleet.legs[leg_of(truck)]
    old = fleet.slots[truck] + 0
    if kind == REVERT:
        if leg.changed:
            propose_revert(fleet, move, leg_of(truck), True)
        return
    if kind == ALIGN_PATH:
        _align_path(state, truck, rng)
        return
    if old == NO_TRUCK and kind != JUMP:
        kind = MEET_ONWARD
    if kind == SLIDE_NODE:
        _slide_node(fleet, move, truck, rng)
        return
    if kind == REQUEUE:
        _requeue(state, truck, rng)
        return
    slot = NO_TRUCK
    step = EARLIER
    if kind == NUDGE or kind == DRAG:  # noqa: SIM109
        shift = _small_shift(rng)
        slot = wrap(old + shift)
        step = LATER if shift > 0 else EARLIER
    elif kind == JUMP:
        slot = leg.choices[below(rng, leg.n_choices)]
    elif kind != CANCEL:
        onward = kind == MEET_ONWARD or (kind == DRAG_TO_MEET and below(rng, 2) == 0)
        slot = _meeting_slot(state, truck, onward, rng)
        step = EARLIER if onward else LATER
        if slot == NO_TRUCK:
            return
    if slot == old or not add_relocation(fleet, move, truck, slot, step, below(rng, 2) == 0):
        return
    if kind == DRAG or kind == DRAG_TO_MEET:  # noqa: SIM109
        _drag_connections(state, temperature, rng)
