"""The paths' expected values when transit times vary, as `model/expectation.py` defines them.

Each suffix that others continue keeps the distribution of its latest departure. That is a vector for each truck,
with a lane for each day, so that all paths which end alike share the work.
"""

import numpy as np

from rkodist.compiled.jit import inlined
from rkodist.compiled.simd import Vector, add, convolve, dot, gather, load, shifted, store, subtract, zeros
from rkodist.middlemile.kernel.groups import set_level
from rkodist.middlemile.kernel.layout import HORIZON, NO_TRUCK, USUAL_BUFFER, Delays, PlanState
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import TARGET_DAYS
from rkodist.middlemile.model.network import MAX_WAVES

Times = tuple[int, int, int, int]
STILL, MOVED, RESCORED = range(3)
# A departure and its queue are sorted as one number, with the queue in this many low bits.
QUEUE_BITS = 8
VISIT_EFFORT = 3  # the effort of a suffix, where one with certain times counts 1


@inlined
def _departure(state: PlanState, delays: Delays, suffix: np.record, onward: np.record, wave: int) -> int:
    """Return a wave's departure, from 1 to DAY on the station's clock, with its queue. Negative is no truck."""
    if suffix.on_demand:
        delay = suffix.delay + delays.legs[suffix.leg].buffers[USUAL_BUFFER]
        time = DAY - (delay - onward.time[wave]) % DAY
        return time << QUEUE_BITS if onward.time[wave] >= 0 else NO_TRUCK
    truck = np.uint64(suffix.leg * MAX_WAVES + wave)
    time = DAY - state.journeys.wait[np.uint64(suffix.to_origin - state.fleet.slots[truck])]
    return (time << QUEUE_BITS) + state.freight.queue[truck]


@inlined
def _departures(state: PlanState, delays: Delays, suffix: np.record, onward: np.record) -> Times:
    """Return the departures on a suffix's leg, latest first. A sorting network orders them."""
    a = _departure(state, delays, suffix, onward, 0)
    b = _departure(state, delays, suffix, onward, 1)
    a, b = max(a, b), min(a, b)
    if state.move.counters[0].max_waves <= 2:
        return a, b, NO_TRUCK, NO_TRUCK
    c = _departure(state, delays, suffix, onward, 2)
    d = _departure(state, delays, suffix, onward, 3)
    c, d = max(c, d), min(c, d)
    a, b, c, d = max(a, c), max(b, d), min(a, c), min(b, d)
    return a, max(b, c), min(b, c), d


@inlined
def _delivered(delays: Delays, suffix: np.record, departure: int, onward: np.record) -> Vector:
    """Return the chance of delivery on time, for a truck that leaves 0 to 3 days before the day of delivery."""
    leg = delays.legs[suffix.leg]
    queue = departure & ((1 << QUEUE_BITS) - 1)
    ready_without_driving = (departure >> QUEUE_BITS) + suffix.stay + queue
    total = zeros()
    for wave in range(MAX_WAVES):
        if onward.time[wave] < 0:
            break
        in_time = gather(
            delays.cumulative, leg.zero + onward.time[wave] - ready_without_driving, DAY, leg.first, leg.last
        )
        total = add(total, convolve(in_time, load(onward.chance, wave)))
    return total


@inlined
def update_deadlines(state: PlanState, delays: Delays, suffix: np.record, own: np.record) -> None:
    """Compute the distribution of a suffix's latest departure from that of its onward suffix, into `own`.

    A departure is the latest if it is in time and the next one is not.
    """
    onward = delays.deadlines[delays.row[suffix.onward]]
    later = zeros()
    times = _departures(state, delays, suffix, onward)
    own.time[0], own.time[1], own.time[2], own.time[3] = times
    for wave in range(MAX_WAVES):
        departure = own.time[wave] + 0
        if departure < 0:
            break
        own.time[wave] = departure >> QUEUE_BITS
        delivered = _delivered(delays, suffix, departure, onward)
        store(own.chance, wave, subtract(delivered, later))
        later = delivered
    # After a day's last truck comes the first of the next day.
    store(own.chance, 0, subtract(load(own.chance, 0), shifted(later)))


@inlined
def promised_level(suffix: np.record, own: np.record, least_chance: float) -> int:
    """Return the level of a path's last truck that is delivered on time with at least that chance."""
    chance = 0.0
    for day in range(TARGET_DAYS):
        for wave in range(MAX_WAVES):
            if own.time[wave] < 0:
                break
            chance += own.chance[wave * TARGET_DAYS + day]
            departure = own.time[wave] - DAY * day
            if chance >= least_chance and departure < DAY:  # a truck at 24:00 belongs to the next day
                return max(0, HORIZON + departure - suffix.handling)
    return 0


@inlined
def _softened_value(state: PlanState, suffix: np.record, own: np.record) -> float:
    """Return a path's value where a promise that just misses the service level counts in part.

    The part falls from all of it at the level to none at `softness` under it. That gives a search a slope to follow.
    """
    counters = state.move.counters[0]
    chance = 0.0
    counted = 0.0
    value = 0.0
    for day in range(TARGET_DAYS):
        for wave in range(MAX_WAVES):
            if own.time[wave] < 0:
                break
            chance += own.chance[wave * TARGET_DAYS + day]
            departure = own.time[wave] - DAY * day
            shortfall = counters.least_chance - chance
            if shortfall <= counters.softness and departure < DAY:
                worth = state.journeys.value[max(0, HORIZON + departure - suffix.handling)]
                if shortfall <= 0:
                    return value + (1 - counted) * worth
                part = 1 - shortfall / counters.softness
                value += (part - counted) * worth
                counted = part
    return value


@inlined
def _path_value(state: PlanState, delays: Delays, suffix: np.record, own: np.record) -> float:
    """Return a path's weighted coverage: that of its promise at a service level, and otherwise the expected one."""
    least_chance = state.move.counters[0].least_chance
    if least_chance > 0:
        return _softened_value(state, suffix, own)
    value = 0.0
    for wave in range(MAX_WAVES):
        if own.time[wave] < 0:
            break
        level = max(0, HORIZON + own.time[wave] - suffix.handling)
        value += dot(load(own.chance, wave), load(delays.value, level))
    return value


@inlined
def score_paths(state: PlanState, delays: Delays) -> float:
    """Refresh every suffix. Returns the value of the demand that has only one path."""
    total = 0.0
    for index in range(len(delays.row)):
        suffix = state.journeys.suffixes[index]
        own = delays.deadlines[delays.row[index]]
        if suffix.onward != index:
            update_deadlines(state, delays, suffix, own)
        if suffix.end == index + 1:
            state.demand.levels[index] = _path_value(state, delays, suffix, own)
            total += suffix.own * state.demand.levels[index]
    return total


@inlined
def _meets_moved_leg_later(state: PlanState, delays: Delays, index: int) -> bool:
    """Return whether a later leg of this suffix is in the move, so that the suffix is rescored with that leg."""
    suffixes = state.journeys.suffixes
    index = suffixes[index].onward
    while suffixes[index].onward != index:
        if delays.legs[suffixes[index].leg].status != STILL:
            return True
        index = suffixes[index].onward
    return False


@inlined
def _copy_deadlines(source: np.record, target: np.record) -> None:
    for wave in range(MAX_WAVES):
        target.time[wave] = source.time[wave]
        if source.time[wave] >= 0:
            store(target.chance, wave, load(source.chance, wave))


@inlined
def _rescore_subtree(state: PlanState, delays: Delays, top: int) -> tuple[float, float]:
    """Recompute a suffix and all that lead into it. Return their part of the two results of `rescore_paths`."""
    counters = state.move.counters[0]
    gain = shared_bound = 0.0
    for index in range(np.uint64(top), np.uint64(state.journeys.suffixes[top].end)):
        suffix = state.journeys.suffixes[index]
        own = delays.deadlines[delays.row[index]]
        starts_path = suffix.end == index + 1
        if not starts_path:
            saved = delays.saved[counters.n_times]
            saved.row = delays.row[index]
            counters.n_times += 1
            _copy_deadlines(own, saved)
        update_deadlines(state, delays, suffix, own)
        if starts_path:
            value = _path_value(state, delays, suffix, own)
            rise = value - state.demand.levels[index]
            gain += suffix.own * rise
            shared_bound += suffix.shared * (rise + abs(rise)) / 2
            set_level(state.demand, state.move, index, value)
    counters.n_visits += VISIT_EFFORT * (state.journeys.suffixes[top].end - top)
    return gain, shared_bound


@inlined
def _mark_moved_legs(state: PlanState, delays: Delays, status: int) -> None:
    for index in range(state.move.counters[0].n_legs):
        delays.legs[state.move.legs[index]].status = status


@inlined
def rescore_paths(state: PlanState, delays: Delays) -> tuple[float, float]:
    """Compute each suffix over the moved legs once, and store the new levels.

    Returns the exact gain on demand that has only one path, and an upper bound on the gain on shared demand.
    """
    counters = state.move.counters[0]
    counters.n_times = counters.n_visits = 0
    gain = shared_bound = 0.0
    _mark_moved_legs(state, delays, MOVED)
    for listed in range(counters.n_legs):
        index = state.move.legs[listed]
        if delays.legs[index].status == MOVED:
            delays.legs[index].status = RESCORED
            for entry in range(state.fleet.legs[index].suffix_start, state.fleet.legs[index].suffix_end):
                top = state.journeys.on_leg[entry] + 0
                if counters.n_legs == 1 or not _meets_moved_leg_later(state, delays, top):
                    own, shared = _rescore_subtree(state, delays, top)
                    gain = gain + own
                    shared_bound = shared_bound + shared
    _mark_moved_legs(state, delays, STILL)
    return gain, shared_bound


@inlined
def update_levels(state: PlanState, delays: Delays) -> None:
    """Do nothing, since `rescore_paths` has already stored the levels."""


@inlined
def restore_paths(state: PlanState, delays: Delays) -> None:
    """Restore the deadlines that the move has changed."""
    for entry in range(state.move.counters[0].n_times):
        saved = delays.saved[entry]
        _copy_deadlines(saved, delays.deadlines[saved.row])
