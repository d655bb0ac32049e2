"""The incumbent: the best solution so far, by its true cost. It is what the user gets."""

import math
from abc import ABC, abstractmethod

import numpy as np

from rkodist.search.problem import Arrays, Outcome, Point, Problem

AT_THE_BOUND = 1e-9


class Incumbent(ABC):
    """Targets, stalls and proofs are judged on it, and never on what the islands believe."""

    is_exact = True  # whether the search's costs are the true ones, and not those of a surrogate
    point: Point | None = None  # where the solution is kept as keys
    violation = 0.0  # of that point's constraints
    is_noisy = False
    standard_error = 0.0  # of its cost
    _proven = -math.inf

    @property
    @abstractmethod
    def cost(self) -> float:
        """Infinite while there is no solution."""

    @abstractmethod
    def update(self, problem: Problem, candidates: list[Point], final: bool = False) -> None:
        """Look at the search's best points, best first. That may be put off unless it is `final`."""

    def observe(self, problem: Problem, outcome: Outcome) -> None:
        """Look at an evaluation that has just ended."""
        self.update(problem, [Point(outcome.keys, outcome.rank[1])])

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


class BestFeasible(BestKeys):
    """For a problem with constraints. While no point is feasible, it keeps the one that violates them least."""

    @property
    def cost(self) -> float:
        return math.inf if self.violation else super().cost

    def update(self, problem: Problem, candidates: list[Point], final: bool = False) -> None:
        """The search's costs are penalized, and say nothing here."""

    def observe(self, problem: Problem, outcome: Outcome) -> None:
        violation, cost = outcome.rank
        if violation < math.inf and (
            not self.point or outcome.order < Outcome(*self.point, self.violation).order
        ):
            self.point, self.violation = Point(outcome.keys.copy(), cost), violation

    def pack(self) -> Arrays:
        return super().pack() | {"violation": np.array(self.violation)} if self.point else {}

    def restore(self, stored: Arrays) -> None:
        super().restore(stored)
        self.violation = float(stored.get("violation", 0.0))
