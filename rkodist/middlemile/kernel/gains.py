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
def _publish_levels(journeys: Journeys, rivalry: Rivalry, move: Move) -> int:
    count = 0
    for change in range(move.tally[0].n_times):
        index = move.times[change].index
        suffix = journeys.suffixes[index]
        level = _level(suffix, suffix.time)
        if suffix.shared > 0 and level != rivalry.levels[index]:
            move.levels[count].index = index
            move.levels[count].old = rivalry.levels[index]
            rivalry.levels[index] = level
            count += 1
    move.tally[0].n_levels = count
    return count


@inlined
def _set_best(board: Board, index: int, best: int, n_bests: int) -> float:
    group = board.rivalry.groups[index]
    board.move.bests[n_bests].index = index
    board.move.bests[n_bests].old = group.best
    gain = group.weight * (
        board.journeys.value[np.uint16(best)] - board.journeys.value[np.uint16(group.best)]
    )
    group.best = best
    return gain


@inlined
def _settle_rivals(board: Board, gain: float, least: float) -> float:
    """Find the new best path of each group that a retimed path is in.

    Paths that rose come first. From then on the gain can only fall, so a bad move is given up early.
    """
    rivalry, move = board.rivalry, board.move
    n_levels, n_bests = _publish_levels(board.journeys, rivalry, move), 0
    for change in range(n_levels):
        index = move.levels[change].index
        level = rivalry.levels[index]
        if level > move.levels[change].old:
            for entry in range(rivalry.rivals[index].group_start, rivalry.rivals[index].group_end):
                if level > rivalry.groups[rivalry.memberships[entry]].best:
                    gain += _set_best(board, rivalry.memberships[entry], level, n_bests)
                    n_bests += 1
    for change in range(n_levels):
        if gain < least:
            break
        index, old = move.levels[change].index, move.levels[change].old
        if rivalry.levels[index] < old:
            for entry in range(rivalry.rivals[index].group_start, rivalry.rivals[index].group_end):
                group = rivalry.groups[rivalry.memberships[entry]]
                if old == group.best:
                    gain += _set_best(board, rivalry.memberships[entry], _best_level(rivalry, group), n_bests)
                    n_bests += 1
    move.tally[0].n_bests = n_bests
    return gain


@inlined
def rescore(board: Board, least: float) -> float:
    """The gain of the move just made, or, once it is sure to be under `least`, any number that is."""
    tally = board.move.tally[0]
    tally.n_levels = tally.n_bests = 0
    gain, hope = _retime(board)
    return gain + hope if gain + hope < least else _settle_rivals(board, gain, least)


@inlined
def restore_scores(board: Board) -> None:
    move, tally = board.move, board.move.tally[0]
    for change in range(tally.n_times - 1, -1, -1):
        board.journeys.suffixes[move.times[change].index].time = move.times[change].old
    for change in range(tally.n_levels):
        board.rivalry.levels[move.levels[change].index] = move.levels[change].old
    for change in range(tally.n_bests - 1, -1, -1):
        board.rivalry.groups[move.bests[change].index].best = move.bests[change].old
