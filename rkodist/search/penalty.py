"""The one number that engines see for a cost and a violation."""

import math

import numpy as np

from rkodist.search.problem import Arrays, Outcome

# The weight settles where this share of the infeasible points would undercut the best feasible one.
UNDERCUTTING_SHARE, WEIGHT_STEP = 0.1, 0.3
SAFETY_FACTOR = 2.0
FLOOR_SHARE = 0.5  # of its penalty, by which an infeasible point stays behind the best feasible one


def penalized(outcome: Outcome, best_feasible: float, memory: Arrays) -> float:
    """What engines take for the cost.

    Until a feasible point is known, that is the violation alone. From then on an infeasible point pays a
    penalty, and always ranks behind the best feasible one. So the search may cross infeasible ground, and
    no weight is too low to be safe. The weight is learned in the island's `memory`.
    """
    _, cost, excess = outcome
    if excess <= 0:
        return math.inf if not math.isfinite(cost) else 0.0 if best_feasible == math.inf else cost
    if best_feasible == math.inf:
        return excess
    if not math.isfinite(cost + excess):
        return math.inf
    penalty = SAFETY_FACTOR * _learn_weight(memory, (best_feasible - cost) / excess) * excess
    floor = max(best_feasible + FLOOR_SHARE * penalty, math.nextafter(best_feasible, math.inf))
    return max(cost + penalty, floor)


def _learn_weight(memory: Arrays, gain: float) -> float:
    """Track a high quantile of what a unit of violation gains, which estimates the Lagrange multiplier."""
    weight = float(memory.get("penalty_weight", 0.0)) or abs(gain)
    if gain > 0:
        weight *= math.exp(WEIGHT_STEP * ((gain > weight) - UNDERCUTTING_SHARE))
    memory["penalty_weight"] = np.array(weight)
    return weight
