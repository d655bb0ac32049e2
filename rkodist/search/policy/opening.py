"""A search opens with the engine that fits a model, and hands over to its other engines as the log grows."""

import math
from dataclasses import replace

from rkodist.search.budget import Budget
from rkodist.search.engines.protocol import learns_from_log
from rkodist.search.evaluation.directions import Directions
from rkodist.search.evaluation.observations import Observations
from rkodist.search.evaluation.seen import solutions_of
from rkodist.search.policy.policy import Policy, Setup
from rkodist.search.problem import Problem
from rkodist.search.state import SearchState

# After this many evaluations, a local model has found what it can, and a population does more with each one.
EVALUATIONS_PER_KEY = 100
MOST_EVALUATIONS = 1000
# In a timed run, the opening ends if results arrive at shorter intervals, since the model could not keep up.
PROPOSAL_SECONDS = 0.02


class Opening:
    """The first phase of a search, in which only model engines work. It decides when the other engines take over.

    A setup with only model engines, or with none, never changes.
    """

    def __init__(self, setup: Setup, state: SearchState, budget: Budget, problem: Problem) -> None:
        self._setup = setup
        self._state = state
        self._budget = budget
        self._models = {name: engine for name, engine in setup.engines.items() if learns_from_log(engine)}
        self._others = {name: engine for name, engine in setup.engines.items() if name not in self._models}
        self._last_evaluation: float = min(EVALUATIONS_PER_KEY * problem.n_keys, MOST_EVALUATIONS)
        # The other engines could do nothing with a remaining budget that is smaller than the opening's.
        if budget.totals.evaluations + budget.evaluations_left <= 2 * self._last_evaluation:
            self._last_evaluation = math.inf
        self.observations = _new_index(problem)
        self.is_over = not self._models
        self.update(width=1)

    def policy(self, problem: Problem) -> Policy:
        """Return the policy for the engines that are to work now."""
        setup = replace(self._setup, engines=self._others if self.is_over else self._models)
        return Policy(
            setup, self._state, self._budget, problem, follows_model=self.is_over and bool(self._models)
        )

    def update(self, width: int) -> bool:
        """End the opening if that is due, and return whether this call did. `width` points are evaluated at once."""
        is_due = not self.is_over and bool(self._others) and self._is_due(width)
        self.is_over |= is_due
        self.observations.is_closed = self.is_over
        return is_due

    def record_claim(self, engine: str, claim: float) -> None:
        """Store a model's latest claim. A model withdraws its claim if it finds that the problem does not suit it."""
        if engine in self._models:
            self._state.portfolio.claims[engine] = claim

    def _is_due(self, width: int) -> bool:
        state = self._state
        budget = self._budget
        has_handed_over = any(island.engine not in self._models for island in state.islands)
        has_withdrawn = not any(state.portfolio.claims.get(name, 1.0) for name in self._models)
        is_quick = not budget.repeatable and self.observations.last_seconds < PROPOSAL_SECONDS * width
        is_long = budget.totals.evaluations >= self._last_evaluation
        return has_handed_over or has_withdrawn or is_quick or is_long


def _new_index(problem: Problem) -> Observations:
    """Return the index of the log that suits the problem's number of objectives."""
    if (n_objectives := getattr(problem, "n_objectives", 1)) == 1:
        return Observations()
    solutions = solutions_of(getattr(problem, "space", None))
    return Directions(problem.n_keys, n_objectives, solutions, getattr(problem, "is_noisy", False))
