"""The coordinator turns the islands' reports into their next jobs. It runs nothing itself."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rkodist.search.archive import Archive
from rkodist.search.budget import Budget
from rkodist.search.evaluation.ranking import ByCost, ByViolation, Ranking
from rkodist.search.island import Island
from rkodist.search.job import Job, Quota, Report
from rkodist.search.ledger import MIGRATION, RESTARTS, Ledger
from rkodist.search.migration import migrate
from rkodist.search.policy import teams
from rkodist.search.policy.opening import Opening
from rkodist.search.policy.policy import Setup
from rkodist.search.policy.portfolio import Portfolio
from rkodist.search.policy.rounds import WARM_UP_SHARE
from rkodist.search.policy.scheduler import scheduler_for
from rkodist.search.problem import Point, Problem
from rkodist.search.ranges import Ranges
from rkodist.search.revision import carry_island, carry_points
from rkodist.search.state import SearchState


class _Running(NamedTuple):
    """A job that has not been reported yet: its evaluation limit, and the problem and round it belongs to."""

    evaluation_limit: float
    problem: Problem
    round: int


class Coordinator:
    """Owns the search's state, plans each epoch's jobs, and takes in the islands' reports.

    `evaluate` takes rows of keys and the name of their source, and returns them as evaluated points.
    """

    def __init__(
        self,
        problem: Problem,
        setup: Setup,
        state: SearchState,
        budget: Budget,
        ledger: Ledger,
        evaluate: Callable[[np.ndarray, str], list[Point]],
    ) -> None:
        self.problem = problem  # with the current revision applied; all keys refer to this one
        self.ranges = Ranges()
        self._state = state
        self._budget = budget
        self._ledger = ledger
        self._migration = setup.migration
        self._evaluate = evaluate
        self._scheduler = scheduler_for(budget, state, problem)
        self.opening = Opening(setup, state, budget, problem)
        self._policy = self.opening.policy(problem)
        self._policy.resume_round()
        self._running: dict[int, _Running] = {}
        self._due: set[int] = set()  # the islands that got a job in this epoch
        self._teams: list[list[int]] = []
        self._free: dict[int, np.ndarray] = {}
        self._epoch_ended = time.monotonic()

    @property
    def archive(self) -> Archive:
        return self._state.archive

    @property
    def ranking(self) -> Ranking:
        return ByViolation() if self._state.ranks_by_violation else ByCost(self.archive.best_cost)

    @property
    def round_is_over(self) -> bool:
        return self._state.round is None or self._budget.progress >= self._state.round.end - 1e-9

    @property
    def heat(self) -> float:
        """The heat of the hottest annealing island."""
        state = self._state
        annealers = self._policy.annealing_islands()
        return max((state.heat(state.islands[index], state.progress) for index in annealers), default=0.0)

    def leaders(self) -> list[Point]:
        """Return the archive's points and each island's best, best first."""
        points = self.archive.points + [island.elites[0] for island in self._state.islands if island.elites]
        return sorted((point for point in points if point.cost < math.inf), key=lambda point: point.cost)

    def share_of(self, adviser: str) -> float:
        """Return the part of the work that the portfolio would give an adviser if it were an engine."""
        return self._policy.shares([adviser])[adviser]

    def credit(self, adviser: str, gain: float, seconds: float) -> None:
        """Record in the portfolio the gain that an adviser made in `seconds`."""
        self._state.portfolio.record(adviser, gain, seconds)

    def limits(self) -> Quota:
        """Return the limits that hold for all further work together."""
        budget = self._budget
        ranking = self.ranking
        left = budget.evaluations_left
        if left < math.inf:
            left -= sum(job.evaluation_limit for job in self._running.values())
        target = budget.limits.target if ranking.is_by_cost else 0.0  # any feasible point then ends the job
        return Quota(
            evaluation_limit=left,
            time_limit=budget.seconds_left,
            target=target if target is not None and self._ledger.incumbent.is_exact else -math.inf,
            ranking=ranking,
        )

    def end_round(self, at: float | None = None) -> None:
        """Make the round end no later than the progress `at`, which is now by default."""
        if current := self._state.round:
            self._state.round = replace(
                current, end=min(current.end, self._budget.progress if at is None else at)
            )

    def begin_epoch(self, planned_workers: int, ready_workers: int) -> list[Job]:
        """Return the jobs of the next epoch, after beginning a new round if one is due."""
        state = self._state
        if self.opening.update(self._policy.width):
            self._policy = self.opening.policy(self.problem)
            self.start_over(self.archive.points, state.ranks_by_violation)
        policy = self._policy
        if self.round_is_over:
            policy.begin_round(planned_workers)
        assert state.round is not None
        if state.ranks_by_violation:
            # One long cooling would become feasible only at its end, and leave nothing for the cost.
            self.end_round(state.round.start + max(state.round.start, WARM_UP_SHARE))
        policy.match_workers(planned_workers)
        quotas = self._scheduler.quotas(policy.weights(), self.limits(), set(self._running), ready_workers)
        rng = self._ledger.rng(RESTARTS)
        self._due = set(quotas)
        self._teams = policy.teams(self.problem)
        self._free = {}
        for team in self._teams:
            self._free |= teams.divide(self.problem, [index for index in team if index in quotas], rng)
        from_best = set(policy.annealing_islands()[:1]).union(*self._teams)
        return [self._job(index, quota, index in from_best, rng) for index, quota in quotas.items()]

    def end_epoch(self, reports: list[Report], workers: int) -> None:
        """Record the reports, merge the teams' points, migrate elites, and restart stalled islands.

        An island that has not reported keeps working, and its report is recorded in a later epoch.
        """
        state = self._state
        on_time = {
            report.island: report for report in reports if report.ends_job and report.island in self._due
        }
        self.record(reports)
        for team in self._teams:
            self._merge(
                team, [on_time[index] for index in team if index in on_time and on_time[index].points]
            )
        self._ledger.end_epoch()
        state.progress = self._budget.progress
        self._policy.record_width(max((report.width for report in reports), default=1))
        assert state.round is not None
        if not state.round.is_warm_up or self.round_is_over:
            if self._migration.elites and self._ledger.totals.epochs % self._migration.interval == 0:
                migrate(state.islands, self._open_to_migrants(), self._migration, self._ledger.rng(MIGRATION))
            self._policy.restart_stalled()
        self._record_overhead([report.seconds for report in on_time.values()], workers)

    def record(self, reports: list[Report]) -> None:
        """Update the islands, archive and portfolio from the reports. An outdated job still gives its best point."""
        state = self._state
        before = self.archive.best_cost
        for report in sorted(reports, key=lambda report: report.island):
            job = self._running.pop(report.island, None) if report.ends_job else None
            if report.is_by_cost == state.ranks_by_violation:
                continue  # its scores are from a ranking that is no longer in use
            best = report.best
            if job and job.problem is not self.problem and best.cost < math.inf:
                (best,) = carry_points([best], job.problem, self.problem)
            self._archive([best], report.engine, report.seconds)
            if not state.round or (
                job and (job.problem is not self.problem or job.round != state.round.number)
            ):
                continue
            work = 0.0
            if job:
                work = self._scheduler.charge(report.island, report.evaluations, report.seconds)
                self._update_island(report)
            # Islands that worked side by side are all measured against the same score.
            gain = max(0.0, before - best.cost) if before < math.inf else 0.0
            state.portfolio.record(report.engine, gain, work, report.claim)
            state.record_reached(report.engine, best.cost)
            self.opening.record_claim(report.engine, report.claim)

    def add_points(self, points: list[Point], source: str, seconds: float, migrates: bool) -> None:
        """Archive points that come from no island. If they migrate, send them to the islands that take migrants."""
        self._archive(points, source, seconds)
        if points and migrates:
            for island, is_open in zip(self._state.islands, self._open_to_migrants(), strict=True):
                island.send(points if is_open else [])
            self._record_step(-1, source, min(point.cost for point in points))

    def refill_archive(self, points: list[Point]) -> None:
        """Replace the archive's contents with the best of these points."""
        self.archive.points = []
        for point in points:
            self.archive.offer(point)

    def start_over(self, points: list[Point], ranks_by_violation: bool) -> None:
        """Drop what the engines have learned, and begin a new warm-up from these points."""
        state = self._state
        self.refill_archive(points)
        for island in state.islands:
            island.restart()
        state.ranks_by_violation = ranks_by_violation
        state.round = None
        state.portfolio = Portfolio()
        state.reached = {}
        state.cost_before_round = math.inf
        self._running = {index: job._replace(round=-1) for index, job in self._running.items()}

    def take_snapshots(self, islands: dict[int, Island]) -> None:
        """Keep a copy of each island as it will be when its next job begins, or as it is while it works."""
        for index, record in enumerate(self._state.islands):
            record.snapshot = islands[index].copy() if index in islands else Island()
            job = self._running.get(index)
            current = self._state.round
            is_at_work = job is not None and current is not None and job.round == current.number
            if not (record.elites or is_at_work):
                record.snapshot.state = {}
            record.snapshot.receive(record.team_point, record.inbox)
        if not self._budget.resumes_exactly and self._running:
            self._state.progress = self._budget.progress

    def forget_running(self) -> None:
        """Forget the running jobs, since the workers have abandoned them."""
        self._running.clear()

    def hand_over(self, revised: Problem | None = None) -> dict[int, Island]:
        """Return the islands' snapshots for workers to continue from, converted first to any `revised` problem."""
        state = self._state
        if revised is not None:
            for record in state.islands:
                carry_island(record.snapshot, self.problem, revised)
            self.refill_archive(carry_points(self.archive.points, self.problem, revised))
            self.problem = revised
        for record in state.islands:
            record.elites = record.snapshot.elites(max(1, self._migration.elites))
            record.inbox = []
            record.team_point = None
        return {index: record.snapshot.copy() for index, record in enumerate(state.islands)}

    def _job(self, index: int, quota: Quota, from_best: bool, rng: np.random.Generator) -> Job:
        island = self._state.islands[index]
        ledger = self._ledger
        if island.elites and not self.ranges.admit(island.elites[0]):
            island.restart()
        restart_from = []
        if not island.elites:
            restart_from = [island.team_point] if island.team_point else []
            restart_from += self.archive.restart_points(rng, from_best)
        job = Job(
            island=index,
            engine=island.engine,
            seed=(ledger.seed, ledger.totals.epochs, index + 1),
            quota=quota if self.ranges.ends is None else replace(quota, ranges=self.ranges.ends),
            restart_from=list(map(self.ranges.confined, restart_from)),
            migrants=list(filter(self.ranges.admit, island.inbox)),
            team_point=island.team_point,
            free=self._free.get(index),
            n_elites=max(1, self._migration.elites),
        )
        island.inbox = []
        island.team_point = None
        assert self._state.round is not None
        self._running[index] = _Running(quota.evaluation_limit, self.problem, self._state.round.number)
        return job

    def _archive(self, points: list[Point], source: str, seconds: float) -> None:
        """Offer points to the archive, and credit the work and the gain to their source."""
        before = self.archive.best_cost
        for point in points:
            if point.cost < math.inf:
                self.archive.offer(point)
        has_gained = before < math.inf and not self._state.ranks_by_violation
        self._ledger.record_work(source, seconds, before - self.archive.best_cost if has_gained else 0.0)

    def _update_island(self, report: Report) -> None:
        island = self._state.islands[report.island]
        island.elites = report.points
        island.host = report.host
        island.evaluations += report.evaluations
        island.seconds += report.seconds
        island.migrants += report.migrants
        self._policy.record_epoch(island, report.has_moved, report.evaluations)
        self._record_step(report.island, island.engine, island.cost)

    def _record_step(self, island: int, source: str, score: float) -> None:
        """Add a row to the history. The history holds costs, so they are infinite until a point is feasible."""
        best, cost = (
            (math.inf, math.inf) if self._state.ranks_by_violation else (self.archive.best_cost, score)
        )
        self._ledger.record_step(self._budget.total_seconds, best, island, source, cost)

    def _record_overhead(self, worked: list[float], workers: int) -> None:
        """Count the time since the last epoch that was not work as coordination."""
        elapsed = time.monotonic() - self._epoch_ended
        self._epoch_ended += elapsed
        lost = max(0.0, elapsed - max([*worked, sum(worked) / workers])) if worked else 0.0
        self._scheduler.record_overhead(lost)
        # The first epoch holds the wait for the workers to start.
        if self._budget.epochs > 1:
            self._ledger.totals.coordinating_seconds += lost

    def _merge(self, team: list[int], reports: list[Report]) -> None:
        """Merge the regions of a team's members into one point, from which all of them continue."""
        if not reports:
            return
        engine = reports[0].engine
        point = reports[0].points[0]
        if len(reports) > 1:
            merged = self._evaluate(teams.merged_keys(reports, self._free)[None], engine)
            point = merged[0] if merged else point
            self._state.record_reached(engine, point.cost)
        for index in team:
            island = self._state.islands[index]
            island.team_point = point
            island.idle_epochs = 0
            island.elites = [point] if island.elites else []

    def _open_to_migrants(self) -> list[bool]:
        closed = set(self._running).union(*self._policy.teams(self.problem))
        return [
            index not in closed and self._policy.takes_migrants(island)
            for index, island in enumerate(self._state.islands)
        ]
