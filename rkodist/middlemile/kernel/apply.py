"""Apply and score a move, then accept or undo it."""

import numpy as np

from rkodist.compiled.jit import inlined, kernel, subroutine
from rkodist.compiled.rng import RngState
from rkodist.middlemile.kernel.delta_evaluation import rescore, restore_scores
from rkodist.middlemile.kernel.ejection_chain import (
    EXACT,
    add_relocation,
    apply_move,
    changes_anything,
    clear_move,
    restore_trucks,
)
from rkodist.middlemile.kernel.layout import PlanState
from rkodist.middlemile.kernel.moves import propose_revert
from rkodist.middlemile.kernel.rules import leg_of, wrap
from rkodist.middlemile.kernel.side_constraints import recount_side_constraints
from rkodist.middlemile.model.clock import DAY

REJECTED = -np.inf
# A least gain that every feasible move reaches, while REJECTED does not.
ANY_GAIN = -1e300
# A gain below this is a rounding error.
ROUNDING = 1e-14
# Special target slots for `retime`: the truck's best slot, and its leg's slots in the starting plan.
BEST_SLOT = -1
START_SLOTS = -2


@inlined
def try_move(state: PlanState, min_gain: float, keep: bool, rng: RngState) -> tuple[float, int]:
    """Apply the proposed move, and undo it unless `keep` is set and it gains at least `min_gain`.

    Returns the gain, or REJECTED if the move is infeasible or gains less, and an estimate of the effort.
    """
    fleet = state.fleet
    move = state.move
    counters = state.move.counters[0]
    if counters.n_relocations == 0:
        return REJECTED, 4
    applied = apply_move(fleet, move, rng)
    result = REJECTED
    effort = 4 + 16 * counters.n_relocations
    if not applied:
        counters.checked += 1
    elif changes_anything(fleet, move):
        counters.checked += 1
        price = recount_side_constraints(fleet, state.freight, move) if counters.has_side_constraints else 0.0
        if price < np.inf:
            counters.scored += 1
            gain = rescore(state, min_gain + price)
            effort += counters.n_visits + counters.n_times + 3 * counters.n_bests
            if gain - price >= min_gain:
                result = gain - price
                if keep:
                    counters.objective += gain
                    return result, effort
            restore_scores(state)
    restore_trucks(fleet, move)
    if counters.has_side_constraints:
        recount_side_constraints(fleet, state.freight, move)
    return result, effort


@subroutine
def _try_slot(state: PlanState, truck: int, slot: int, min_gain: float, keep: bool, rng: RngState) -> float:
    """Try a move of one truck to a slot, or of its leg back to the start. Return the gain, or REJECTED."""
    clear_move(state.move)
    if slot == START_SLOTS:
        propose_revert(state.fleet, state.move, leg_of(truck), False)
    else:
        add_relocation(state.fleet, state.move, truck, slot, EXACT, False)
    return try_move(state, min_gain, keep, rng)[0]


@inlined
def _best_slot(state: PlanState, truck: int, min_gain: float, rng: RngState) -> int:
    """Return the slot at which a truck gains most, or BEST_SLOT if none gains at least `min_gain`."""
    leg = state.fleet.legs[leg_of(truck)]
    best = BEST_SLOT
    # Ties go to the slot that is tried first, so go backward from the cutoff.
    for back in range(DAY):
        slot = wrap(wrap(leg.cutoff_departure) - back) + 0
        if leg.allowed[slot]:
            gain = _try_slot(state, truck, slot, min_gain, np.bool_(False), rng)  # type: ignore[arg-type]
            if gain != REJECTED:
                best = slot
                min_gain = gain + ROUNDING
    return best


@kernel
def retime(
    state: PlanState,
    trucks: np.ndarray,
    slots: np.ndarray,
    min_gain: float,
    keep: bool,
    gains: np.ndarray,
    rng: RngState,
) -> None:
    """Try each truck in turn at its entry of `slots`, which may also be NO_TRUCK, BEST_SLOT or START_SLOTS.

    Writes each gain or REJECTED to `gains`, and replaces BEST_SLOT with the slot that was found.
    """
    for index in range(len(trucks)):
        truck = trucks[index] + 0
        slot = slots[index] + 0
        if slot == BEST_SLOT:
            slot = slots[index] = _best_slot(state, truck, min_gain, rng)
        gains[index] = (
            REJECTED if slot == BEST_SLOT else _try_slot(state, truck, slot + 0, min_gain, keep, rng)
        )
