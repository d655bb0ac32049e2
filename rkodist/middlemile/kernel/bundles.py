"""Moves the loaded plan toward another one, by bundles of changed legs that keep the limits of docks and labor."""

from typing import NamedTuple

import numpy as np

from rkodist.compiled.jit import inlined, kernel, subroutine
from rkodist.middlemile.kernel.layout import Fleet, PlanState
from rkodist.middlemile.kernel.swaps import swap_and_score, swap_trucks
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import MAX_WAVES

PENDING, MADE, HELD = range(3)
NO_BREAK, FEASIBLE, BUNDLE_END = range(3)
FITS = -1
NO_HELPER = -2
# The limits that a leg shares with others are numbered: slots and hours at each of its docks, and then labor.
OUT_HOURS = DAY
IN_SLOTS = 2 * DAY
IN_HOURS = 3 * DAY
LABOR = 4 * DAY
N_LIMITS = 5 * DAY + 1

COUNTERS = np.dtype([("n_made", "i8"), ("work", "i8"), ("noise", "f8")])


class Bundles(NamedTuple):
    """The state of a rollout: the changes that are made or pending, and their gains."""

    other: np.ndarray  # by truck: its slot in whichever of the two plans is not loaded for its leg
    status: np.ndarray  # by leg. One that is the same in both plans counts as made
    rate: np.ndarray  # by leg: what its bundle last gained, for each change in it
    order: np.ndarray  # the legs that have been changed
    running: np.ndarray  # by the number of changes made: their gain
    breaks: np.ndarray  # by the number of changes made: whether a step may end there
    counters: np.ndarray


@inlined
def _room(fleet: Fleet, leg: np.record, limit: int) -> int:
    """Return the room that is left at one of a leg's numbered limits."""
    if limit >= LABOR:
        return fleet.shifts[leg.shift].slack[limit - LABOR] if leg.shift >= 0 else 0
    dock = fleet.docks[leg.in_dock if limit >= IN_SLOTS else leg.out_dock]
    return dock.hour_room[limit % DAY] if limit % IN_SLOTS >= OUT_HOURS else dock.slot_room[limit % DAY]


@subroutine
def _count_exceeded(fleet: Fleet, index: int) -> int:
    """Return how many limits are exceeded at a leg's two docks and in its sort shift."""
    leg = fleet.legs[index]
    count = 0
    for dock in (fleet.docks[leg.out_dock], fleet.docks[leg.in_dock]):
        for slot in range(DAY):
            count += (dock.slot_room[slot] < 0) + (dock.hour_room[slot] < 0)
    if leg.shift >= 0:
        for offset in range(DAY + 1):
            count += fleet.shifts[leg.shift].slack[offset] < 0
    return count


@subroutine
def _helper(fleet: Fleet, bundles: Bundles, index: int) -> int:
    """Return a pending change that frees room at the first limit which this leg's nodes exceed.

    Of several, it is the one that itself exceeds the fewest limits. The result is FITS if no limit is exceeded, and
    NO_HELPER if no change helps.
    """
    if _count_exceeded(fleet, index) == 0:
        return FITS
    leg = fleet.legs[index]
    limit = 0
    while _room(fleet, leg, limit) >= 0:
        limit += 1
    room = _room(fleet, leg, limit)
    dock = fleet.docks[leg.in_dock if limit >= IN_SLOTS else leg.out_dock]
    best = NO_HELPER
    fewest = N_LIMITS + 1
    for entry in range(dock.truck_start, dock.truck_end):
        truck = fleet.dock_trucks[entry] + 0
        candidate = truck // MAX_WAVES
        if truck % MAX_WAVES == 0 and bundles.status[candidate] == PENDING:
            swap_trucks(fleet, bundles.other, candidate)
            count = _count_exceeded(fleet, candidate) if _room(fleet, leg, limit) > room else fewest
            if count < fewest:
                best = candidate
                fewest = count
            swap_trucks(fleet, bundles.other, candidate)
    return best


@inlined
def _make(state: PlanState, bundles: Bundles, leg: int) -> None:
    """Change one leg to the other plan, and record its gain."""
    counters = bundles.counters[0]
    made = counters.n_made
    bundles.running[made + 1] = bundles.running[made] + swap_and_score(state, bundles.other, leg)
    bundles.order[made] = leg
    bundles.breaks[made + 1] = NO_BREAK
    bundles.status[leg] = MADE
    counters.n_made = made + 1
    counters.work = counters.work + 1


@inlined
def _undo_to(state: PlanState, bundles: Bundles, made: int) -> None:
    """Undo the latest changes until `made` are left."""
    counters = bundles.counters[0]
    while counters.n_made > made:
        counters.n_made = counters.n_made - 1
        counters.work = counters.work + 1
        swap_and_score(state, bundles.other, bundles.order[counters.n_made])
        bundles.status[bundles.order[counters.n_made]] = PENDING


@subroutine
def _make_room(state: PlanState, bundles: Bundles, first: int, most: int) -> bool:
    """Add changes until those from `first` on fit. Gives up rather than have more than `most` of them."""
    counters = bundles.counters[0]
    position = first
    while position < counters.n_made:
        helper = _helper(state.fleet, bundles, bundles.order[position])
        if helper == FITS:
            position += 1
        elif helper == NO_HELPER or counters.n_made - first >= most:
            return False
        else:
            _make(state, bundles, helper)
    bundles.breaks[counters.n_made] = FEASIBLE
    return True


@inlined
def _rate(bundles: Bundles, first: int, end: int) -> float:
    """Return the mean gain of the changes from `first` up to `end`."""
    return (bundles.running[end] - bundles.running[first]) / (end - first)


@inlined
def _add_connecting(state: PlanState, bundles: Bundles, first: int, reach: int) -> None:
    """Add the legs that feed the bundle's or are fed by them, where they gain more than its changes do on average."""
    counters = bundles.counters[0]
    position = first
    work_limit = counters.work + reach
    while position < counters.n_made:
        leg = state.fleet.legs[bundles.order[position]]
        for link in range(leg.feeder_start, leg.onward_end):
            partner = state.fleet.links[link].leg + 0
            made = counters.n_made
            if bundles.status[partner] == PENDING and counters.work < work_limit:
                needed = max(0.0, _rate(bundles, first, made)) + counters.noise
                _make(state, bundles, partner)
                fits = _make_room(state, bundles, made, work_limit - counters.work)
                if not fits or _rate(bundles, made, counters.n_made) <= needed:
                    _undo_to(state, bundles, made)
        position += 1


@kernel
def sweep(
    state: PlanState, bundles: Bundles, seeds: np.ndarray, least_rate: float, reach: int, most: int
) -> None:
    """Grow a bundle from each seed, note its rate, and keep it if that is at least `least_rate`.

    A rate is a bundle's gain for each change in it. Making room for a seed may take `most` changes, and trying its
    connections about `reach` of work.
    """
    counters = bundles.counters[0]
    for seed in seeds:
        if bundles.status[seed] != PENDING:
            continue
        first = counters.n_made
        _make(state, bundles, seed)
        fits = _make_room(state, bundles, first, most)
        if fits:
            _add_connecting(state, bundles, first, reach)
        bundles.rate[seed] = _rate(bundles, first, counters.n_made) if fits else -np.inf
        if fits and bundles.rate[seed] >= least_rate:
            bundles.breaks[counters.n_made] = BUNDLE_END
        else:
            _undo_to(state, bundles, first)


@kernel
def repair(state: PlanState, bundles: Bundles, required: np.ndarray, suspects: np.ndarray) -> None:
    """Make the `required` changes, and enough others to bring the nodes of the `suspects` within their limits."""
    for leg in required:
        _make(state, bundles, leg)
    for leg in suspects:
        while True:
            helper = _helper(state.fleet, bundles, leg)
            if helper < 0:
                break
            _make(state, bundles, helper)
    _make_room(state, bundles, np.int64(0), len(bundles.order))  # type: ignore[arg-type]
    bundles.breaks[bundles.counters[0].n_made] = BUNDLE_END
