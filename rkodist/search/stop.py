"""Stopping criteria. CONTRIBUTING.md says how to add one."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rkodist.search.driver import Driver

StoppingCriterion = Callable[[], bool]
# Any other reason ends only the search, and leaves the steps around it, such as a last climb, to run.
ENDS_ALL_WORK = ("optimal", "target", "time_limit", "max_queries")
CONFIDENCE = 4  # standard errors by which a noisy cost has to pass the target; it is tested again and again


def stopping_criteria(driver: Driver) -> dict[str, StoppingCriterion]:
    """By the stop reason that the user sees. Where several hold, the first is given."""
    budget, limits, incumbent = driver.budget, driver.budget.limits, driver.incumbent
    return {
        "optimal": lambda: incumbent.is_optimal,
        "target": lambda: (
            limits.target is not None
            and incumbent.cost + CONFIDENCE * incumbent.standard_error <= limits.target
        ),
        "exhausted": lambda: driver.cache is not None and driver.cache.is_complete,
        "max_evaluations": lambda: budget.evaluations_left <= 0,
        "epochs": lambda: budget.epochs >= (limits.epochs or math.inf),
        "time_limit": lambda: budget.seconds_left <= 0,
        "no_progress": NoImprovement(driver),
    }


class NoImprovement:
    """No better cost for `stall_limit` seconds.

    Annealing improves only as it gets cold, so this waits until the round has ended or has run that long.
    """

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._costs: tuple[float, float] | None = None
        self._round = driver.state.round
        self._improved_at = self._round_began = 0.0

    def __call__(self) -> bool:
        state, budget = self._driver.state, self._driver.budget
        if (limit := budget.limits.stall_limit) is None:
            return False
        now = budget.seconds
        costs = self._driver.incumbent.cost, state.archive.best_cost
        if self._driver.incumbent.is_noisy and self._costs:
            # An estimate changes with every draw, so only a record counts.
            costs = min(costs[0], self._costs[0]), min(costs[1], self._costs[1])
        if costs != self._costs:
            self._costs, self._improved_at = costs, now
        if state.round is not self._round:
            self._round, self._round_began = state.round, now
        round_has_ended = not state.round or state.progress >= state.round.end
        return (round_has_ended or now - self._round_began > limit) and now - self._improved_at > limit
