"""Stopping criteria. To add one, give it a field in `Limits` and a line in `stopping_criteria`."""

import math
from collections.abc import Callable

from rkodist.search.budget import Budget
from rkodist.search.incumbent import Incumbent
from rkodist.search.state import SearchState

StoppingCriterion = Callable[[], bool]


def stopping_criteria(
    budget: Budget, state: SearchState, incumbent: Incumbent
) -> dict[str, StoppingCriterion]:
    """By the stop reason that the user sees. Where several hold, the first is given."""
    limits = budget.limits
    return {
        "optimal": lambda: incumbent.is_optimal,
        "target": lambda: limits.target is not None and incumbent.cost <= limits.target,
        "max_evaluations": lambda: budget.evaluations_left <= 0,
        "epochs": lambda: budget.epochs >= (limits.epochs or math.inf),
        "time_limit": lambda: budget.seconds_left <= 0,
        "no_progress": NoImprovement(budget, state, incumbent),
    }


class NoImprovement:
    """Annealing improves only as its round ends, so each round first gets the stall limit to itself."""

    def __init__(self, budget: Budget, state: SearchState, incumbent: Incumbent) -> None:
        self._budget, self._state, self._incumbent = budget, state, incumbent
        self._costs: tuple[float, float] | None = None
        self._round = state.round
        self._improved_at = self._round_began = 0.0

    def __call__(self) -> bool:
        state, now, limit = self._state, self._budget.seconds, self._budget.limits.stall_limit
        if limit is None:
            return False
        if (costs := (self._incumbent.cost, state.archive.best_cost)) != self._costs:
            self._costs, self._improved_at = costs, now
        if state.round is not self._round:
            self._round, self._round_began = state.round, now
        had_its_chance = (
            not state.round or state.progress >= state.round.end or now - self._round_began > limit
        )
        return had_its_chance and now - self._improved_at > limit
