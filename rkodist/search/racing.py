"""The leaders of a noisy run are evaluated again: a little after each epoch, and in a final race at the end."""

from __future__ import annotations

import math
from collections import Counter
from contextlib import ExitStack
from functools import partial

import numpy as np

from rkodist.search.answers import has_constraints
from rkodist.search.archive import Archive
from rkodist.search.callback import Callback
from rkodist.search.driver import Driver
from rkodist.search.estimates import BestMean, Draw
from rkodist.search.feasibility import ranks_by_cost
from rkodist.search.island import Report
from rkodist.search.island_search import IslandSearch
from rkodist.search.problem import Outcome, Point, Problem
from rkodist.search.requests import request, room, width

SOURCE = "race"
SHARE, FINAL_SHARE = 0.1, 0.15  # of the budget
FEWEST_FINAL_DRAWS = 12
DRAWS_PER_CANDIDATE, MOST_DRAWS_AN_EPOCH, MOST_DRAWS_AT_ONCE = 6, 256, 4096
PATIENCE = 8  # epochs, after which a draw that is still out is not counted on


class Race(Callback):
    def __init__(self, driver: Driver, problem: Problem, incumbent: BestMean) -> None:
        self._driver, self._state, self._budget = driver, driver.state, driver.budget
        self._problem, self._incumbent = problem, incumbent
        self._out: list[tuple[int, Draw]] = []  # with the epoch in which each was requested
        self._reserve = ExitStack()
        self._credit = np.array([0.0, 1.0])  # the draws and the new candidates that are due

    def on_search(self, search: IslandSearch) -> None:
        # A run of epochs has no budget to keep back, and its epochs are long enough for a race.
        if not self._budget.resumes_exactly:
            limits, most = self._budget.limits, self._budget.limits.max_evaluations or 0
            draws = min(most // 2, max(FEWEST_FINAL_DRAWS, int(FINAL_SHARE * most)))
            self._reserve.enter_context(self._budget.reserving(FINAL_SHARE * (limits.time_limit or 0), draws))

    def on_report(self, report: Report) -> Report:
        """An island's best draw is mostly luck. Its leader has been evaluated again, and takes that place."""
        if not has_constraints(self._problem):
            self._incumbent.observe(self._problem, Outcome(*report.best))
        if report.island < 0 or not self._ranks_by_cost:
            return report
        self._credit += SHARE * report.evaluations / np.array([1, DRAWS_PER_CANDIDATE])
        if not report.points or report.points[0].cost == math.inf:
            return report
        return report._replace(best=self._corrected(report.points[0]))

    def on_epoch(self, search: IslandSearch) -> None:
        if not self._ranks_by_cost:
            return
        credit = self._credit
        self._out = [
            (epoch, draw) for epoch, draw in self._out if epoch > self._state.totals.epochs - PATIENCE
        ]
        np.minimum(credit, [MOST_DRAWS_AN_EPOCH, 4], out=credit)
        credit[1] -= self._admit(self._state.archive.points, int(credit[1]))
        while credit[0] >= 1 and room(search) and not self._must_stop(search):
            count = int(min(credit[0], max(4, credit[0] / 2), room(search), self._budget.evaluations_left))
            credit[0] -= count
            self._draw(search, self._incumbent.plan(count, Counter(draw for _, draw in self._out)))

    def after_search(self, search: IslandSearch, stop_reason: str) -> None:
        """Half of what was kept back chooses the winner, and the rest estimates its cost."""
        self._reserve.close()
        if self._budget.resumes_exactly or stop_reason not in ("max_evaluations", "time_limit"):
            return
        budget, incumbent = self._budget, self._incumbent
        seconds, evaluations, done = budget.seconds_left, budget.evaluations_left, 0
        leaders = [island.elites[0] for island in self._state.islands if island.elites]
        if self._ranks_by_cost:
            points = sorted([*self._state.archive.points, *leaders], key=lambda point: point.cost)
            self._admit(points, min(8, evaluations / (2 * DRAWS_PER_CANDIDATE)))
        if incumbent.point and not incumbent.candidates and not incumbent.violation:
            incumbent.admit(incumbent.point.keys)
        winner = None
        while incumbent.candidates and not self._must_stop(search):
            if winner not in incumbent.candidates:
                is_half_over = budget.seconds_left < seconds / 2 or done >= evaluations / 2
                winner = incumbent.front_runner if is_half_over else None
            count = int(min(max(width(search), done // 8), MOST_DRAWS_AT_ONCE, budget.evaluations_left))
            draws = [(winner, True)] * count if winner else incumbent.plan(count, Counter(), estimates=False)
            self._draw(search, draws)
            incumbent.choose(winner)
            done += count

    @property
    def _ranks_by_cost(self) -> bool:
        return not has_constraints(self._problem) or ranks_by_cost(self._driver)

    def _must_stop(self, search: IslandSearch) -> bool:
        is_spent = self._budget.evaluations_left <= 0 or self._budget.seconds_left <= 0
        return is_spent or bool(search.coordinator.failure) or self._driver.interrupted()

    def _admit(self, points: list[Point], most: float) -> int:
        admitted = 0
        for keys, cost in points:
            if admitted < most and cost < math.inf and not self._incumbent.find(keys):
                admitted += self._incumbent.admit(keys)
        return admitted

    def _draw(self, search: IslandSearch, draws: list[Draw]) -> None:
        if draws:
            rows = np.array([candidate.keys for candidate, _ in draws])
            out = [(self._state.totals.epochs, draw) for draw in draws]
            self._out += out
            self._driver.journal.forget(rows)
            request(search, rows, SOURCE, partial(self._record, out))

    def _record(self, out: list[tuple[int, Draw]], outcomes: dict[int, Outcome]) -> None:
        for row, outcome in outcomes.items():
            self._incumbent.record(out[row][1], outcome)
            if out[row] in self._out:
                self._out.remove(out[row])
        self._incumbent.choose()
        self._correct_archive()

    def _corrected(self, point: Point) -> Point:
        candidate = self._incumbent.find(point.keys)
        if not (candidate and candidate.choosing.count):
            return point
        return Point(point.keys, math.inf if candidate.violation else candidate.choosing.mean)

    def _correct_archive(self) -> None:
        """Islands restart from the archive, so its lucky costs give way to the means."""
        known = [Point(each.keys, math.inf) for each in self._incumbent.candidates]
        archive = Archive()
        for point in map(self._corrected, [*self._state.archive.points, *known]):
            archive.offer(point)
        if archive.best_cost < math.inf:
            self._state.archive.points = archive.points
