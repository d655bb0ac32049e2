"""Follows the coverage of each target day as legs change. The search itself needs only their weighted sum."""

from typing import NamedTuple

import numpy as np

from rkodist.compiled.jit import by_option, inlined, kernel, subroutine
from rkodist.compiled.simd import dot, load
from rkodist.middlemile.kernel.late import promised_level, update_deadlines
from rkodist.middlemile.kernel.layout import HORIZON, PADDING, Delays, GroupState, PlanState
from rkodist.middlemile.kernel.swaps import swap_and_score
from rkodist.middlemile.model.coverage import TARGET_DAYS
from rkodist.middlemile.model.network import MAX_WAVES
from rkodist.middlemile.model.objective import EQUAL_TO_DIGITS

N_KEYS = 2 + TARGET_DAYS
SCALE = 10.0**EQUAL_TO_DIGITS
NEW = PADDING  # starts no path, so its row of shares is free for those that were just computed


class DailyCoverage(NamedTuple):
    """Each path's coverage by target day, and the path that each demand group uses."""

    table: np.ndarray  # the share of orders covered, by target day, level, and days before that level
    weights: np.ndarray
    counted: np.ndarray  # by suffix
    keys: np.ndarray  # by suffix: what ranks a path in its groups, as in `served_demand`
    shares: np.ndarray  # by suffix and target day
    chosen: np.ndarray  # by group: the path that its demand is assigned to


@inlined
def _certain_shares(arguments: tuple[PlanState, DailyCoverage, int]) -> None:
    """Write a path's share of each target day into the row NEW, for certain transit times."""
    state, daily, index = arguments
    suffix = state.journeys.suffixes[index]
    for day in range(TARGET_DAYS):
        daily.shares[NEW, day] = daily.table[day, max(0, suffix.time - suffix.handling), 0]


@inlined
def _expected_shares(arguments: tuple[PlanState, DailyCoverage, int], delays: Delays) -> None:
    """Write a path's share of each target day into the row NEW, for varying transit times."""
    state, daily, index = arguments
    suffix = state.journeys.suffixes[index]
    own = delays.deadlines[delays.row[index]]
    update_deadlines(state, delays, suffix, own)
    least_chance = state.move.counters[0].least_chance
    for day in range(TARGET_DAYS):
        if least_chance > 0:
            daily.shares[NEW, day] = daily.table[day, promised_level(suffix, own, least_chance), 0]
            continue
        share = 0.0
        for wave in range(MAX_WAVES):
            if own.time[wave] >= 0:
                level = max(0, HORIZON + own.time[wave] - suffix.handling)
                share += dot(load(own.chance, wave), load(daily.table[day], level))
        daily.shares[NEW, day] = share


_compute_shares = by_option(_certain_shares, _expected_shares)


@inlined
def _outranks(keys: np.ndarray, path: int, rival: int) -> bool:
    """Return whether demand prefers a path to its rival, by comparing their keys in order."""
    for key in range(N_KEYS):
        if keys[path, key] != keys[rival, key]:
            return keys[path, key] > keys[rival, key]
    return False


@inlined
def _store_shares(daily: DailyCoverage, index: int) -> bool:
    """Exchange the path's shares with the new ones. Returns whether they differ."""
    differs = False
    weighted = 0.0
    total = 0.0
    for day in range(TARGET_DAYS):
        share = daily.shares[NEW, day]
        daily.shares[NEW, day] = daily.shares[index, day]
        differs |= share != daily.shares[index, day]
        daily.shares[index, day] = share
        daily.keys[index, 2 + day] = np.rint(share * SCALE)
        weighted = weighted + daily.weights[day] * share
        total = total + share
    daily.keys[index, 0] = np.rint(weighted * SCALE)
    daily.keys[index, 1] = np.rint(total * SCALE)
    return differs


@inlined
def _best_member(demand: GroupState, keys: np.ndarray, group: int) -> int:
    member = demand.groups[group].member_start + 0
    best = demand.members[member] + 0
    while demand.members[member] != PADDING:
        if _outranks(keys, demand.members[member] + 0, best):
            best = demand.members[member] + 0
        member += 1
    return best


@inlined
def _add_gain(gain: np.ndarray, shares: np.ndarray, demand: float, old: int, new: int) -> None:
    for day in range(TARGET_DAYS):
        gain[day] += demand * (shares[new, day] - shares[old, day])


@inlined
def _update_path(state: PlanState, daily: DailyCoverage, index: int, gain: np.ndarray) -> None:
    """Recompute the shares of the path that starts at a suffix, and add the change in coverage to `gain`."""
    suffix = state.journeys.suffixes[index]
    demand = state.demand
    if suffix.end != index + 1 or not daily.counted[index]:
        return
    _compute_shares((state, daily, index), state.delays)
    if not _store_shares(daily, index):
        return
    _add_gain(gain, daily.shares, suffix.own, NEW + 0, index)
    entries = demand.membership_ranges[index]
    for entry in range(entries.group_start, entries.group_end):
        group = demand.memberships[entry] + 0
        chosen = daily.chosen[group] + 0
        weight = demand.groups[group].weight
        if chosen == index:
            daily.chosen[group] = best = _best_member(demand, daily.keys, group)
            _add_gain(gain, daily.shares, weight, NEW + 0, best)
        elif _outranks(daily.keys, index, chosen):
            daily.chosen[group] = index
            _add_gain(gain, daily.shares, weight, chosen, index)


@subroutine
def _update_paths(state: PlanState, daily: DailyCoverage, start: int, end: int, gain: np.ndarray) -> None:
    for entry in range(start, end):
        _update_path(state, daily, state.journeys.on_leg[entry] + 0, gain)


@kernel
def replay(
    state: PlanState, daily: DailyCoverage, other: np.ndarray, legs: np.ndarray, gains: np.ndarray
) -> None:
    """Swap these legs in turn, and write what each swap adds to each day's coverage. `daily` begins empty."""
    for leg in state.fleet.legs:
        _update_paths(state, daily, leg.suffix_start + 0, leg.suffix_end + 0, gains[0])
    for turn in range(len(legs)):
        gain = gains[turn]
        for day in range(TARGET_DAYS):
            gain[day] = 0.0
        swap_and_score(state, other, legs[turn])
        for listed in range(state.move.counters[0].n_legs):
            leg = state.fleet.legs[state.move.legs[listed]]
            _update_paths(state, daily, leg.suffix_start + 0, leg.affected_end + 0, gain)
