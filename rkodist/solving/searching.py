"""The islands at work on a network."""

import math
import time
from collections.abc import Sequence
from typing import cast

from rkodist.errors import RunError
from rkodist.launch import open_workers
from rkodist.middlemile.problem import MiddleMile
from rkodist.search.coordinator import Coordinator, Observer
from rkodist.search.state import OUTSIDE
from rkodist.solving.run import Run
from rkodist_baseline.climbing import hill_climb

WORK_TO_VERIFYING = 30
MOST_CONFIRMED = 4  # island plans at a time


def search_islands(run: Run, climbs: bool = False, observers: Sequence[Observer] = ()) -> str:
    options, state, problem = run.options, run.state, run.problem
    budget, setup, keeper = options.budget, options.setup, _Keeper(run)
    with open_workers(
        problem, setup.engines, run.connection, options.workers, budget, run.interrupted
    ) as workers:
        coordinator = Coordinator(problem, setup, state, budget, workers, run.began, run.interrupted)
        coordinator.pacing.kept_back = run.kept_back
        coordinator.pacing.first_seconds = run.earlier_seconds
        coordinator.observers += observers
        if climbs and not budget.by_clock:
            coordinator.observers.append(_climb_after_round)
        coordinator.observers.append(keeper)
        # A run in epochs must go on exactly as if it had not stopped.
        is_seeded = budget.by_clock or not state.round
        coordinator.begin(problem_of(coordinator).encode(run.best.plan)[None] if is_seeded else None)
        try:
            reason = coordinator.run()
        finally:
            keeper.hand_over(coordinator, interim=False)
    if failure := coordinator.ledger.failure:
        raise RunError(f"An engine failed.\n{failure.text}")
    return reason


def problem_of(coordinator: Coordinator) -> MiddleMile:
    """The problem as it has been revised, which is what the keys are for."""
    return cast(MiddleMile, coordinator.problem)


def _climb_after_round(coordinator: Coordinator) -> None:
    if coordinator.has_just_ended_round:
        problem, state = problem_of(coordinator), coordinator.state
        plan = hill_climb(problem, problem.decode(state.archive.best.keys), state.rng(OUTSIDE), passes=1)
        coordinator.take(problem.encode(plan)[None], "climb")


class _Keeper:
    """Passes the islands' best on to the run, and has it saved and shown."""

    def __init__(self, run: Run) -> None:
        self._run, self._cost, self._next_look = run, math.inf, 0.0

    def __call__(self, coordinator: Coordinator) -> str | None:
        run, now = self._run, time.monotonic()
        if now >= self._next_look or coordinator.round_is_over or not run.options.budget.by_clock:
            self.hand_over(coordinator, interim=True)
            self._next_look = now + WORK_TO_VERIFYING * (time.monotonic() - now)
        if coordinator.round_is_over and coordinator.state.round and (revision := run.learn()):
            coordinator.revise(revision)
        run.save_if_due()
        run.show("searching")
        return run.reason_to_stop()

    def hand_over(self, coordinator: Coordinator, interim: bool) -> None:
        state, best = coordinator.state, self._run.best
        if not state.archive.points or state.archive.best_cost == self._cost:
            return
        candidates = [state.archive.best.keys]
        if not best.scorer.is_known:
            # A surrogate may rank the islands wrongly, so the black box hears from each.
            leading = sorted(
                (island for island in state.islands if island.state), key=lambda island: island.cost
            )
            candidates += [i.state["keys"][i.state["costs"].argmin()] for i in leading[:MOST_CONFIRMED]]
        if best.offer(*map(problem_of(coordinator).decode, candidates), interim=interim):
            self._cost = state.archive.best_cost
