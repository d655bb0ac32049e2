"""Make a move, and keep it or take it back."""

import numpy as np

from rkodist.compiled.dice import Dice
from rkodist.compiled.jit import inlined, kernel, subroutine
from rkodist.middlemile.clock import DAY
from rkodist.middlemile.kernel.docks import leg_of, wrap
from rkodist.middlemile.kernel.gains import rescore, restore_scores
from rkodist.middlemile.kernel.layout import Board
from rkodist.middlemile.kernel.moves import wish_home
from rkodist.middlemile.kernel.terms import has_terms, recount_terms
from rkodist.middlemile.kernel.wishes import (
    EXACT,
    add_wish,
    changes_anything,
    clear_wishes,
    grant_wishes,
    restore_trucks,
)

REFUSED = -np.inf
ANY_GAIN = -1e300
ROUNDING = 1e-14
# What `retime` does with each truck, beside moving it to a given slot.
BEST_SLOT, HOME = -1, -2


@inlined
def try_wishes(board: Board, least: float, keep: bool, dice: Dice) -> tuple[float, int]:
    """The gain of the wishes if that is at least `least`, else REFUSED, and an estimate of the effort."""
    fleet, move, tally = board.fleet, board.move, board.move.tally[0]
    if tally.n_wishes == 0:
        return REFUSED, 4
    granted = grant_wishes(fleet, move, dice)
    result, effort = REFUSED, 4 + 16 * tally.n_wishes
    if not granted:
        tally.checked += 1
    elif changes_anything(fleet, move):
        tally.checked += 1
        price = recount_terms(fleet, move) if has_terms(tally) else 0.0
        if price < np.inf:
            tally.scored += 1
            gain = rescore(board, least + price)
            effort += tally.n_visits + tally.n_times + 3 * tally.n_bests
            if gain - price >= least:
                result = gain - price
                if keep:
                    tally.objective += gain
                    return result, effort
            restore_scores(board)
    restore_trucks(fleet, move)
    if has_terms(tally):
        recount_terms(fleet, move)
    return result, effort


@subroutine
def _try_slot(board: Board, truck: int, slot: int, least: float, keep: bool, dice: Dice) -> float:
    clear_wishes(board.move)
    if slot == HOME:
        wish_home(board.fleet, board.move, leg_of(truck), False)
    else:
        add_wish(board.fleet, board.move, truck, slot, EXACT, False)
    return try_wishes(board, least, keep, dice)[0]


@inlined
def _best_slot(board: Board, truck: int, least: float, dice: Dice) -> int:
    leg = board.fleet.legs[leg_of(truck)]
    best = BEST_SLOT
    # Among equals the first wins, so go backward from the cutoff.
    for back in range(DAY):
        slot = wrap(wrap(leg.last_call) - back) + 0
        if leg.allowed[slot]:
            gain = _try_slot(board, truck, slot, least, np.bool_(False), dice)  # type: ignore[arg-type]
            if gain != REFUSED:
                best, least = slot, gain + ROUNDING
    return best


@kernel
def retime(
    board: Board,
    trucks: np.ndarray,
    slots: np.ndarray,
    least: float,
    keep: bool,
    gains: np.ndarray,
    dice: Dice,
) -> None:
    """Try each truck in turn at its entry of `slots`, which may also be NO_TRUCK, BEST_SLOT or HOME.

    Writes the gains, or REFUSED, and the best slots that were found.
    """
    for index in range(len(trucks)):
        truck, slot = trucks[index] + 0, slots[index] + 0
        if slot == BEST_SLOT:
            slot = slots[index] = _best_slot(board, truck, least, dice)
        gains[index] = REFUSED if slot == BEST_SLOT else _try_slot(board, truck, slot + 0, least, keep, dice)
