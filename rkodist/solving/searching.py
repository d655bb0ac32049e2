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


def search_islands(run: Run, climbs: bool = False, observers: Sequence[Observer] = ()) -> str:
    options, state = run.options, run.state
    budget, setup = options.budget, options.setup
    with open_workers(
        run.problem, setup.engines, run.connection, options.workers, budget, run.interrupted
    ) as workers:
        coordinator = Coordinator(run.problem, setup, state, budget, workers, run.began, run.interrupted)
        coordinator.pacing.kept_back, coordinator.pacing.first_seconds = (
            run.kept_back,
            run.total_seconds - run.seconds,
        )
        keeper = _Keeper(run)
        coordinator.observers += [
            *observers,
            *[_climb_after_round] * (climbs and not budget.by_clock),
            keeper,
        ]
        # A run in epochs must go on exactly as if it had not stopped.
        starts = (
            problem_of(coordinator).encode(run.best.plan)[None]
            if budget.by_clock or not state.round
            else None
        )
        try:
            reason = coordinator.run(starts)
        finally:
            keeper.hand_over(coordinator)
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
            self.hand_over(coordinator)
            self._next_look = now + WORK_TO_VERIFYING * (time.monotonic() - now)
        run.save_if_due()
        run.show("searching")
        return run.reason_to_stop()

    def hand_over(self, coordinator: Coordinator) -> None:
        archive = coordinator.state.archive
        if archive.points and archive.best_cost != self._cost:
            self._cost = archive.best_cost
            self._run.best.offer(problem_of(coordinator).decode(archive.best.keys))
