"""The annealing walk over feasible plans.

A move is kept if it loses less than a threshold near the temperature (Dueck and Scheuer, 1990).
The Metropolis rule's rare large losses take long to repair, and ended in worse plans.
"""

from typing import NamedTuple

import numpy as np

from rkodist.compiled.dice import Dice, below, uniform
from rkodist.compiled.jit import kernel
from rkodist.middlemile.kernel.layout import Board
from rkodist.middlemile.kernel.moves import propose
from rkodist.middlemile.kernel.terms import worth
from rkodist.middlemile.kernel.trying import REFUSED, try_wishes
from rkodist.middlemile.kernel.wishes import clear_wishes

EFFORT, REWARD = range(2)
LARGEST_REWARDED = 4.0  # in temperatures
MOST_NO_OPS = 8  # for each move, so that a walk ends even where nothing can move


class Menu(NamedTuple):
    """Which moves to try. Trucks are visited in order, so that what they touch is still in the cache."""

    trucks: np.ndarray
    classes: np.ndarray  # of each of these trucks
    tries: np.ndarray  # by class: moves a visit, on average
    kinds: np.ndarray  # by class: kinds of move, each as often as it should be drawn
    heat: np.ndarray  # by class: its share of the temperature
    record: np.ndarray  # by class and kind: effort and reward


@kernel
def walk(
    board: Board,
    menu: Menu,
    moves: int,
    temperature: float,
    scale: float,
    best: float,
    best_slots: np.ndarray,
    dice: Dice,
) -> float:
    """Check `moves` moves. Returns the best worth so far, whose plan is in `best_slots`."""
    tally = board.move.tally[0]
    tally.checked = tally.scored = 0
    tries_left = MOST_NO_OPS * moves
    entry = below(dice, len(menu.trucks))
    while tally.checked < moves and tries_left > 0:
        entry = entry + 1 if entry + 1 < len(menu.trucks) else 0
        if entry == 0 and worth(tally) > best:
            best = worth(tally)
            for truck in range(len(best_slots)):
                best_slots[truck] = board.fleet.slots[truck]
        family = menu.classes[entry]
        for _ in range(min(int(menu.tries[family] + uniform(dice)), moves - tally.checked)):
            kind = menu.kinds[family, below(dice, menu.kinds.shape[1])]
            clear_wishes(board.move)
            propose(board, menu.trucks[entry], kind, scale, dice)
            threshold = temperature * menu.heat[family] * (0.5 + uniform(dice))
            gain, effort = try_wishes(board, -threshold, True, dice)
            menu.record[family, kind, EFFORT] += effort
            if gain != REFUSED:
                menu.record[family, kind, REWARD] += min(abs(gain) / scale, LARGEST_REWARDED) ** 2
            tries_left -= 1
    return best
