"""The paths' levels when every truck is on time.

Whether a time changes is unpredictable, so the loops are written without branches: they always write a log
entry, and advance the count only if it is a change.
"""

import numpy as np

from rkodist.compiled.jit import inlined
from rkodist.middlemile.kernel.layout import HORIZON, Journeys, Move, PlanState
from rkodist.middlemile.kernel.rules import leg_of
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import MAX_WAVES

UNROLLED_WAVES = 2


@inlined
def _latest_departure(slots: np.ndarray, journeys: Journeys, index: int, waves: int) -> int:
    suffix = journeys.suffixes[index]
    is_first = suffix.end == index + 1  # no leg comes before it
    ready_by = journeys.suffixes[suffix.onward].time - suffix.delay
    deadline = max(0, min(ready_by, HORIZON + DAY - is_first))
    wait = 0 if suffix.on_demand else deadline
    for wave in range(waves):
        slot = slots[suffix.leg * MAX_WAVES + wave]
        wait = min(wait, journeys.wait[np.uint64(deadline + suffix.to_origin - slot)])
    return deadline - wait


@inlined
def _level(suffix: np.record, time: int) -> int:
    return np.uint16(max(0, time - suffix.handling))  # type: ignore[return-value]


@inlined
def score_paths(state: PlanState) -> float:
    """Refresh every suffix. Returns the value of the demand that has only one path."""
    suffixes, levels, total = state.journeys.suffixes, state.demand.levels, 0.0
    for index in range(len(suffixes)):
        suffix = suffixes[index]
        if suffix.onward != index:
            suffix.time = _latest_departure(state.fleet.slots, state.journeys, index, MAX_WAVES)
            levels[index] = _level(suffix, suffix.time)
            total += suffix.own * state.journeys.value[levels[index]]
    return total


@inlined
def _retime(state: PlanState, waves: int) -> None:
    """Recompute the times of the suffixes over the moved legs, and log those that changed."""
    journeys, slots, move = state.journeys, state.fleet.slots, state.move
    changes, visits = np.uint32(0), 0
    for relocation in range(move.counters[0].n_relocations):
        truck = move.relocations[relocation].truck
        if slots[truck] == move.relocations[relocation].old:
            continue
        leg = state.fleet.legs[leg_of(truck)]
        visits += leg.affected_end - leg.suffix_start
        for entry in range(leg.suffix_start, leg.affected_end):
            index = journeys.on_leg[entry]
            suffix = journeys.suffixes[index]
            time = _latest_departure(slots, journeys, index + 0, waves)
            change = move.times[changes]
            change.index, change.old, change.new = index, suffix.time, time
            changes = np.uint32(changes + (time != suffix.time))
            suffix.time = time
    move.counters[0].n_times, move.counters[0].n_visits = changes, visits


@inlined
def _own_gain_and_shared_bound(journeys: Journeys, move: Move) -> tuple[float, float]:
    """The exact gain on demand that has only one path, and an upper bound on the gain on shared demand."""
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
    """Retime the suffixes. Most moves are rejected on what this returns, so it stores no levels yet."""
    # A constant lets the compiler unroll the loop over the waves.
    if state.move.counters[0].max_waves <= UNROLLED_WAVES:
        _retime(state, UNROLLED_WAVES)
    else:
        _retime(state, MAX_WAVES)
    return _own_gain_and_shared_bound(state.journeys, state.move)


@inlined
def update_levels(state: PlanState) -> None:
    """Store the new levels of the paths that share demand, and log which rose and which fell."""
    journeys, demand, move, counters = state.journeys, state.demand, state.move, state.move.counters[0]
    rises, falls = np.uint32(0), np.uint32(len(move.levels) - 1)
    for change in range(counters.n_times):
        index = move.times[change].index
        suffix = journeys.suffixes[index]
        level, old, competes = _level(suffix, suffix.time), demand.levels[index], suffix.shared > 0
        move.levels[rises].index, move.levels[rises].old = index, old
        move.levels[falls].index, move.levels[falls].old = index, old
        demand.levels[index] = level if competes else old
        rises = np.uint32(rises + (competes & (level > old)))
        falls = np.uint32(falls - (competes & (level < old)))
    counters.n_rises, counters.n_falls = rises, len(move.levels) - 1 - falls


@inlined
def restore_paths(state: PlanState) -> None:
    times = state.move.times
    for change in range(state.move.counters[0].n_times - 1, -1, -1):
        state.journeys.suffixes[times[change].index].time = times[change].old
