"""Make a move, and keep it or take it back."""

import numpy as np

from rkodist.compiled.jit import inlined, kernel, subroutine
from rkodist.compiled.rng import RngState
from rkodist.middlemile.kernel.docks import leg_of, wrap
from rkodist.middlemile.kernel.ejection_chain import (
    EXACT,
    add_wish,
    changes_anything,
    clear_wishes,
    grant_wishes,
    restore_trucks,
)
from rkodist.middlemile.kernel.gains import rescore, restore_scores
from rkodist.middlemile.kernel.layout import PlanState
from rkodist.middlemile.kernel.moves import wish_home
from rkodist.middlemile.kernel.side_constraints import has_side_constraints, recount_side_constraints
from rkodist.middlemile.model.clock import DAY

REFUSED = -np.inf
ANY_GAIN = -1e300
ROUNDING = 1e-14
# What `retime` does with each truck, beside moving it to a given slot.
BEST_SLOT, HOME = -1, -2


@inlined
def try_wishes(state: PlanState, least: float, keep: bool, rng: RngState) -> tuple[float, int]:
    """The gain of the wishes if that is at least `least`, else REFUSED, and an estimate of the effort."""
    fleet, move, tally = state.fleet, state.move, state.move.tally[0]
    if tally.n_wishes == 0:
        return REFUSED, 4
    granted = grant_wishes(fleet, move, rng)
    result, effort = REFUSED, 4 + 16 * tally.n_wishes
    if not granted:
        tally.checked += 1
    elif changes_anything(fleet, move):
        tally.checked += 1
        price = recount_side_constraints(fleet, move) if has_side_constraints(tally) else 0.0
        if price < np.inf:
            tally.scored += 1
            gain = rescore(state, least + price)
            effort += tally.n_visits + tally.n_times + 3 * tally.n_bests
            if gain - price >= least:
                result = gain - price
                if keep:
                    tally.objective += gain
                    return result, effort
            restore_scores(state)
    restore_trucks(fleet, move)
    if has_side_constraints(tally):
        recount_side_constraints(fleet, move)
    return result, effort


@subroutine
def _try_slot(state: PlanState, truck: int, slot: int, least: float, keep: bool, rng: RngState) -> float:
    clear_wishes(state.move)
    if slot == HOME:
        wish_home(state.fleet, state.move, leg_of(truck), False)
    else:
        add_wish(state.fleet, state.move, truck, slot, EXACT, False)
    return try_wishes(state, least, keep, rng)[0]


@inlined
def _best_slot(state: PlanState, truck: int, least: float, rng: RngState) -> int:
    leg = state.fleet.legs[leg_of(truck)]
    best = BEST_SLOT
    # Among equals the first wins, so go backward from the cutoff.
    for back in range(DAY):
        slot = wrap(wrap(leg.last_call) - back) + 0
        if leg.allowed[slot]:
            gain = _try_slot(state, truck, slot, least, np.bool_(False), rng)  # type: ignore[arg-type]
            if gain != REFUSED:
                best, least = slot, gain + ROUNDING
    return best


@kernel
def retime(
    state: PlanState,
    trucks: np.ndarray,
    slots: np.ndarray,
    least: float,
    keep: bool,
    gains: np.ndarray,
    rng: RngState,
) -> None:
    """Try each truck in turn at its entry of `slots`, which may also be NO_TRUCK, BEST_SLOT or HOME.

    Writes the gains, or REFUSED, and the best slots that were found.
    """
    for index in range(len(trucks)):
        truck, slot = trucks[index] + 0, slots[index] + 0
        if slot == BEST_SLOT:
            slot = slots[index] = _best_slot(state, truck, least, rng)
        gains[index] = REFUSED if slot == BEST_SLOT else _try_slot(state, truck, slot + 0, least, keep, rng)
