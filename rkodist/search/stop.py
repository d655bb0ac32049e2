"""Stopping criteria. CONTRIBUTING.md says how to add one."""

import math
from collections.abc import Callable

from rkodist.search.budget import Budget
from rkodist.search.incumbent import Incumbent
from rkodist.search.ledger import Ledger
from rkodist.search.state import SearchState

StoppingCriterion = Callable[[], bool]
# Any other reason ends only the search, and leaves the steps around it, such as a last climb, to run.
ENDS_ALL_WORK = ("optimal", "target", "time_limit", "max_queries")
# Standard errors by which a noisy cost has to pass the target; it is tested again and again.
TARGET_ERRORS = 4


def stopping_criteria(budget: Budget, ledger: Ledger, state: SearchState) -> dict[str, StoppingCriterion]:
    """Return the criteria by the stop reason that the user sees. Where several hold, the first is given."""
    limits = budget.limits
    incumbent = ledger.incumbent
    return {
        "optimal": lambda: incumbent.is_optimal,
        "target": lambda: (
            limits.target is not None
            and incumbent.cost + TARGET_ERRORS * incumbent.standard_error <= limits.target
        ),
        "exhausted": lambda: ledger.seen is not None and ledger.seen.is_complete,
        "max_evaluations": lambda: budget.evaluations_left <= 0,
        "epochs": lambda: budget.epochs >= (limits.epochs or math.inf),
        "time_limit": lambda: budget.seconds_left <= 0,
        "no_progress": NoImprovement(budget, incumbent, state),
    }


class NoImprovement:
    """The criterion that holds after `stall_limit` seconds without a lower cost or violation.

    Annealing improves only as it gets cold, so this waits until the round has ended or has run that long.
    """

    def __init__(self, budget: Budget, incumbent: Incumbent, state: SearchState) -> None:
        self._budget = budget
        self._incumbent = incumbent
        self._state = state
        self._figures: tuple[float, ...] | None = None
        self._round = self._current_round()
        self._improved_at = self._round_began = 0.0

    def __call__(self) -> bool:
        state = self._state
        incumbent = self._incumbent
        if (limit := self._budget.limits.stall_limit) is None:
            return False
        now = self._budget.seconds
        figures: tuple[float, ...] = incumbent.violation or math.inf, incumbent.cost, state.archive.best_cost
        if incumbent.is_noisy and self._figures:
            # An estimate changes with every replication, so only a new low counts.
            figures = tuple(map(min, figures, self._figures))
        if figures != self._figures:
            self._figures = figures
            self._improved_at = now
        if self._current_round() != self._round:
            self._round = self._current_round()
            self._round_began = now
        round_has_ended = not state.round or state.progress >= state.round.end
        return (round_has_ended or now - self._round_began > limit) and now - self._improved_at > limit

    def _current_round(self) -> tuple[int, float] | None:
        """Return the current round's number and start, which identify it even if its end is moved."""
        current = self._state.round
        return (current.number, current.start) if current else None
