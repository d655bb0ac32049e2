"""The incumbent: the best solution so far, by its true cost. It is what the user gets."""

import math
from abc import ABC, abstractmethod

import numpy as np

from rkodist.search.problem import Arrays, Point, Problem

AT_THE_BOUND = 1e-9


class Incumbent(ABC):
    """Targets, stalls and proofs are judged on it, and never on what the islands believe."""

    is_exact = True  # whether the search's costs are the true ones, and not those of a surrogate
    point: Point | None = None  # where the solution is kept as keys
    _proven = -math.inf

    @property
    @abstractmethod
    def cost(self) -> float:
        """Infinite while there is no solution."""

    @abstractmethod
    def update(self, problem: Problem, candidates: list[Point], final: bool = False) -> None:
        """Look at the search's best points, best first. That may be put off unless it is `final`."""

    @abstractmethod
    def pack(self) -> Arrays:
        """What a checkpoint has to hold of it."""

    @abstractmethod
    def restore(self, stored: Arrays) -> None: ...

    @property
    def bound(self) -> float:
        """No solution costs less. A proof that the incumbent itself contradicts is void."""
        return self._proven if self._proven <= self.cost + AT_THE_BOUND else -math.inf

    @property
    def is_optimal(self) -> bool:
        return self.cost <= self.bound + AT_THE_BOUND

    def prove(self, bound: float) -> bool:
        """Take a solver's lower bound. Returns false for one that the incumbent contradicts."""
        holds = bound <= self.cost + AT_THE_BOUND
        if holds:
            self._proven = max(self.bound, bound)
        return holds


class BestKeys(Incumbent):
    """For a problem whose keys are the solution."""

    @property
    def cost(self) -> float:
        return self.point.cost if self.point else math.inf

    def update(self, problem: Problem, candidates: list[Point], final: bool = False) -> None:
        keys, cost = candidates[0]
        # Which of two equal points a worker finishes first must not decide the result.
        if cost < self.cost or (final and cost == self.cost < math.inf):
            self.point = Point(keys.copy(), cost)

    def pack(self) -> Arrays:
        return {"keys": self.point.keys, "cost": np.array(self.point.cost)} if self.point else {}

    def restore(self, stored: Arrays) -> None:
        self.point = Point(stored["keys"], float(stored["cost"])) if stored else None
