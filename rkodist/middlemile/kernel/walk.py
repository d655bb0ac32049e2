"""The Metropolis walk over feasible plans."""

import numpy as np

from rkodist.compiled.dice import Dice, below, exponential
from rkodist.compiled.jit import inlined, kernel
from rkodist.middlemile.kernel.docks import leg_of
from rkodist.middlemile.kernel.gains import rescore, restore_scores
from rkodist.middlemile.kernel.layout import Board
from rkodist.middlemile.kernel.moves import N_KINDS, propose
from rkodist.middlemile.kernel.wishes import changes_anything, clear_wishes, grant_wishes, restore_trucks


@inlined
def _try_move(board: Board, temperature: float, dice: Dice) -> tuple[float, int]:
    """Grant the wishes, and keep or undo them. Returns the gain, and an estimate of the effort."""
    fleet, move, tally = board.fleet, board.move, board.move.tally[0]
    if tally.n_wishes == 0:
        return 0.0, 4
    granted = grant_wishes(fleet, move, dice)
    effort = 4 + 16 * tally.n_wishes
    if not granted:
        tally.checked += 1
    elif changes_anything(fleet, move):
        tally.checked += 1
        tally.scored += 1
        least = -temperature * exponential(dice)
        gain = rescore(board, least)
        effort += 2 * tally.n_times + 3 * tally.n_bests
        for index in range(tally.n_wishes):
            leg = fleet.legs[leg_of(move.wishes[index].truck)]
            effort += leg.suffix_end - leg.suffix_start
        if gain >= least:
            tally.objective += gain
            tally.accepted += 1
            return gain, effort
        restore_scores(board)
    restore_trucks(fleet, move)
    return 0.0, effort


@kernel
def walk(
    board: Board,
    menu: np.ndarray,
    arm_of_truck: np.ndarray,
    results: np.ndarray,
    effort: int,
    temperature: float,
    dice: Dice,
) -> None:
    """Try moves drawn from `menu`, whose entries are ``truck * N_KINDS + kind``, until `effort` is spent."""
    while effort > 0:
        truck, kind = divmod(np.int64(menu[below(dice, len(menu))]), N_KINDS)
        clear_wishes(board.move)
        propose(board, truck, kind, temperature, dice)
        gain, spent = _try_move(board, temperature, dice)
        effort -= spent
        result = results[arm_of_truck[truck], kind]
        result[0] += 1
        result[1] += spent
        result[2] += min(abs(gain), 4 * temperature) ** 2 / temperature**2
