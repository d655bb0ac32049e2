"""What a move does to the objective, and how to take that back.

Whether a time or a best path changes is a coin toss, so the loops count changes and do not branch on them.
"""

import numpy as np

from rkodist.compiled.jit import inlined
from rkodist.middlemile.kernel.docks import leg_of
from rkodist.middlemile.kernel.layout import CHUNK, HORIZON, PADDING, GroupState, Journeys, Move, PlanState
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import MAX_WAVES

USUAL_WAVES = 2


@inlined
def _latest_departure(slots: np.ndarray, journeys: Journeys, suffix: np.record, waves: int) -> int:
    ready_by = journeys.suffixes[suffix.onward].time - suffix.delay
    deadline = max(0, min(ready_by, HORIZON + DAY - suffix.is_first))
    wait = 0 if suffix.on_demand else deadline
    for wave in range(waves):
        wait = min(wait, journeys.wait[np.uint64(deadline + DAY - slots[suffix.leg * MAX_WAVES + wave])])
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
    """Score the trucks from nothing, and bring every stored time up to date."""
    suffixes, value, demand = state.journeys.suffixes, state.journeys.value, state.demand
    objective = 0.0
    for index in range(len(suffixes)):
        suffix = suffixes[index]
        if suffix.onward != index:
            suffix.time = _latest_departure(state.fleet.slots, state.journeys, suffix, MAX_WAVES)
            demand.levels[index] = _level(suffix, suffix.time)
            objective += suffix.own * value[demand.levels[index]]
    for group in demand.groups:
        group.best = _best_level(demand, group)
        objective += group.weight * value[group.best]
    state.move.tally[0].objective = objective
    return objective


@inlined
def _retime(state: PlanState, waves: int) -> None:
    """Retime the journeys on the moved legs, and note those that changed."""
    journeys, slots, move = state.journeys, state.fleet.slots, state.move
    changes, visits = np.uint32(0), 0
    for wish in range(move.tally[0].n_wishes):
        truck = move.wishes[wish].truck
        if slots[truck] == move.wishes[wish].old:
            continue
        leg = state.fleet.legs[leg_of(truck)]
        visits += leg.affected_end - leg.suffix_start
        for entry in range(leg.suffix_start, leg.affected_end):
            index = journeys.on_leg[entry]
            suffix = journeys.suffixes[index]
            time = _latest_departure(slots, journeys, suffix, waves)
            change = move.times[changes]
            change.index, change.old, change.new = index, suffix.time, time
            changes = np.uint32(changes + (time != suffix.time))
            suffix.time = time
    move.tally[0].n_times, move.tally[0].n_visits = changes, visits


@inlined
def _sure_gain_and_hope(journeys: Journeys, move: Move) -> tuple[float, float]:
    """The gain on demand that has only one path, and a bound on the rest."""
    gain = hope = 0.0
    for entry in range(move.tally[0].n_times):
        change = move.times[entry]
        suffix = journeys.suffixes[change.index]
        rise = journeys.value[_level(suffix, change.new)] - journeys.value[_level(suffix, change.old)]
        gain += suffix.own * rise
        hope += suffix.shared * (rise + abs(rise))
    return gain, hope / 2


@inlined
def _publish_levels(journeys: Journeys, demand: GroupState, move: Move) -> None:
    tally = move.tally[0]
    rises, falls = np.uint32(0), np.uint32(len(move.levels) - 1)
    for change in range(tally.n_times):
        index = move.times[change].index
        suffix = journeys.suffixes[index]
        level, old, competes = _level(suffix, suffix.time), demand.levels[index], suffix.shared > 0
        move.levels[rises].index, move.levels[rises].old = index, old
        move.levels[falls].index, move.levels[falls].old = index, old
        demand.levels[index] = level if competes else old
        rises = np.uint32(rises + (competes & (level > old)))
        falls = np.uint32(falls - (competes & (level < old)))
    tally.n_rises, tally.n_falls = rises, len(move.levels) - 1 - falls


@inlined
def _raise_bests(demand: GroupState, value: np.ndarray, move: Move) -> float:
    gain, n_bests = 0.0, np.uint32(0)
    for change in range(move.tally[0].n_rises):
        index = move.levels[change].index
        level = demand.levels[index]
        for entry in range(demand.rivals[index].group_start, demand.rivals[index].group_end):
            group = demand.groups[demand.memberships[entry]]
            old, best = group.best, max(group.best, level)
            move.bests[n_bests].index, move.bests[n_bests].old = demand.memberships[entry], old
            n_bests = np.uint32(n_bests + (best != old))
            gain += group.weight * (value[np.uint16(best)] - value[np.uint16(old)])
            group.best = best
    move.tally[0].n_bests = n_bests
    return gain


@inlined
def _lower_bests(demand: GroupState, value: np.ndarray, move: Move, gain: float, least: float) -> float:
    """The gain can only fall here, so a bad move is given up early."""
    n_bests = move.tally[0].n_bests
    for change in range(move.tally[0].n_falls):
        if gain < least:
            break
        fall = move.levels[np.uint32(len(move.levels) - 1 - change)]
        first, old = n_bests, fall.old
        for entry in range(demand.rivals[fall.index].group_start, demand.rivals[fall.index].group_end):
            move.bests[n_bests].index, move.bests[n_bests].old = demand.memberships[entry], old
            n_bests = np.uint32(n_bests + (demand.groups[demand.memberships[entry]].best == old))
        for led in range(first, n_bests):
            group = demand.groups[move.bests[led].index]
            group.best = _best_level(demand, group)
            gain += group.weight * (value[np.uint16(group.best)] - value[np.uint16(old)])
    move.tally[0].n_bests = n_bests
    return gain


@inlined
def rescore(state: PlanState, least: float) -> float:
    """The gain of the move just made, or, once it is sure to be under `least`, any number that is."""
    tally = state.move.tally[0]
    tally.n_rises = tally.n_falls = tally.n_bests = 0
    # A constant lets the compiler unroll the loop over the waves.
    if tally.most_waves <= USUAL_WAVES:
        _retime(state, USUAL_WAVES)
    else:
        _retime(state, MAX_WAVES)
    gain, hope = _sure_gain_and_hope(state.journeys, state.move)
    if gain + hope < least or len(state.demand.groups) == 0:
        return gain + hope
    _publish_levels(state.journeys, state.demand, state.move)
    gain += _raise_bests(state.demand, state.journeys.value, state.move)
    return _lower_bests(state.demand, state.journeys.value, state.move, gain, least)


@inlined
def restore_scores(state: PlanState) -> None:
    move, tally = state.move, state.move.tally[0]
    for change in range(tally.n_times - 1, -1, -1):
        state.journeys.suffixes[move.times[change].index].time = move.times[change].old
    for change in range(tally.n_rises):
        state.demand.levels[move.levels[change].index] = move.levels[change].old
    for change in range(len(move.levels) - tally.n_falls, len(move.levels)):
        state.demand.levels[move.levels[change].index] = move.levels[change].old
    for change in range(tally.n_bests - 1, -1, -1):
        state.demand.groups[move.bests[change].index].best = move.bests[change].old
