"""Delta evaluation: a move's effect on the objective, and how to undo it.

Whether a time or a group's best level changes is unpredictable, so the loops are written without branches:
they always write a log entry, and advance the count only if it is a change.
"""

import numpy as np

from rkodist.compiled.jit import inlined
from rkodist.middlemile.kernel.layout import CHUNK, HORIZON, PADDING, GroupState, Journeys, Move, PlanState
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
def _best_level(demand: GroupState, group: np.record) -> int:
    member = np.uint64(group.member_start)
    best = 0
    while True:
        for offset in range(CHUNK):
            best = max(best, demand.levels[demand.members[member + np.uint64(offset)]])
        member += np.uint64(CHUNK)
        if demand.members[member - np.uint64(1)] == PADDING:
            return best


@inlined
def score_all(state: PlanState) -> float:
    """Compute the objective from scratch, and refresh every stored time."""
    suffixes, value, demand = state.journeys.suffixes, state.journeys.value, state.demand
    objective = 0.0
    for index in range(len(suffixes)):
        suffix = suffixes[index]
        if suffix.onward != index:
            suffix.time = _latest_departure(state.fleet.slots, state.journeys, index, MAX_WAVES)
            demand.levels[index] = _level(suffix, suffix.time)
            objective += suffix.own * value[demand.levels[index]]
    for group in demand.groups:
        group.best = _best_level(demand, group)
        objective += group.weight * value[group.best]
    state.move.counters[0].objective = objective
    return objective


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
def _update_levels(journeys: Journeys, demand: GroupState, move: Move) -> None:
    """Store the new levels of the paths that share demand, and log which rose and which fell."""
    counters = move.counters[0]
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
def _raise_bests(demand: GroupState, value: np.ndarray, move: Move) -> float:
    gain, n_bests = 0.0, np.uint32(0)
    for change in range(move.counters[0].n_rises):
        index = move.levels[change].index
        level = demand.levels[index]
        for entry in range(
            demand.membership_ranges[index].group_start, demand.membership_ranges[index].group_end
        ):
            group = demand.groups[demand.memberships[entry]]
            old, best = group.best, max(group.best, level)
            move.bests[n_bests].index, move.bests[n_bests].old = demand.memberships[entry], old
            n_bests = np.uint32(n_bests + (best != old))
            gain += group.weight * (value[np.uint16(best)] - value[np.uint16(old)])
            group.best = best
    move.counters[0].n_bests = n_bests
    return gain


@inlined
def _lower_bests(demand: GroupState, value: np.ndarray, move: Move, gain: float, min_gain: float) -> float:
    """Update the groups whose best path got worse. The gain can only fall here, so stop once it is below `min_gain`."""
    n_bests = move.counters[0].n_bests
    for change in range(move.counters[0].n_falls):
        if gain < min_gain:
            break
        fall = move.levels[np.uint32(len(move.levels) - 1 - change)]
        first, old = n_bests, fall.old
        for entry in range(
            demand.membership_ranges[fall.index].group_start, demand.membership_ranges[fall.index].group_end
        ):
            move.bests[n_bests].index, move.bests[n_bests].old = demand.memberships[entry], old
            n_bests = np.uint32(n_bests + (demand.groups[demand.memberships[entry]].best == old))
        for affected in range(first, n_bests):
            group = demand.groups[move.bests[affected].index]
            group.best = _best_level(demand, group)
            gain += group.weight * (value[np.uint16(group.best)] - value[np.uint16(old)])
    move.counters[0].n_bests = n_bests
    return gain


@inlined
def rescore(state: PlanState, min_gain: float) -> float:
    """The gain of the applied move. If that is below `min_gain`, the result may be any number below `min_gain`."""
    counters = state.move.counters[0]
    counters.n_rises = counters.n_falls = counters.n_bests = 0
    # A constant lets the compiler unroll the loop over the waves.
    if counters.max_waves <= UNROLLED_WAVES:
        _retime(state, UNROLLED_WAVES)
    else:
        _retime(state, MAX_WAVES)
    gain, shared_bound = _own_gain_and_shared_bound(state.journeys, state.move)
    if gain + shared_bound < min_gain or len(state.demand.groups) == 0:
        return gain + shared_bound
    _update_levels(state.journeys, state.demand, state.move)
    gain += _raise_bests(state.demand, state.journeys.value, state.move)
    return _lower_bests(state.demand, state.journeys.value, state.move, gain, min_gain)


@inlined
def restore_scores(state: PlanState) -> None:
    move, counters = state.move, state.move.counters[0]
    for change in range(counters.n_times - 1, -1, -1):
        state.journeys.suffixes[move.times[change].index].time = move.times[change].old
    for change in range(counters.n_rises):
        state.demand.levels[move.levels[change].index] = move.levels[change].old
    for change in range(len(move.levels) - counters.n_falls, len(move.levels)):
        state.demand.levels[move.levels[change].index] = move.levels[change].old
    for change in range(counters.n_bests - 1, -1, -1):
        state.demand.groups[move.bests[change].index].best = move.bests[change].old
