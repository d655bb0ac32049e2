"""Which islands work in the next epoch, and how much."""

import math
from dataclasses import replace
from typing import Protocol

from rkodist.search.budget import Budget, CountBudget, TimeBudget
from rkodist.search.job import Quota
from rkodist.search.problem import Problem
from rkodist.search.state import SearchState

# An island's evaluations in an epoch that is counted: enough for the coordinator's time to be small beside them.
EPOCH_EVALUATIONS = 5000
# An island's mean evaluations in an epoch of a small budget. With fewer, the search's own time triples.
FEWEST_EVALUATIONS = 8
# A walk's moves are cheaper, so an epoch has more of them, and each key should be tried many times.
EPOCH_MOVES_PER_KEY = 100
# On a small problem, fewer moves than these would take no longer than handing out the job.
FEWEST_EPOCH_MOVES = 25_000

# A timed round has about this many epochs, so that the heat falls in small steps.
EPOCHS_A_ROUND = 60
# In seconds. A shorter epoch would be spent on starting its jobs.
SHORTEST_EPOCH = 0.004
# In seconds. A longer epoch would delay migrants, merges and progress reports.
LONGEST_EPOCH = 0.5
# Where coordination is slow, as on a cluster, an epoch is lengthened to this many times the coordination.
WORK_TO_OVERHEAD = 40


class Scheduler(Protocol):
    """Turns the islands' shares of the work into the quotas of one epoch."""

    def quotas(self, weights: list[float], limits: Quota, late: set[int], workers: int) -> dict[int, Quota]:
        """Return a quota for each island that works in the next epoch.

        `weights` are the islands' shares of the work, and `limits` hold for all of them together. The `late`
        islands are still at an earlier job.
        """

    def charge(self, island: int, evaluations: int, seconds: float) -> float:
        """Charge a finished job to its island, and return its size in the unit in which work is shared out."""

    def record_overhead(self, seconds: float) -> None:
        """Record the time of the last epoch in which all islands stood still."""


class CountScheduler:
    """A scheduler that gives every island a number of evaluations in every epoch, according to its weight."""

    def __init__(self, budget: CountBudget, state: SearchState, problem: Problem) -> None:
        self._budget = budget
        self._state = state
        moves = max(FEWEST_EPOCH_MOVES, EPOCH_MOVES_PER_KEY * problem.n_keys)
        self._island_work = moves if hasattr(problem, "walk") else EPOCH_EVALUATIONS

    def quotas(self, weights: list[float], limits: Quota, late: set[int], workers: int) -> dict[int, Quota]:
        state = self._state
        budget = self._budget
        left = limits.evaluation_limit
        assert state.round is not None
        work = budget.epoch_work(self._island_work * len(weights), state.round.end)
        work = max(work, FEWEST_EVALUATIONS * len(weights))
        start = budget.progress
        step = budget.progress_of(work)
        counts = {}
        for index, weight in enumerate(weights):
            if (count := min(left, max(1, round(weight * work)))) > 0:
                counts[index] = count
                left -= count
        spare = left if left == math.inf else left // len(counts)
        return {
            index: replace(
                limits,
                evaluations=count,
                evaluation_limit=count + spare,
                heat=_heat(state, index, start, start + step),
                horizon=weights[index] * work * state.round.length / step,
            )
            for index, count in counts.items()
        }

    def charge(self, island: int, evaluations: int, seconds: float) -> float:
        return evaluations

    def record_overhead(self, seconds: float) -> None:
        """Ignore the overhead, since a repeatable run must not depend on the clock."""


class TimeScheduler:
    """A scheduler that gives each free worker one island for a span of time. The islands take turns by weight."""

    def __init__(self, budget: TimeBudget, state: SearchState) -> None:
        self._budget = budget
        self._state = state
        self._overhead = 0.0

    def quotas(self, weights: list[float], limits: Quota, late: set[int], workers: int) -> dict[int, Quota]:
        state = self._state
        budget = self._budget
        left = limits.evaluation_limit
        current = state.round
        start = budget.progress
        assert current is not None
        pace = max(1, budget.totals.evaluations) / max(1e-6, budget.totals.working_seconds)
        whole = min(budget.search_seconds, (budget.limits.max_evaluations or math.inf) / (pace * workers))
        seconds = self._epoch_seconds(current.length * whole, (current.end - start) * whole)
        waiting = [index for index in self._by_turn(weights, seconds, workers) if index not in late]
        chosen = waiting[: int(max(0, min(workers - len(late), left)))]
        quotas = {}
        for index in sorted(chosen):
            island = state.islands[index]
            quotas[index] = replace(
                limits,
                evaluation_limit=left if left == math.inf else left // len(chosen),
                seconds=seconds,
                heat=_heat(state, index, start, start + seconds / whole),
                horizon=min(1.0, weights[index] * workers) * current.length * whole * pace,
                # A new island is taken to be slow, so that its first step does not overrun the epoch.
                pace=island.evaluations / island.seconds if island.seconds else min(pace, 1e3),
            )
        return quotas

    def charge(self, island: int, evaluations: int, seconds: float) -> float:
        record = self._state.islands[island]
        record.credit = max(record.credit, -seconds) - seconds
        return seconds

    def record_overhead(self, seconds: float) -> None:
        # A moving average with each sample capped, so that one slow epoch, as when Ray comes up, counts little.
        self._overhead += 0.2 * (min(seconds, 2 * self._overhead + 0.005) - self._overhead)

    def _epoch_seconds(self, round_seconds: float, left_of_round: float) -> float:
        """Return the length of the next epoch. A round keeps at least eight, however slow coordination is."""
        usual = min(LONGEST_EPOCH, round_seconds / EPOCHS_A_ROUND)
        seconds = max(usual, SHORTEST_EPOCH, min(WORK_TO_OVERHEAD * self._overhead, round_seconds / 8))
        # A remainder of less than half an epoch is joined to this one.
        return max(SHORTEST_EPOCH, left_of_round) if left_of_round < 1.5 * seconds else seconds

    def _by_turn(self, weights: list[float], seconds: float, workers: int) -> list[int]:
        """Return the islands in the order of their turns, by deficit round robin.

        An island earns credit by its weight, up to two epochs' worth, and pays for the time that it works.
        """
        islands = self._state.islands
        for island, weight in zip(islands, weights, strict=True):
            island.credit = min(2 * seconds, island.credit + min(1.0, weight * workers) * seconds)
        order = sorted(range(len(islands)), key=lambda index: -islands[index].credit)
        if workers > 1:
            # Workers that are left over go to the islands with the most weight.
            order.sort(key=lambda index: -1.0 if islands[index].credit > 0 else -weights[index])
        return order


def scheduler_for(budget: Budget, state: SearchState, problem: Problem) -> Scheduler:
    """Return the scheduler that measures work as the budget does."""
    if isinstance(budget, TimeBudget):
        return TimeScheduler(budget, state)
    assert isinstance(budget, CountBudget)
    return CountScheduler(budget, state, problem)


def _heat(state: SearchState, island: int, start: float, end: float) -> tuple[float, float]:
    """Return an island's heat at the start and at the end of an epoch."""
    return state.heat(state.islands[island], start), state.heat(state.islands[island], end)
