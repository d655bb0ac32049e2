"""The paths' expected values when transit times vary, as `model/expectation.py` defines them.

Each suffix that others continue keeps the distribution of its latest departure. That is a vector for each truck,
with a lane for each day, so that all paths which end alike share the work.
"""

import numpy as np

from rkodist.compiled.jit import inlined
from rkodist.compiled.simd import LANES, Vector, add_scaled, dot, load, shifted, store, zeros
from rkodist.middlemile.kernel.groups import set_level
from rkodist.middlemile.kernel.layout import SCRATCH, USUAL_BUFFER, Delays, PlanState
from rkodist.middlemile.kernel.rules import leg_of
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import MAX_WAVES

STILL, MOVED, RESCORED = range(3)
VISIT_EFFORT = 3  # against a suffix with certain times


@inlined
def _insert_departure(deadlines: np.record, time: int) -> None:
    place = deadlines.count
    deadlines.count += 1
    while place > 0 and deadlines.time[place - 1] < time:
        deadlines.time[place] = deadlines.time[place - 1]
        place -= 1
    deadlines.time[place] = time


@inlined
def _find_departures(
    state: PlanState, delays: Delays, suffix: np.record, onward: np.record, own: np.record
) -> None:
    own.count = 0
    if suffix.on_demand:
        delay = suffix.delay + delays.legs[suffix.leg].buffers[USUAL_BUFFER]
        for wave in range(onward.count):
            _insert_departure(own, DAY - (delay - onward.time[wave]) % DAY)
        return
    for wave in range(delays.legs[suffix.leg].waves):
        slot = state.fleet.slots[suffix.leg * MAX_WAVES + wave]
        time = DAY - state.journeys.wait[np.uint64(suffix.to_origin - slot)]
        if time > 0:
            _insert_departure(own, time)


@inlined
def _delivered(cumulative: np.ndarray, leg: np.record, departure: int, onward: np.record) -> Vector:
    """The chance of delivery on time, for a truck that leaves 0 to 3 days before the day of delivery."""
    total = zeros()
    for wave in range(onward.count):
        chance, cell = load(onward.chance, wave), leg.zero + onward.time[wave] - departure
        for days in range(LANES):
            in_time = cumulative[np.uint64(max(leg.first, min(cell + DAY * days, leg.last)))]
            total, chance = add_scaled(total, in_time, chance), shifted(chance)
    return total


@inlined
def _update_deadlines(state: PlanState, delays: Delays, suffix: np.record, own: np.record) -> None:
    """A departure is the latest if it is in time and the next one is not."""
    onward, leg = delays.deadlines[delays.row[suffix.onward]], delays.legs[suffix.leg]
    _find_departures(state, delays, suffix, onward, own)
    later = zeros()
    for wave in range(own.count):
        delivered = _delivered(delays.cumulative, leg, own.time[wave], onward)
        store(own.chance, wave, add_scaled(delivered, -1.0, later))
        later = delivered
    # After a day's last truck comes the first of the next day.
    store(own.chance, 0, add_scaled(load(own.chance, 0), -1.0, shifted(later)))


@inlined
def _path_value(state: PlanState, delays: Delays, suffix: np.record) -> float:
    own, value = delays.deadlines[SCRATCH], 0.0
    _update_deadlines(state, delays, suffix, own)
    for wave in range(own.count):
        row = max(0, len(delays.value) - 1 - DAY + own.time[wave] - suffix.handling)
        value += dot(load(own.chance, wave), load(delays.value, row))
    return value


@inlined
def score_paths(state: PlanState, delays: Delays) -> float:
    """Refresh every suffix. Returns the value of the demand that has only one path."""
    total = 0.0
    for index in range(len(delays.row)):
        suffix = state.journeys.suffixes[index]
        if suffix.end == index + 1:
            state.demand.levels[index] = _path_value(state, delays, suffix)
            total += suffix.own * state.demand.levels[index]
        elif suffix.onward != index:
            _update_deadlines(state, delays, suffix, delays.deadlines[delays.row[index]])
    return total


@inlined
def _meets_moved_leg_later(state: PlanState, delays: Delays, index: int) -> bool:
    suffixes = state.journeys.suffixes
    index = suffixes[index].onward
    while suffixes[index].onward != index:
        if delays.legs[suffixes[index].leg].status != STILL:
            return True
        index = suffixes[index].onward
    return False


@inlined
def _copy_deadlines(source: np.record, target: np.record) -> None:
    target.count = source.count
    for wave in range(source.count):
        target.time[wave] = source.time[wave]
        store(target.chance, wave, load(source.chance, wave))


@inlined
def _rescore_subtree(state: PlanState, delays: Delays, top: int) -> tuple[float, float]:
    counters = state.move.counters[0]
    gain = shared_bound = 0.0
    for index in range(top, state.journeys.suffixes[top].end):
        suffix = state.journeys.suffixes[index]
        if suffix.end == index + 1:
            value = _path_value(state, delays, suffix)
            rise = value - state.demand.levels[index]
            gain += suffix.own * rise
            shared_bound += suffix.shared * max(0.0, rise)
            set_level(state.demand, state.move, index, value)
        else:
            own, saved = delays.deadlines[delays.row[index]], delays.saved[counters.n_times]
            saved.row = delays.row[index]
            counters.n_times += 1
            _copy_deadlines(own, saved)
            _update_deadlines(state, delays, suffix, own)
    counters.n_visits += VISIT_EFFORT * (state.journeys.suffixes[top].end - top)
    return gain, shared_bound


@inlined
def _mark_moved_legs(state: PlanState, delays: Delays, status: int) -> None:
    for index in range(state.move.counters[0].n_relocations):
        relocation = state.move.relocations[index]
        if state.fleet.slots[relocation.truck] != relocation.old:
            delays.legs[leg_of(relocation.truck)].status = status


@inlined
def rescore_paths(state: PlanState, delays: Delays) -> tuple[float, float]:
    """Compute each suffix over the moved legs once, and store the new levels.

    Returns the exact gain on demand that has only one path, and an upper bound on the gain on shared demand.
    """
    counters = state.move.counters[0]
    counters.n_times = counters.n_visits = 0
    gain = shared_bound = 0.0
    _mark_moved_legs(state, delays, MOVED)
    for relocation in range(counters.n_relocations):
        index = leg_of(state.move.relocations[relocation].truck)
        if delays.legs[index].status == MOVED:
            delays.legs[index].status = RESCORED
            for entry in range(state.fleet.legs[index].suffix_start, state.fleet.legs[index].suffix_end):
                top = state.journeys.on_leg[entry] + 0
                if counters.n_relocations == 1 or not _meets_moved_leg_later(state, delays, top):
                    own, shared = _rescore_subtree(state, delays, top)
                    gain, shared_bound = gain + own, shared_bound + shared
    _mark_moved_legs(state, delays, STILL)
    return gain, shared_bound


@inlined
def update_levels(state: PlanState, delays: Delays) -> None:
    """`rescore_paths` has stored them already."""


@inlined
def restore_paths(state: PlanState, delays: Delays) -> None:
    for entry in range(state.move.counters[0].n_times):
        saved = delays.saved[entry]
        _copy_deadlines(saved, delays.deadlines[saved.row])
