"""The coordinator turns the islands' reports into their next jobs. It runs nothing itself."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rkodist.search import decomposition
from rkodist.search.allocation import Allocation, Setup
from rkodist.search.archive import Archive
from rkodist.search.budget import Budget
from rkodist.search.evaluation import Quota
from rkodist.search.island import Failure, Island, Job, Report
from rkodist.search.migration import migrate
from rkodist.search.problem import Arrays, Point, Problem
from rkodist.search.ranges import Ranges
from rkodist.search.revision import carry_island, carry_points, revised
from rkodist.search.scheduler import scheduler_for
from rkodist.search.state import MIGRATION, RESTARTS, SearchState
from rkodist.search.statistics import record_report, record_step
from rkodist.storage.history import thinned


class _Running(NamedTuple):
    """A job that has not been reported yet, and what it was made for."""

    evaluation_limit: float
    problem: Problem
    round: int


class Coordinator:
    """Islands stop early at `target`. `evaluate` is for points that come from no island."""

    def __init__(
        self,
        problem: Problem,
        setup: Setup,
        state: SearchState,
        budget: Budget,
        target: float,
        evaluate: Callable[[np.ndarray, Quota], Report],
    ) -> None:
        self._given, self._problem = problem, revised(problem, state.revision)
        self._state, self._budget, self._migration = state, budget, setup.migration
        self._target, self._evaluate = target, evaluate
        self._scheduler = scheduler_for(budget, state, problem)
        self._allocation = Allocation(setup, state, budget, problem)
        self._allocation.resume_round()
        self.ranges = Ranges()
        self._running: dict[int, _Running] = {}
        self._due: set[int] = set()  # the islands that got a job in this epoch
        self._teams: list[list[int]] = []
        self._free: dict[int, np.ndarray] = {}
        self._failure: Failure | None = None
        self._epoch_ended = time.monotonic()

    @property
    def problem(self) -> Problem:
        """With the current revision, which is what all keys are for."""
        return self._problem

    @property
    def failure(self) -> Failure | None:
        return self._failure

    @property
    def round_is_over(self) -> bool:
        return self._state.round is None or self._budget.progress >= self._state.round.end - 1e-9

    @property
    def heat(self) -> float:
        """Of the hottest annealing island."""
        state, annealers = self._state, self._allocation.annealing_islands()
        return max((state.heat(state.islands[index], state.progress) for index in annealers), default=0.0)

    def share_of(self, adviser: str) -> float:
        """The part of the work that the portfolio would give it if it were an engine."""
        return self._allocation.shares([adviser])[adviser]

    def end_round(self) -> None:
        """The next epoch begins a new cooling."""
        if current := self._state.round:
            self._state.round = replace(current, end=min(current.end, self._budget.progress))

    def begin_epoch(self, planned_workers: int, ready_workers: int) -> list[Job]:
        state, allocation = self._state, self._allocation
        if self.round_is_over:
            allocation.begin_round(planned_workers)
        allocation.match_workers(planned_workers)
        assert state.round is not None
        quotas = self._scheduler.quotas(
            allocation.weights(), self.limits(), set(self._running), ready_workers
        )
        annealers, rng = allocation.annealing_islands(), state.rng(RESTARTS)
        self._due, self._free = set(quotas), {}
        self._teams = allocation.teams(self._problem)
        for team in self._teams:
            self._free |= decomposition.divide(self._problem, [i for i in team if i in quotas], rng)
        from_best, jobs = set(annealers[:1]).union(*self._teams), []
        for index, quota in quotas.items():
            island, restart_from = state.islands[index], []
            if island.elites and not self.ranges.admit(island.elites[0]):
                island.restart()
            if not island.elites:
                restart_from = [island.team_point] if island.team_point else []
                restart_from += state.archive.restart_points(rng, index in from_best)
            restart_from = list(map(self.ranges.confined, restart_from))
            quota = replace(quota, ranges=self.ranges.ends)
            seed, n_elites = (state.seed, state.totals.epochs, index + 1), max(1, self._migration.elites)
            news = list(filter(self.ranges.admit, island.inbox)), island.team_point, self._free.get(index)
            jobs.append(Job(index, island.engine, seed, quota, restart_from, *news, n_elites))
            island.inbox, island.team_point = [], None
            self._running[index] = _Running(quota.evaluation_limit, self._problem, state.round.number)
        return jobs

    def end_epoch(self, reports: list[Report], workers: int) -> None:
        """An island that has not reported works on, and is heard in a later epoch."""
        state = self._state
        on_time = {
            report.island: report for report in reports if report.ends_job and report.island in self._due
        }
        self.record(reports)
        for team in self._teams:
            self._merge(
                team, [on_time[index] for index in team if index in on_time and on_time[index].points]
            )
        state.totals.epochs += 1
        state.progress = self._budget.progress
        self._allocation.watch_round(max((report.width for report in reports), default=1))
        assert state.round is not None
        if not state.round.is_trial or self.round_is_over:
            if self._migration.elites and state.totals.epochs % self._migration.interval == 0:
                migrate(state.islands, self._open_to_migrants(), self._migration, state.rng(MIGRATION))
            self._allocation.restart_stalled()
        state.history = thinned(state.history)
        self._record_overhead([report.seconds for report in on_time.values()], workers)

    def record(self, reports: list[Report]) -> None:
        """Count the reports and keep their best points, also where their jobs are out of date."""
        state, before = self._state, self._state.archive.best_cost
        for report in sorted(reports, key=lambda report: report.island):
            job = self._running.pop(report.island, None) if report.ends_job else None
            if job and job.problem is not self._problem and report.best.cost < math.inf:
                report = report._replace(best=carry_points([report.best], job.problem, self._problem)[0])
            self._count(report, report.engine)
            # Islands that worked side by side are all measured against the same cost.
            gain = max(0.0, before - report.best.cost) if before < math.inf else 0.0
            assert state.round is not None
            if job and (job.problem is not self._problem or job.round != state.round.number):
                continue
            work = 0.0
            if job:
                work = self._scheduler.charge(report.island, report.evaluations, report.seconds)
                self._update_island(report)
            elif report.island < len(state.islands):
                state.islands[report.island].evaluations += report.evaluations
            state.portfolio.record(report.engine, gain, work, report.claim)
            state.record_reached(report.engine, report.best.cost)

    def evaluate(self, keys: np.ndarray, source: str) -> list[Point]:
        """Evaluate rows as far as the budget goes, and archive them."""
        return self.record_points(self._evaluate(keys, self.limits()), source)

    def record_points(self, report: Report, source: str) -> list[Point]:
        """Count and archive rows that come from no island."""
        self._count(report, source)
        for point in report.points:
            self._state.archive.offer(point)
        return report.points

    def add(self, keys: np.ndarray, source: str) -> list[Point]:
        """Evaluate rows from outside the search, and send them to the islands as migrants."""
        return self.send(self.evaluate(keys, source), source)

    def send(self, points: list[Point], source: str) -> list[Point]:
        """Send points from outside the search to the islands that take migrants."""
        for island, is_open in zip(self._state.islands, self._open_to_migrants(), strict=True):
            island.send(points if is_open else [])
        if points:
            self._record_step(-1, source, min(point.cost for point in points))
        return points

    def take_snapshots(self, islands: dict[int, Island]) -> None:
        """Keep a copy of each island as it will be when its next job begins."""
        for index, record in enumerate(self._state.islands):
            record.snapshot = islands[index].copy() if index in islands else Island()
            if not record.elites:
                record.snapshot.state = {}
            record.snapshot.receive(record.team_point, record.inbox)

    def hand_over(self, changes: Arrays | None = None) -> dict[int, Island]:
        """The snapshots, for workers to go on from. With `changes`, all is first carried over to that revision."""
        state, old = self._state, self._problem
        if changes:
            state.revision = state.revision | changes
            self._problem = revised(self._given, state.revision)
            for record in state.islands:
                carry_island(record.snapshot, old, self._problem)
            points, state.archive = carry_points(state.archive.points, old, self._problem), Archive()
            for point in points:
                state.archive.offer(point)
        else:
            self._running.clear()
        for record in state.islands:
            record.elites = record.snapshot.elites(max(1, self._migration.elites))
            record.inbox, record.team_point = [], None
        return {index: record.snapshot.copy() for index, record in enumerate(state.islands)}

    def limits(self) -> Quota:
        left = self._budget.evaluations_left
        if left < math.inf:
            left -= sum(job.evaluation_limit for job in self._running.values())
        return Quota(evaluation_limit=left, time_limit=self._budget.seconds_left, target=self._target)

    def _count(self, report: Report, source: str) -> float:
        self._failure = self._failure or report.failure
        return record_report(self._state, report, source)

    def _update_island(self, report: Report) -> None:
        island = self._state.islands[report.island]
        island.elites, island.host = report.points, report.host
        island.evaluations += report.evaluations
        island.seconds += report.seconds
        island.migrants += report.migrants
        self._allocation.record_epoch(island, report.has_moved, report.evaluations)
        self._record_step(report.island, island.engine, island.cost)

    def _record_step(self, island: int, source: str, cost: float) -> None:
        record_step(
            self._state, self._budget.total_seconds, self._state.archive.best_cost, island, source, cost
        )

    def _record_overhead(self, worked: list[float], workers: int) -> None:
        """Whatever time since the last epoch was not work, was coordination."""
        began, self._epoch_ended = self._epoch_ended, time.monotonic()
        lost = max(0.0, self._epoch_ended - began - max([*worked, sum(worked) / workers])) if worked else 0.0
        self._scheduler.record_overhead(lost)
        # The first epoch holds the wait for the workers to start.
        if self._budget.epochs > 1:
            self._state.totals.coordinating_seconds += lost

    def _merge(self, team: list[int], reports: list[Report]) -> None:
        if not reports:
            return
        engine, point = reports[0].engine, reports[0].points[0]
        if len(reports) > 1:
            point = next(
                iter(self.evaluate(decomposition.merged_keys(reports, self._free)[None], engine)), point
            )
            self._state.record_reached(engine, point.cost)
        for index in team:
            island = self._state.islands[index]
            island.team_point, island.idle_epochs = point, 0
            island.elites = [point] if island.elites else []

    def _open_to_migrants(self) -> list[bool]:
        state = self._state
        closed = set(self._running).union(*self._allocation.teams(self._problem))
        return [
            index not in closed and self._allocation.takes_migrants(island)
            for index, island in enumerate(state.islands)
        ]
