"""The coordinator hands out epochs, moves elites and restarts stalled islands."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import cast

import numpy as np

from rkodist.search import teams
from rkodist.search.budget import Budget
from rkodist.search.context import Allowance
from rkodist.search.interrupts import never
from rkodist.search.island import Job, Outcome
from rkodist.search.ledger import Ledger
from rkodist.search.migration import admit, migrate
from rkodist.search.pacing import Pacing
from rkodist.search.problem import Arrays, Point, Problem, Revisable
from rkodist.search.revising import carry_over
from rkodist.search.staffing import Setup, Staffing
from rkodist.search.state import MIGRATION, ORIGINS, SearchState
from rkodist.search.workers import Workers
from rkodist.storage.history import thinned

EPOCH_MOVES_PER_KEY, FEWEST_EPOCH_MOVES, EPOCH_EVALUATIONS = 100, 25_000, 5000
POLL_SECONDS = 0.05
LAST_CALL_SECONDS = 0.6

# Called between epochs. It may give a reason to stop.
Observer = Callable[["Coordinator"], str | None]


class Coordinator:
    """Spends one call's budget on a state."""

    def __init__(
        self,
        problem: Problem,
        setup: Setup,
        state: SearchState,
        budget: Budget,
        workers: Workers,
        began: float,
        interrupted: Callable[[], bool] = never,
    ) -> None:
        self.state, self.workers, self.interrupted = state, workers, interrupted
        self.problem = self._given = problem
        self.observers: list[Observer] = []
        moves = max(FEWEST_EPOCH_MOVES, EPOCH_MOVES_PER_KEY * problem.n_keys)
        self.pacing = Pacing(budget, state, moves if hasattr(problem, "walk") else EPOCH_EVALUATIONS, began)
        self.ledger = Ledger(state, self.pacing)
        self.staffing = Staffing(setup, state, self.pacing, hasattr(problem, "walk"))
        self._migration = setup.migration
        self._busy: dict[int, float] = {}  # islands at work, and the evaluations that they may spend
        self._outdated: set[int] = set()  # those whose work a new round or a revision has overtaken
        self._epochs_observed = state.totals.epochs
        self._rebuilt_before = state.totals.rebuilt_islands
        if state.revision:
            self.problem = cast(Revisable, problem).revised(state.revision)
            workers.revise(state.revision)

    @property
    def round_is_over(self) -> bool:
        return self.state.round is None or self.pacing.place >= self.state.round.end - 1e-9

    @property
    def has_just_ended_round(self) -> bool:
        """True once for each round, however often the run stops and resumes."""
        return self.round_is_over and self._epochs_observed != self.state.totals.epochs

    def run(self) -> str:
        """Search until a limit is reached, and return its name."""
        while not (reason := self._reason_to_stop()):
            if self.round_is_over:
                self._outdated.update(self._busy)
                self.staffing.begin_round(self.workers.planned())
            self.staffing.match_workers(self.workers.planned())
            self._epoch()
        self._last_call()
        self.state.totals.seconds = self.pacing.total_seconds
        return "failed" if self.ledger.failure else reason

    def take(self, keys: np.ndarray, source: str) -> list[Point]:
        """Evaluate rows from outside the islands. They enter the archive, and the islands as migrants."""
        points = self.ledger.evaluate(self.problem, keys, source, sum(self._busy.values()))
        for island, is_open in zip(self.state.islands, self._open_to_migrants(), strict=True):
            for point in points if is_open else []:
                admit(island, point)
        if points:
            self.ledger.record(-1, source, min(point.cost for point in points))
        return points

    def revise(self, changes: Arrays) -> None:
        self.state.revision = {**self.state.revision, **changes}
        old, new = cast(Revisable, self.problem), cast(Revisable, self._given).revised(self.state.revision)
        self.problem = new
        self.workers.revise(self.state.revision)
        self._outdated.update(self._busy)
        carry_over(self.state, old, new)

    def begin(self, starts: np.ndarray | None) -> None:
        """Evaluate the first points, in this process. This comes before `run`."""
        state = self.state
        goes_straight_on = self.pacing.in_epochs and state.rounds_in_epochs and self.staffing.has_same_engines
        if state.round is not None and not goes_straight_on:
            self.staffing.refit_round()
        state.rounds_in_epochs = self.pacing.in_epochs
        is_new = not state.archive.points
        if starts is not None:
            self.take(starts, "start")
        if is_new and hasattr(self.problem, "seeds"):
            self.take(np.asarray(self.problem.seeds(), float).reshape(-1, self.problem.n_keys), "start")
        if not state.archive.points and not self.ledger.failure:
            self.take(state.rng(ORIGINS).random((1, self.problem.n_keys)), "start")

    def _reason_to_stop(self) -> str | None:
        totals, pacing = self.state.totals, self.pacing
        totals.seconds = pacing.total_seconds
        if self.ledger.failure:
            return "failed"
        wishes = [observer(self) for observer in self.observers]
        self._epochs_observed = totals.epochs
        if self.interrupted():
            return "interrupted"
        stalled = totals.seconds - max(totals.last_gain_seconds, pacing.first_seconds)
        if self.round_is_over and stalled > (pacing.budget.stall_limit or math.inf):
            wishes.append("no_progress")
        return pacing.spent() or next(filter(None, wishes), None)

    def _epoch(self) -> None:
        state, pacing = self.state, self.pacing
        allowances = pacing.allowances(self.staffing.shares(), self._busy, self.workers.count())
        all_teams = teams.form_teams(self.problem, self.staffing.annealing_islands())
        in_team = {index for team in all_teams for index in team}
        free = self._hand_out(allowances, all_teams)
        outcomes = self._collect(allowances)
        if not pacing.budget.by_clock and self.interrupted():
            # Half an epoch cannot be repeated, so a run that repeats goes on from before it.
            for outcome in outcomes:
                self.ledger.count(outcome, outcome.engine)
            return
        state.place = pacing.place + pacing.in_epochs
        for outcome in outcomes:
            self._book(outcome, keep_state=outcome.island not in in_team)
        on_time = {outcome.island: outcome for outcome in outcomes if outcome.island in allowances}
        for team in all_teams:
            self._merge(team, [on_time[i] for i in team if i in on_time and on_time[i].state], free)
        self._exchange()
        state.totals.epochs += 1
        state.totals.rebuilt_islands = self._rebuilt_before + self.workers.rebuilt
        state.history = thinned(state.history)
        pacing.note_epoch([outcome.seconds for outcome in on_time.values()], self.workers.count())

    def _hand_out(
        self, allowances: dict[int, Allowance], all_teams: list[list[int]]
    ) -> dict[int, np.ndarray]:
        """Submit the jobs, and return the keys that each member of a team may change."""
        state, rng = self.state, self.state.rng(ORIGINS)
        free: dict[int, np.ndarray] = {}
        for team in all_teams:
            free |= teams.divide(self.problem, [index for index in team if index in allowances], rng)
        from_best = {
            *self.staffing.annealing_islands()[:1],
            *(index for team in all_teams for index in team),
        }
        for index, allowance in allowances.items():
            island = state.islands[index]
            origin = [] if island.state else state.archive.origin(rng, index in from_best)
            seed = (state.seed, state.totals.epochs, index + 1)
            self._busy[index] = allowance.evaluation_limit
            self.workers.submit(
                Job(
                    index,
                    island.engine,
                    island.state,
                    island.memory,
                    seed,
                    allowance,
                    origin,
                    free.get(index),
                )
            )
        return free

    def _collect(self, allowances: dict[int, Allowance]) -> list[Outcome]:
        """Under the clock, an island that is late works on, and is heard in a later epoch."""
        seconds = max((allowance.seconds for allowance in allowances.values()), default=0.0)
        deadline = time.monotonic() + min(1.25 * seconds + 0.1, self.pacing.seconds_left + 0.2)
        outcomes: list[Outcome] = []
        while True:
            for outcome in self.workers.collect(POLL_SECONDS):
                del self._busy[outcome.island]
                outcomes.append(outcome)
            done = not any(index in self._busy for index in allowances)
            if done or time.monotonic() >= deadline or self.interrupted() or any(o.failure for o in outcomes):
                return sorted(outcomes, key=lambda outcome: outcome.island)

    def _last_call(self) -> None:
        """Hear the islands that are still at work, so that their finds and counts are kept."""
        if self.interrupted() and not self.pacing.budget.by_clock:
            return
        deadline = time.monotonic() + LAST_CALL_SECONDS
        while self._busy and self.workers.at_work() and time.monotonic() < deadline:
            for outcome in self.workers.collect(POLL_SECONDS):
                del self._busy[outcome.island]
                self._book(outcome, keep_state=False)

    def _book(self, outcome: Outcome, keep_state: bool) -> None:
        if outcome.island not in self._outdated:
            self.ledger.absorb(outcome, keep_state)
        elif self.state.revision:
            self.ledger.count(outcome, outcome.engine)
        else:
            self.ledger.note(outcome, outcome.engine)
        self._outdated.discard(outcome.island)

    def _merge(self, team: list[int], outcomes: list[Outcome], free: dict[int, np.ndarray]) -> None:
        if not outcomes:
            return
        engine, arrays = outcomes[0].engine, outcomes[0].state
        point = Point(arrays["keys"][0], float(arrays["costs"][0]))
        if len(outcomes) > 1:
            keys = teams.merged_keys(outcomes, free)[None]
            point = next(
                iter(self.ledger.evaluate(self.problem, keys, engine, sum(self._busy.values()))), point
            )
            self.state.note_reached(engine, point.cost)
        for index in team:
            self.state.islands[index].state = {
                **arrays,
                "keys": point.keys[None],
                "costs": np.array([point.cost]),
            }

    def _exchange(self) -> None:
        state, settings = self.state, self._migration
        assert state.round is not None
        if state.round.is_trial and state.place < state.round.end:
            return
        if settings.elites and (state.totals.epochs + 1) % settings.interval == 0:
            migrate(state.islands, self._open_to_migrants(), settings, state.rng(MIGRATION))
        self.staffing.restart_stalled()

    def _open_to_migrants(self) -> list[bool]:
        all_teams = teams.form_teams(self.problem, self.staffing.annealing_islands())
        closed = {*self._busy, *(index for team in all_teams for index in team)}
        return [
            index not in closed and self.staffing.takes_migrants(island)
            for index, island in enumerate(self.state.islands)
        ]
