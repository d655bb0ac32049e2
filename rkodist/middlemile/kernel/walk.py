"""The annealing walk over feasible plans.

A move is kept if it loses less than a threshold near the temperature (Dueck and Scheuer, 1990).
The Metropolis rule's rare large losses take long to repair, and ended in worse plans.
"""

from typing import NamedTuple

import numpy as np

from rkodist.compiled.jit import kernel
from rkodist.compiled.rng import RngState, below, uniform
from rkodist.middlemile.kernel.apply import REFUSED, try_wishes
from rkodist.middlemile.kernel.ejection_chain import clear_wishes
from rkodist.middlemile.kernel.layout import PlanState
from rkodist.middlemile.kernel.moves import propose
from rkodist.middlemile.kernel.side_constraints import worth

EFFORT, REWARD = range(2)
LARGEST_REWARDED = 4.0  # in temperatures
MOST_NO_OPS = 8  # for each move, so that a walk ends even where nothing can move


class OperatorWeights(NamedTuple):
    """Which moves to try. Trucks are visited in order, so that what they touch is still in the cache."""

    trucks: np.ndarray
    classes: np.ndarray  # of each of these trucks
    tries: np.ndarray  # by class: moves a visit, on average
    kinds: np.ndarray  # by class: kinds of move, each as often as it should be drawn
    heat: np.ndarray  # by class: its share of the temperature
    record: np.ndarray  # by class and kind: effort and reward


@kernel
def walk(
    state: PlanState,
    operators: OperatorWeights,
    moves: int,
    temperature: float,
    scale: float,
    best: float,
    best_slots: np.ndarray,
    rng: RngState,
) -> float:
    """Check `moves` moves. Returns the best worth so far, whose plan is in `best_slots`."""
    tally = state.move.tally[0]
    tally.checked = tally.scored = 0
    tries_left = MOST_NO_OPS * moves
    entry = below(rng, len(operators.trucks))
    while tally.checked < moves and tries_left > 0:
        entry = entry + 1 if entry + 1 < len(operators.trucks) else 0
        if entry == 0 and worth(tally) > best:
            best = worth(tally)
            for truck in range(len(best_slots)):
                best_slots[truck] = state.fleet.slots[truck]
        family = operators.classes[entry]
        for _ in range(min(int(operators.tries[family] + uniform(rng)), moves - tally.checked)):
            kind = operators.kinds[family, below(rng, operators.kinds.shape[1])]
            clear_wishes(state.move)
            propose(state, operators.trucks[entry], kind, scale, rng)
            threshold = temperature * operators.heat[family] * (0.5 + uniform(rng))
            gain, effort = try_wishes(state, -threshold, True, rng)
            operators.record[family, kind, EFFORT] += effort
            if gain != REFUSED:
                operators.record[family, kind, REWARD] += min(abs(gain) / scale, LARGEST_REWARDED) ** 2
            tries_left -= 1
    return best
