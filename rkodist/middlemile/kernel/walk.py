"""Threshold accepting (Dueck and Scheuer, 1990) over feasible plans.

A move is accepted if it loses less than a threshold near the temperature. The Metropolis rule gives worse
plans here, because its rare large losses take long to repair.
"""

from typing import NamedTuple

import numpy as np

from rkodist.compiled.jit import kernel
from rkodist.compiled.rng import RngState, below, uniform
from rkodist.middlemile.kernel.apply import REJECTED, try_move
from rkodist.middlemile.kernel.ejection_chain import clear_move
from rkodist.middlemile.kernel.layout import PlanState
from rkodist.middlemile.kernel.moves import propose
from rkodist.middlemile.kernel.side_constraints import penalized_objective

EFFORT, REWARD = range(2)
MAX_REWARDED_GAIN = 4.0  # in temperatures
MAX_NO_OPS = 8  # per move asked for, so that a walk ends even where nothing can move


class OperatorWeights(NamedTuple):
    """The trucks and kinds of move that a walk tries.

    Trucks are visited in order, so that what they touch is still in the cache.
    """

    trucks: np.ndarray
    classes: np.ndarray  # of each of these trucks
    tries: np.ndarray  # by class: the mean number of moves per visit to a truck
    kinds: np.ndarray  # by class: a roulette table, with each kind of move in proportion to its weight
    temperature_factor: np.ndarray  # by class
    statistics: np.ndarray  # by class and kind: effort and reward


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
    """Try `moves` moves. Returns the best penalized objective so far, whose plan is in `best_slots`."""
    counters = state.move.counters[0]
    counters.checked = counters.scored = 0
    tries_left = MAX_NO_OPS * moves
    entry = below(rng, len(operators.trucks))
    while counters.checked < moves and tries_left > 0:
        entry = entry + 1 if entry + 1 < len(operators.trucks) else 0
        if entry == 0 and penalized_objective(counters) > best:
            best = penalized_objective(counters)
            for truck in range(len(best_slots)):
                best_slots[truck] = state.fleet.slots[truck]
        truck_class = operators.classes[entry]
        for _ in range(min(int(operators.tries[truck_class] + uniform(rng)), moves - counters.checked)):
            kind = operators.kinds[truck_class, below(rng, operators.kinds.shape[1])]
            clear_move(state.move)
            propose(state, operators.trucks[entry], kind, scale, rng)
            threshold = temperature * operators.temperature_factor[truck_class] * (0.5 + uniform(rng))
            gain, effort = try_move(state, -threshold, True, rng)
            operators.statistics[truck_class, kind, EFFORT] += effort
            if gain != REJECTED:
                operators.statistics[truck_class, kind, REWARD] += (
                    min(abs(gain) / scale, MAX_REWARDED_GAIN) ** 2
                )
            tries_left -= 1
    return best
