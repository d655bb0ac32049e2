"""Keeps each demand group's best level up to date, as its paths rise and fall.

Whether a best level changes is unpredictable, so the loops are written without branches: they always write a
log entry, and advance the count only if it is a change.
"""

import numpy as np

from rkodist.compiled.jit import inlined
from rkodist.middlemile.kernel.layout import CHUNK, PADDING, GroupState, Move


@inlined
def _value_of(value: np.ndarray | None, level: float) -> float:
    """Return the value of a level. Without a table, a level is its own value."""
    if value is None:
        return level
    return value[np.uint16(level)]


@inlined
def _best_level(demand: GroupState, group: np.record) -> float:
    """Return the highest level among a group's paths."""
    member = np.uint64(group.member_start)
    best = demand.levels[PADDING]
    while True:
        for offset in range(CHUNK):
            best = max(best, demand.levels[demand.members[member + np.uint64(offset)]])
        member += np.uint64(CHUNK)
        if demand.members[member - np.uint64(1)] == PADDING:
            return best


@inlined
def score_groups(demand: GroupState) -> float:
    """Recompute every group's best level, and return the value of all shared demand."""
    total = 0.0
    for group in demand.groups:
        group.best = _best_level(demand, group)
        total += group.weight * _value_of(demand.value, group.best)
    return total


@inlined
def set_level(demand: GroupState, move: Move, index: int, level: float) -> None:
    """Store a path's new level, and log it if it rose or fell."""
    counters = move.counters[0]
    old = demand.levels[index]
    rise = move.levels[counters.n_rises]
    fall = move.levels[np.uint32(len(move.levels) - 1 - counters.n_falls)]
    rise.index = index
    rise.old = old
    fall.index = index
    fall.old = old
    demand.levels[index] = level
    counters.n_rises += level > old
    counters.n_falls += level < old


@inlined
def raise_bests(demand: GroupState, move: Move) -> float:
    """Update the groups of the paths whose level rose, and return the gain."""
    gain = 0.0
    n_bests = np.uint32(0)
    for change in range(move.counters[0].n_rises):
        index = move.levels[change].index
        level = demand.levels[index]
        for entry in range(
            demand.membership_ranges[index].group_start, demand.membership_ranges[index].group_end
        ):
            group = demand.groups[demand.memberships[entry]]
            old = group.best
            best = max(group.best, level)
            move.bests[n_bests].index = demand.memberships[entry]
            move.bests[n_bests].old = old
            n_bests = np.uint32(n_bests + (best != old))
            gain += group.weight * (_value_of(demand.value, best) - _value_of(demand.value, old))
            group.best = best
    move.counters[0].n_bests = n_bests
    return gain


@inlined
def lower_bests(demand: GroupState, move: Move, gain: float, min_gain: float) -> float:
    """Update the groups whose best path got worse. The gain can only fall here, so stop once it is below `min_gain`."""
    n_bests = move.counters[0].n_bests
    for change in range(move.counters[0].n_falls):
        if gain < min_gain:
            break
        fall = move.levels[np.uint32(len(move.levels) - 1 - change)]
        first = n_bests
        old = fall.old
        for entry in range(
            demand.membership_ranges[fall.index].group_start, demand.membership_ranges[fall.index].group_end
        ):
            move.bests[n_bests].index = demand.memberships[entry]
            move.bests[n_bests].old = old
            n_bests = np.uint32(n_bests + (demand.groups[demand.memberships[entry]].best == old))
        for affected in range(first, n_bests):
            group = demand.groups[move.bests[affected].index]
            group.best = _best_level(demand, group)
            gain += group.weight * (_value_of(demand.value, group.best) - _value_of(demand.value, old))
    move.counters[0].n_bests = n_bests
    return gain


@inlined
def restore_levels(demand: GroupState, move: Move) -> None:
    """Restore the paths' levels and the groups' best levels from the undo logs."""
    counters = move.counters[0]
    for change in range(counters.n_rises):
        demand.levels[move.levels[change].index] = move.levels[change].old
    for change in range(len(move.levels) - counters.n_falls, len(move.levels)):
        demand.levels[move.levels[change].index] = move.levels[change].old
    for change in range(counters.n_bests - 1, -1, -1):
        demand.groups[move.bests[change].index].best = move.bests[change].old
