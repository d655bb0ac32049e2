"""The paths' levels when every truck is on time.

Whether a time changes is unpredictable, so the loops are written without branches: they always write a log
entry, and advance the count only if it is a change.
"""

import numpy as np

from rkodist.compiled.jit import inlined
from rkodist.middlemile.kernel.layout import HORIZON, Journeys, Move, PlanState
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import MAX_WAVES

UNROLLED_WAVES = 2


@inlined
def _latest_departure(state: PlanState, index: int, waves: int, has_queues: bool) -> int:
    """Return the last truck on a suffix's leg whose packages are ready for the onward suffix, or 0."""
    journeys = state.journeys
    suffix = journeys.suffixes[index]
    is_first = suffix.end == index + 1  # no leg comes before it
    end_of_day = HORIZON + DAY - is_first
    leave_by = journeys.suffixes[suffix.onward].time - suffix.delay
    deadline = max(0, min(leave_by, end_of_day))
    latest = deadline if suffix.on_demand else 0
    for wave in range(waves):
        truck = suffix.leg * MAX_WAVES + wave
        if has_queues:
            deadline = max(0, min(leave_by - state.freight.queue[truck], end_of_day))
        wait = journeys.wait[np.uint64(deadline + suffix.to_origin - state.fleet.slots[truck])]
        latest = max(latest, deadline - wait)
    return latest


@inlined
def _level(suffix: np.record, time: int) -> int:
    """Return the level of a path that starts with this suffix and leaves at `time`."""
    return np.uint16(max(0, time - suffix.handling))  # type: ignore[return-value]


@inlined
def score_paths(state: PlanState) -> float:
    """Refresh every suffix. Returns the value of the demand that has only one path."""
    suffixes = state.journeys.suffixes
    levels = state.demand.levels
    total = 0.0
    for index in range(len(suffixes)):
        suffix = suffixes[index]
        if suffix.onward != index:
            suffix.time = _latest_departure(state, index, MAX_WAVES, True)
            levels[index] = _level(suffix, suffix.time)
            total += suffix.own * state.journeys.value[levels[index]]
    return total


@inlined
def _retime(state: PlanState, waves: int, has_queues: bool) -> None:
    """Recompute the times of the suffixes over the legs of the move, and log those that changed."""
    journeys = state.journeys
    move = state.move
    changes = np.uint32(0)
    visits = 0
    for listed in range(move.counters[0].n_legs):
        leg = state.fleet.legs[move.legs[listed]]
        visits += leg.affected_end - leg.suffix_start
        for entry in range(leg.suffix_start, leg.affected_end):
            index = journeys.on_leg[entry]
            suffix = journeys.suffixes[index]
            time = _latest_departure(state, index + 0, waves, has_queues)
            change = move.times[changes]
            change.index = index
            change.old = suffix.time
            change.new = time
            changes = np.uint32(changes + (time != suffix.time))
            suffix.time = time
    move.counters[0].n_times = changes
    move.counters[0].n_visits = visits


@inlined
def _own_gain_and_shared_bound(journeys: Journeys, move: Move) -> tuple[float, float]:
    """Return the exact gain on demand that has only one path, and an upper bound on the gain on shared demand."""
    gain = shared_bound = 0.0
    for entry in range(move.counters[0].n_times):
        change = move.times[entry]
        suffix = journeys.suffixes[change.index]
        rise = journeys.value[_level(suffix, change.new)] - journeys.value[_level(suffix, change.old)]
        gain += suffix.own * rise
        shared_bound += suffix.shared * (rise + abs(rise))
    return gain, shared_bound / 2


@inlined
def rescore_paths(state: PlanState) -> tuple[float, float]:
    """Retime the suffixes, and return the gain on unshared demand and a bound on the gain on shared demand.

    Most moves are rejected on these two numbers, so no levels are stored yet.
    """
    # Constants let the compiler unroll the loop over the waves, and leave out the queues.
    has_queues = len(state.freight.sorters) > 0
    few_waves = state.move.counters[0].max_waves <= UNROLLED_WAVES
    if few_waves and has_queues:
        _retime(state, UNROLLED_WAVES, True)
    elif few_waves:
        _retime(state, UNROLLED_WAVES, False)
    elif has_queues:
        _retime(state, MAX_WAVES, True)
    else:
        _retime(state, MAX_WAVES, False)
    return _own_gain_and_shared_bound(state.journeys, state.move)


@inlined
def update_levels(state: PlanState) -> None:
    """Store the new levels of the paths that share demand, and log which rose and which fell."""
    journeys = state.journeys
    demand = state.demand
    move = state.move
    counters = state.move.counters[0]
    rises = np.uint32(0)
    falls = np.uint32(len(move.levels) - 1)
    for change in range(counters.n_times):
        index = move.times[change].index
        suffix = journeys.suffixes[index]
        level = _level(suffix, suffix.time)
        old = demand.levels[index]
        competes = suffix.shared > 0
        move.levels[rises].index = index
        move.levels[rises].old = old
        move.levels[falls].index = index
        move.levels[falls].old = old
        demand.levels[index] = level if competes else old
        rises = np.uint32(rises + (competes & (level > old)))
        falls = np.uint32(falls - (competes & (level < old)))
    counters.n_rises = rises
    counters.n_falls = len(move.levels) - 1 - falls


@inlined
def restore_paths(state: PlanState) -> None:
    """Restore the suffixes' times from the undo log."""
    times = state.move.times
    for change in range(state.move.counters[0].n_times - 1, -1, -1):
        state.journeys.suffixes[times[change].index].time = times[change].old
