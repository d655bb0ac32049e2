"""What a move does to the objective, and how to take that back.

Whether a time or a best path changes is a coin toss, so the loops count changes and do not branch on them.
"""

import numpy as np

from rkodist.compiled.jit import inlined
from rkodist.middlemile.clock import DAY
from rkodist.middlemile.kernel.docks import leg_of
from rkodist.middlemile.kernel.layout import CHUNK, HORIZON, PADDING, Board, Journeys, Move, Rivalry
from rkodist.middlemile.network import MAX_WAVES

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
def _best_level(rivalry: Rivalry, group: np.record) -> int:
    member = np.uint64(group.member_start)
    best = 0
    while True:
        for offset in range(CHUNK):
            best = max(best, rivalry.levels[rivalry.members[member + np.uint64(offset)]])
        member += np.uint64(CHUNK)
        if rivalry.members[member - np.uint64(1)] == PADDING:
            return best


@inlined
def score_all(board: Board) -> float:
    """Score the trucks from nothing, and bring every stored time up to date."""
    suffixes, value, rivalry = board.journeys.suffixes, board.journeys.value, board.rivalry
    objective = 0.0
    for index in range(len(suffixes)):
        suffix = suffixes[index]
        if suffix.onward != index:
            suffix.time = _latest_departure(board.fleet.slots, board.journeys, suffix, MAX_WAVES)
            rivalry.levels[index] = _level(suffix, suffix.time)
            objective += suffix.own * value[rivalry.levels[index]]
    for group in rivalry.groups:
        group.best = _best_level(rivalry, group)
        objective += group.weight * value[group.best]
    board.move.tally[0].objective = objective
    return objective


@inlined
def _retime(board: Board, waves: int) -> None:
    """Retime the journeys on the moved legs, and note those that changed."""
    journeys, slots, move = board.journeys, board.fleet.slots, board.move
    changes, visits = np.uint32(0), 0
    for wish in range(move.tally[0].n_wishes):
        truck = move.wishes[wish].truck
        if slots[truck] == move.wishes[wish].old:
            continue
        leg = board.fleet.legs[leg_of(truck)]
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
def _publish_levels(journeys: Journeys, rivalry: Rivalry, move: Move) -> None:
    tally = move.tally[0]
    rises, falls = np.uint32(0), np.uint32(len(move.levels) - 1)
    for change in range(tally.n_times):
        index = move.times[change].index
        suffix = journeys.suffixes[index]
        level, old, competes = _level(suffix, suffix.time), rivalry.levels[index], suffix.shared > 0
        move.levels[rises].index, move.levels[rises].old = index, old
        move.levels[falls].index, move.levels[falls].old = index, old
        rivalry.levels[index] = level if competes else old
        rises = np.uint32(rises + (competes & (level > old)))
        falls = np.uint32(falls - (competes & (level < old)))
    tally.n_rises, tally.n_falls = rises, len(move.levels) - 1 - falls


@inlined
def _raise_bests(rivalry: Rivalry, value: np.ndarray, move: Move) -> float:
    gain, n_bests = 0.0, np.uint32(0)
    for change in range(move.tally[0].n_rises):
        index = move.levels[change].index
        level = rivalry.levels[index]
        for entry in range(rivalry.rivals[index].group_start, rivalry.rivals[index].group_end):
            group = rivalry.groups[rivalry.memberships[entry]]
            old, best = group.best, max(group.best, level)
            move.bests[n_bests].index, move.bests[n_bests].old = rivalry.memberships[entry], old
            n_bests = np.uint32(n_bests + (best != old))
            gain += group.weight * (value[np.uint16(best)] - value[np.uint16(old)])
            group.best = best
    move.tally[0].n_bests = n_bests
    return gain


@inlined
def _lower_bests(rivalry: Rivalry, value: np.ndarray, move: Move, gain: float, least: float) -> float:
    """The gain can only fall here, so a bad move is given up early."""
    n_bests = move.tally[0].n_bests
    for change in range(move.tally[0].n_falls):
        if gain < least:
            break
        fall = move.levels[np.uint32(len(move.levels) - 1 - change)]
        first, old = n_bests, fall.old
        for entry in range(rivalry.rivals[fall.index].group_start, rivalry.rivals[fall.index].group_end):
            move.bests[n_bests].index, move.bests[n_bests].old = rivalry.memberships[entry], old
            n_bests = np.uint32(n_bests + (rivalry.groups[rivalry.memberships[entry]].best == old))
        for led in range(first, n_bests):
            group = rivalry.groups[move.bests[led].index]
            group.best = _best_level(rivalry, group)
            gain += group.weight * (value[np.uint16(group.best)] - value[np.uint16(old)])
    move.tally[0].n_bests = n_bests
    return gain


@inlined
def rescore(board: Board, least: float) -> float:
    """The gain of the move just made, or, once it is sure to be under `least`, any number that is."""
    tally = board.move.tally[0]
    tally.n_rises = tally.n_falls = tally.n_bests = 0
    # A constant lets the compiler unroll the loop over the waves.
    if tally.most_waves <= USUAL_WAVES:
        _retime(board, USUAL_WAVES)
    else:
        _retime(board, MAX_WAVES)
    gain, hope = _sure_gain_and_hope(board.journeys, board.move)
    if gain + hope < least or len(board.rivalry.groups) == 0:
        return gain + hope
    _publish_levels(board.journeys, board.rivalry, board.move)
    gain += _raise_bests(board.rivalry, board.journeys.value, board.move)
    return _lower_bests(board.rivalry, board.journeys.value, board.move, gain, least)


@inlined
def restore_scores(board: Board) -> None:
    move, tally = board.move, board.move.tally[0]
    for change in range(tally.n_times - 1, -1, -1):
        board.journeys.suffixes[move.times[change].index].time = move.times[change].old
    for change in range(tally.n_rises):
        board.rivalry.levels[move.levels[change].index] = move.levels[change].old
    for change in range(len(move.levels) - tally.n_falls, len(move.levels)):
        board.rivalry.levels[move.levels[change].index] = move.levels[change].old
    for change in range(tally.n_bests - 1, -1, -1):
        board.rivalry.groups[move.bests[change].index].best = move.bests[change].old
