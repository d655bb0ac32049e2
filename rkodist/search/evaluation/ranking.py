"""A ranking turns costs and constraints into the one score for each point that engines minimize."""

import math
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from rkodist.search.problem import Arrays

# The penalty's weight settles where this share of the infeasible points would undercut the best feasible one.
UNDERCUTTING_SHARE = 0.1
WEIGHT_STEP = 0.3
SAFETY_FACTOR = 2.0
FLOOR_SHARE = 0.5  # the share of its penalty by which an infeasible point stays behind the best feasible one


class Ranking(Protocol):
    """The rule by which islands order points. It is sent with each job."""

    @property
    def is_by_cost(self) -> bool:
        """Whether the best score is a cost, and so belongs in the history."""

    def scores(self, costs: np.ndarray, excess: np.ndarray | None, memory: Arrays, best: float) -> np.ndarray:
        """Return a score for each row. `memory` is the island's, and `best` its lowest score in this job."""


@dataclass(frozen=True)
class ByViolation:
    """Ranks points by how far they are from feasible. A search uses it until it has a feasible point."""

    is_by_cost: ClassVar[bool] = False

    def scores(self, costs: np.ndarray, excess: np.ndarray | None, memory: Arrays, best: float) -> np.ndarray:
        feasible = np.where(costs < math.inf, 0.0, math.inf)
        return feasible if excess is None else np.where(excess > 0, excess, feasible)


@dataclass(frozen=True)
class ByCost:
    """Ranks feasible points by their cost, and the others by their cost and a penalty.

    An infeasible point always ranks behind `best_feasible`, the lowest feasible cost of the run. So the
    search may cross infeasible ground, and no weight is too low to be safe.
    """

    is_by_cost: ClassVar[bool] = True
    best_feasible: float = math.inf

    def scores(self, costs: np.ndarray, excess: np.ndarray | None, memory: Arrays, best: float) -> np.ndarray:
        if excess is None:
            return costs
        scores = costs.tolist()
        best = min(best, self.best_feasible)
        for row, violation in enumerate(excess.tolist()):
            if violation > 0:
                scores[row] = _penalized(scores[row], violation, best, memory)
            else:
                best = min(best, scores[row])
        return np.array(scores)


def _penalized(cost: float, violation: float, best_feasible: float, memory: Arrays) -> float:
    if math.inf in (cost, violation, best_feasible):
        return math.inf
    penalty = SAFETY_FACTOR * _learn_weight(memory, (best_feasible - cost) / violation) * violation
    floor = max(best_feasible + FLOOR_SHARE * penalty, math.nextafter(best_feasible, math.inf))
    return max(cost + penalty, floor)


def _learn_weight(memory: Arrays, gain: float) -> float:
    """Update and return the penalty weight, an estimate of the Lagrange multiplier.

    The weight tracks a high quantile of the cost that is saved per unit of violation.
    """
    weight = float(memory.get("penalty_weight", 0.0)) or abs(gain)
    if gain > 0:
        weight *= math.exp(WEIGHT_STEP * ((gain > weight) - UNDERCUTTING_SHARE))
    memory["penalty_weight"] = np.array(weight)
    return weight
