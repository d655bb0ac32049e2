"""When an adviser is asked, and for how long."""

import math
from typing import Protocol

from rkodist.search.advisers.advice import Advice, Request
from rkodist.search.checkpoint import under
from rkodist.search.loop import IslandSearch

# The time that one request gets.
LEAST_SECONDS = 0.4
MOST_SECONDS = 5.0
SECONDS_PER_EPOCH = 0.1
# While annealing is hotter than this, the best point is an old one that it will leave far behind.
WORTH_ADVISING_BELOW = 0.3
REQUESTS_PER_RUN = 15
EPOCHS_PER_REQUEST = 10
SHORTEST_LAST_REQUEST = 0.1


class Schedule(Protocol):
    """The rule for when an adviser is asked, and for how many seconds."""

    def seconds_due(self, search: IslandSearch) -> float:
        """Return the seconds to grant in the next request, or 0 if none is due."""

    def record(self, request: Request, advice: Advice) -> None: ...


class Continuous:
    """The schedule for an adviser that the user has chosen. Under a time limit, it keeps the adviser busy.

    A repeatable run asks before the first epoch and then at fixed epochs.
    """

    def __init__(self) -> None:
        self._granted_seconds = 0.0

    def seconds_due(self, search: IslandSearch) -> float:
        budget = search.driver.budget
        epoch = search.driver.ledger.totals.epochs
        if min(budget.evaluations_left, search.room) <= 0 or search.driver.incumbent.is_optimal:
            return 0.0
        if budget.repeatable:
            # A resumed run was already asked after its last epoch.
            is_due = epoch % EPOCHS_PER_REQUEST == 0 and (budget.epochs > 0 or epoch == 0)
            # What was granted is not stored, so a run in epochs must not depend on it.
            granted = 0.0 if budget.resumes_exactly else min(MOST_SECONDS, self._granted_seconds)
            return (granted or LEAST_SECONDS) if is_due else 0.0
        usual = min(MOST_SECONDS, max(LEAST_SECONDS, (budget.limits.time_limit or 0) / REQUESTS_PER_RUN))
        # The answer has to be back before the run ends.
        seconds = min(self._granted_seconds or usual, 0.8 * budget.seconds_left - SHORTEST_LAST_REQUEST)
        return seconds if seconds >= SHORTEST_LAST_REQUEST else 0.0

    def record(self, request: Request, advice: Advice) -> None:
        self._granted_seconds = 2 * request.seconds if advice.wants_longer else 0.0


class ByShare:
    """The schedule for an adviser that shares the islands' cores, and so has to earn its time as an engine does.

    It is asked before the first epoch, and a repeatable run then asks as each round ends. Under a time limit it
    earns seconds by its share of the portfolio, and spends them while annealing is fairly cold.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._credit = 0.0
        self._credited_until = math.inf
        self._granted_seconds = LEAST_SECONDS  # for the next request, whatever the credit

    def seconds_due(self, search: IslandSearch) -> float:
        budget = search.driver.budget
        current = search.driver.state.round
        if budget.repeatable and current is None:
            has_advised = bool(under(self._name, search.driver.extras))
            return 0.0 if has_advised else LEAST_SECONDS
        if budget.repeatable and current is not None:
            return (
                max(LEAST_SECONDS, SECONDS_PER_EPOCH * current.length) if search.has_just_ended_round else 0.0
            )
        passed = max(0.0, budget.seconds - self._credited_until)
        self._credited_until = budget.seconds
        self._credit += passed * search.workers.ready * search.coordinator.share_of(self._name)
        earned = min(self._credit, MOST_SECONDS) if search.coordinator.heat < WORTH_ADVISING_BELOW else 0.0
        seconds = min(self._granted_seconds or earned, budget.seconds_left / 2)
        return seconds if seconds >= LEAST_SECONDS else 0.0

    def record(self, request: Request, advice: Advice) -> None:
        # A revision alone, such as a first pruning, is free.
        if advice.keys is not None or not advice.revision:
            self._credit = max(0.0, self._credit - request.seconds)
            self._granted_seconds = 2 * request.seconds if advice.wants_longer else 0.0
