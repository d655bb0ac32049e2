"""What a move does to the objective, and how to take that back."""

import numpy as np

from rkodist.compiled.jit import inlined
from rkodist.middlemile.clock import DAY
from rkodist.middlemile.kernel.docks import leg_of
from rkodist.middlemile.kernel.layout import END_OF_GROUP, HORIZON, Board, Journeys, Move, Rivalry
from rkodist.middlemile.network import MAX_WAVES


@inlined
def _latest_departure(slots: np.ndarray, suffixes: np.ndarray, suffix: np.record) -> int:
    deadline = max(0, min(suffixes[suffix.onward].time - suffix.delay, HORIZON + DAY - suffix.is_first))
    slot = np.int32(np.uint32(deadline) % np.uint32(DAY))
    wait = 0 if suffix.on_demand else deadline
    for wave in range(MAX_WAVES):
        early = slot - slots[suffix.leg * MAX_WAVES + wave]
        wait = min(wait, early + DAY if early < 0 else early)
    return deadline - wait


@inlined
def _level(suffix: np.record, time: int) -> int:
    return max(0, time - suffix.handling)


@inlined
def _best_level(rivalry: Rivalry, group: np.record) -> int:
    # Ended by a mark and not by a count, so that LLVM does not vectorize a loop over two or three paths.
    member = np.uint64(group.member_start)
    best = 0
    while rivalry.members[member] != END_OF_GROUP:
        best = max(best, rivalry.levels[rivalry.members[member]])
        member += np.uint64(1)
    return best


@inlined
def score_all(board: Board) -> float:
    """Score the trucks from nothing, and bring every stored time up to date."""
    suffixes, value, rivalry = board.journeys.suffixes, board.journeys.value, board.rivalry
    objective = 0.0
    for index in range(len(suffixes)):
        suffix = suffixes[index]
        if suffix.onward != index:
            suffix.time = _latest_departure(board.fleet.slots, suffixes, suffix)
            rivalry.levels[index] = _level(suffix, suffix.time)
            objective += suffix.own * value[rivalry.levels[index]]
    for group in rivalry.groups:
        group.best = _best_level(rivalry, group)
        objective += group.weight * value[group.best]
    board.move.tally[0].objective = objective
    return objective


@inlined
def _retime(board: Board) -> tuple[float, float]:
    """Retime the journeys on the moved legs. Returns the sure gain, and a bound on the rest."""
    suffixes, value, move = board.journeys.suffixes, board.journeys.value, board.move
    gain = hope = 0.0
    changes = visits = 0
    for wish in range(move.tally[0].n_wishes):
        leg = board.fleet.legs[leg_of(move.wishes[wish].truck)]
        for entry in range(leg.suffix_start, leg.suffix_end):
            index = board.journeys.on_leg[entry]
            end = suffixes[index].end
            while index < end:
                suffix = suffixes[index]
                visits += 1
                time = _latest_departure(board.fleet.slots, suffixes, suffix)
                if time == suffix.time:
                    index = suffix.end
                    continue
                move.times[changes].index = index
                move.times[changes].old = suffix.time
                changes += 1
                rise = value[_level(suffix, time)] - value[_level(suffix, suffix.time)]
                gain += suffix.own * rise
                hope += suffix.shared * max(rise, 0.0)
                suffix.time = time
                index = np.uint32(index + 1)
    move.tally[0].n_times, move.tally[0].n_visits = changes, visits
    return gain, hope


@inlined
def _settle_rivals(journeys: Journeys, rivalry: Rivalry, move: Move) -> float:
    """Find the new best path of each group that a retimed path is in. Returns the gain."""
    n_levels = n_bests = 0
    for change in range(move.tally[0].n_times):
        index = move.times[change].index
        suffix = journeys.suffixes[index]
        level = _level(suffix, suffix.time)
        if suffix.shared > 0 and level != rivalry.levels[index]:
            move.levels[n_levels].index = index
            move.levels[n_levels].old = rivalry.levels[index]
            rivalry.levels[index] = level
            n_levels += 1
    gain = 0.0
    for change in range(n_levels):
        index, old = move.levels[change].index, move.levels[change].old
        level = rivalry.levels[index]
        for membership in range(rivalry.rivals[index].group_start, rivalry.rivals[index].group_end):
            group = rivalry.groups[rivalry.memberships[membership]]
            if level > group.best or old == group.best:
                best = level if level > group.best else _best_level(rivalry, group)
                move.bests[n_bests].index = rivalry.memberships[membership]
                move.bests[n_bests].old = group.best
                n_bests += 1
                gain += group.weight * (journeys.value[best] - journeys.value[group.best])
                group.best = best
    move.tally[0].n_levels, move.tally[0].n_bests = n_levels, n_bests
    return gain


@inlined
def rescore(board: Board, least: float) -> float:
    """The gain of the move just made, or minus infinity once it is sure to be under `least`."""
    tally = board.move.tally[0]
    tally.n_levels = tally.n_bests = 0
    gain, hope = _retime(board)
    if gain + hope < least:
        return -np.inf
    return gain + _settle_rivals(board.journeys, board.rivalry, board.move)


@inlined
def restore_scores(board: Board) -> None:
    move, tally = board.move, board.move.tally[0]
    for change in range(tally.n_times - 1, -1, -1):
        board.journeys.suffixes[move.times[change].index].time = move.times[change].old
    for change in range(tally.n_levels):
        board.rivalry.levels[move.levels[change].index] = move.levels[change].old
    for change in range(tally.n_bests - 1, -1, -1):
        board.rivalry.groups[move.bests[change].index].best = move.bests[change].old
