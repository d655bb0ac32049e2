"""A run with constraints has two phases: it lowers the violation until a point is feasible, and then the cost."""

from __future__ import annotations

import math
import sys
from dataclasses import replace

import numpy as np

from rkodist.search.archive import SIZE
from rkodist.search.callback import Callback
from rkodist.search.driver import Driver
from rkodist.search.evaluation import Quota
from rkodist.search.island import Report
from rkodist.search.island_search import IslandSearch
from rkodist.search.problem import Outcome, Point, Problem
from rkodist.search.rounds import FIRST_SHARE

# In the driver's extras: the first phase's feasible points, and whether the second has begun.
KEYS, COSTS, IS_OVER = "feasibility/keys", "feasibility/costs", "feasibility/is_over"


class FeasibilityFirst(Callback):
    """In the first phase, the islands and the archive hold violations in place of costs."""

    def __init__(self, driver: Driver, problem: Problem) -> None:
        self._driver, self._state, self._problem = driver, driver.state, problem

    def on_search(self, search: IslandSearch) -> None:
        incumbent = self._driver.incumbent
        # A kill in the middle of an epoch may leave a feasible incumbent that the search has not heard of.
        is_news = incumbent.cost < math.inf and not ranks_by_cost(self._driver)
        if incumbent.point and is_news and not self._driver.budget.resumes_exactly:
            self._keep([incumbent.point])
            self.before_epoch(search)

    def on_quota(self, quota: Quota) -> Quota:
        if ranks_by_cost(self._driver):
            return replace(quota, best_feasible=self._state.archive.best_cost)
        return replace(quota, target=sys.float_info.max)  # any feasible point ends the job

    def on_report(self, report: Report) -> Report:
        best = min(report.outcomes, key=lambda outcome: outcome.order, default=None)
        if best:
            self._driver.incumbent.observe(self._problem, best)
        if ranks_by_cost(self._driver):
            # A job of the first phase may end late. Its best feasible point counts, and its island restarts.
            return report._replace(points=[]) if report.ranks_by_violation else report
        self._keep([Point(each.keys, each.cost) for each in report.outcomes if each.is_feasible])
        return report._replace(best=Point(best.keys, best.rank[0])) if best else report

    def on_epoch(self, search: IslandSearch) -> None:
        if not ranks_by_cost(self._driver):
            self._hide_violations()

    def before_epoch(self, search: IslandSearch) -> None:
        if ranks_by_cost(self._driver):
            return
        if feasible := self._feasible():
            self._hide_violations()
            self._driver.extras[IS_OVER] = np.array(True)
            search.start_over(feasible)
        elif current := self._state.round:
            # One long cooling would become feasible only at its end, and leave nothing for the cost.
            end = current.start + max(current.start, FIRST_SHARE)
            self._state.round = replace(current, end=min(current.end, end))

    def _feasible(self) -> list[Point]:
        extras = self._driver.extras
        return list(map(Point, extras[KEYS], extras[COSTS].tolist())) if KEYS in extras else []

    def _keep(self, feasible: list[Point]) -> None:
        if feasible:
            kept = sorted([*self._feasible(), *feasible], key=lambda point: Outcome(*point).order)[:SIZE]
            self._driver.extras[KEYS], self._driver.extras[COSTS] = map(np.array, zip(*kept, strict=True))

    def _hide_violations(self) -> None:
        """The history and the engines' gains are of costs."""
        state = self._state
        state.history = [
            step if step.cost == math.inf else step._replace(cost=math.inf, island_cost=math.inf)
            for step in state.history
        ]
        for effort in state.efforts.values():
            effort.gain = 0.0


def ranks_by_cost(driver: Driver) -> bool:
    return IS_OVER in driver.extras
