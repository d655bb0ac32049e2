"""Which islands work in the next epoch, and for how long."""

import math
import time
from collections import Counter
from dataclasses import replace

from rkodist.search.budget import Budget
from rkodist.search.context import Allowance
from rkodist.search.state import SearchState

EPOCHS_A_ROUND = 60
SHORTEST_EPOCH, LONGEST_EPOCH = 0.004, 0.5  # seconds, unless coordinating would take too much of them
WORK_TO_OVERHEAD = 40
EPOCHS_AN_EVALUATION_BUDGET = 100
FEWEST_EVALUATIONS = 8


class Pacing:
    """Keeps one call's budget. Under the clock an epoch is a span of time, and else an amount of work."""

    def __init__(self, budget: Budget, state: SearchState, epoch_work: int, began: float) -> None:
        self.budget, self._state, self._epoch_work = budget, state, epoch_work
        self._began, self._first = began, replace(state.totals)
        self._search_began = self._epoch_ended = time.monotonic()
        self.first_seconds = state.totals.seconds
        self._overhead = 0.0  # seconds an epoch in which workers stand still
        self.kept_back = 0.0  # seconds for whatever follows the search

    @property
    def in_epochs(self) -> bool:
        return self.budget.epochs is not None

    @property
    def total_seconds(self) -> float:
        return self.first_seconds + time.monotonic() - self._began

    @property
    def seconds_left(self) -> float:
        return self._began + (self.budget.time_limit or math.inf) - self.kept_back - time.monotonic()

    @property
    def evaluations_left(self) -> float:
        return (self.budget.max_evaluations or math.inf) - self._evaluations

    @property
    def epochs_left(self) -> float:
        return (self.budget.epochs or math.inf) - (self._state.totals.epochs - self._first.epochs)

    @property
    def search_seconds(self) -> float:
        return max(
            1e-3, self._began + (self.budget.time_limit or math.inf) - self.kept_back - self._search_began
        )

    @property
    def place(self) -> float:
        if self.in_epochs:
            return self._state.totals.epochs
        by_time = (time.monotonic() - self._search_began) / self.search_seconds
        return max(by_time, self._evaluations / (self.budget.max_evaluations or math.inf))

    @property
    def _evaluations(self) -> int:
        return self._state.totals.evaluations - self._first.evaluations

    def spent(self) -> str | None:
        """The limit that has been reached, if any."""
        target = self.budget.target
        limits = {
            "target": target is not None and self._state.archive.best_cost <= target,
            "max_evaluations": self.evaluations_left <= 0,
            "epochs": self.epochs_left <= 0,
            "time_limit": self.seconds_left <= 0,
        }
        return next((name for name, reached in limits.items() if reached), None)

    def note_epoch(self, worked: list[float], workers: int) -> None:
        """Whatever time since the last epoch was not work, was coordination."""
        now = time.monotonic()
        lost = max(0.0, now - self._epoch_ended - max([*worked, sum(worked) / workers]))
        self._epoch_ended = now
        # The first epoch holds the wait for Ray to start.
        self._state.totals.coordinating_seconds += lost * (self._state.totals.epochs > self._first.epochs + 1)
        # One slow epoch, as when Ray comes up, should not lengthen the next ones.
        self._overhead += 0.2 * (min(lost, 2 * self._overhead + 0.005) - self._overhead)

    def limits(self, evaluation_limit: float) -> Allowance:
        target = -math.inf if self.budget.target is None else self.budget.target
        return Allowance(evaluation_limit=evaluation_limit, time_limit=self.seconds_left, target=target)

    def allowances(
        self, shares: dict[str, float], busy: dict[int, float], workers: int
    ) -> dict[int, Allowance]:
        """By island. `busy` holds those that are late, with the evaluations that they may still spend."""
        islands = self._state.islands
        seats = Counter(island.engine for island in islands)
        total = sum(shares[name] for name in seats)
        weights = [shares[island.engine] / seats[island.engine] / total for island in islands]
        if self.budget.by_clock:
            return self._spans_of_time(weights, busy, workers)
        return self._amounts_of_work(weights)

    def _amounts_of_work(self, weights: list[float]) -> dict[int, Allowance]:
        current, left, place = self._state.round, self.evaluations_left, self.place
        assert current is not None
        work = self._epoch_work * len(weights)
        if self.in_epochs:
            until, round_work = place + 1, work * current.length
        else:
            budget = self.budget.max_evaluations or 1
            work = min(
                work, math.ceil(min(budget / EPOCHS_AN_EVALUATION_BUDGET, (current.end - place) * budget))
            )
            work = max(work, FEWEST_EVALUATIONS * len(weights))
            until, round_work = place + work / budget, budget * current.length
        quotas = {}
        for index, weight in enumerate(weights):
            if (quota := min(left, max(1, round(weight * work)))) > 0:
                quotas[index], left = quota, left - quota
        spare = left if left == math.inf else left // len(quotas)
        return {
            index: replace(
                self.limits(quota + spare),
                evaluations=quota,
                heat=self._heat(index, place, until),
                horizon=weights[index] * round_work,
            )
            for index, quota in quotas.items()
        }

    def _spans_of_time(
        self, weights: list[float], busy: dict[int, float], workers: int
    ) -> dict[int, Allowance]:
        current, totals, place = self._state.round, self._state.totals, self.place
        assert current is not None
        pace = max(1, totals.evaluations) / max(1e-6, totals.working_seconds)
        whole = min(self.search_seconds, (self.budget.max_evaluations or math.inf) / (pace * workers))
        seconds = self._epoch_seconds(current.length * whole, (current.end - place) * whole)
        left = self.evaluations_left - sum(busy.values()) if self.budget.max_evaluations else math.inf
        waiting = [index for index in self._by_turn(weights, seconds, workers) if index not in busy]
        chosen = waiting[: int(max(0, min(workers - len(busy), left)))]
        allowances = {}
        for index in sorted(chosen):
            island = self._state.islands[index]
            allowances[index] = replace(
                self.limits(left if left == math.inf else left // len(chosen)),
                seconds=seconds,
                heat=self._heat(index, place, place + seconds / whole),
                horizon=min(1.0, weights[index] * workers) * current.length * whole * pace,
                pace=island.evaluations / island.seconds if island.seconds else min(pace, 1e3),
            )
        return allowances

    def _epoch_seconds(self, round_seconds: float, left_of_round: float) -> float:
        usual = min(LONGEST_EPOCH, round_seconds / EPOCHS_A_ROUND)
        seconds = max(usual, SHORTEST_EPOCH, min(WORK_TO_OVERHEAD * self._overhead, round_seconds / 8))
        return max(SHORTEST_EPOCH, left_of_round) if left_of_round < 1.5 * seconds else seconds

    def _by_turn(self, weights: list[float], seconds: float, workers: int) -> list[int]:
        """An island earns credit by its weight, and pays for each epoch in which it has a worker."""
        islands = self._state.islands
        for island, weight in zip(islands, weights, strict=True):
            island.credit = min(2 * seconds, island.credit + min(1.0, weight * workers) * seconds)
        order = sorted(range(len(islands)), key=lambda index: -islands[index].credit)
        if workers > 1:
            # A worker that nobody has credit for goes to the weightiest island, and not to the least indebted.
            order.sort(key=lambda index: -1.0 if islands[index].credit > 0 else -weights[index])
        return order

    def _heat(self, index: int, start: float, end: float) -> tuple[float, float]:
        island = self._state.islands[index]
        return self._state.heat(island, start), self._state.heat(island, end)
