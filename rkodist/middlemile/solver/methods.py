"""The paper's five methods, and the portfolio. Each returns why it stopped."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial

import numpy as np

from rkodist.errors import RunError
from rkodist.middlemile.model.groups import volume_groups
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.solver.incumbent import BestPlan
from rkodist.middlemile.solver.learning import Learning, learn_now
from rkodist.middlemile.solver.options import Options
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.search.advisers.adviser import Advising, new_request, record_advice, record_failures
from rkodist.search.advisers.schedule import ByShare
from rkodist.search.driver import Driver
from rkodist.search.execution.batch import Batch
from rkodist.search.ledger import OUTSIDE
from rkodist.search.loop import IslandSearch, Participant
from rkodist.search.revision import converted_keys, revised
from rkodist.storage.history import thinned
from rkodist_baseline.climbing import hill_climb
from rkodist_baseline.greedy import greedy
from rkodist_cluster.adviser import RemoteAdviser
from rkodist_cluster.backend import island_backend
from rkodist_cluster.processes.posix import has_worker_processes
from rkodist_cluster.ray.connection import Connection
from rkodist_cluster.resources import usable_cores
from rkodist_cp.middlemile.adviser import CpAdviser

# The shares of the time limit that are left for the last climb. Annealing leaves it little to find.
CLIMB_SHARE_AFTER_ISLANDS = 0.015
CLIMB_SHARE_AFTER_CP = 0.15
LONGEST_CLIMB = 600.0
CP_SECONDS = 3.0
CP_SECONDS_PER_LEG = 0.01
MOST_CP_THREADS = 16
CP = "cp"

Method = Callable[[Driver, BestPlan, Options, Connection | None], str]


def baseline(driver: Driver, best: BestPlan, options: Options, connection: Connection | None) -> str:
    """Run the paper's baseline: a greedy plan, or the starting plan if there is one, and then hill climbing."""
    plan = best.plan
    if best.problem.constraints.start is None and not driver.ledger.totals.epochs:
        plan = greedy(best.problem, partial(_must_stop, driver, "greedy"))
        best.offer(plan, interim=True)
    driver.revision |= learn_now(driver, best)
    _climb(driver, best, plan)
    driver.ledger.totals.epochs += 1
    return driver.hard_stop_reason() or "converged"


def islands(
    driver: Driver,
    best: BestPlan,
    options: Options,
    connection: Connection | None,
    climbs: bool,
    with_cp: bool,
) -> str:
    """Run the island search. `climbs` adds hill climbing, and `with_cp` adds CP-SAT as an adviser."""
    problem = best.problem
    # A run in epochs must go on exactly as if it had not stopped, so it gets the best plan only once.
    should_seed = not (driver.budget.resumes_exactly and driver.state.round)
    keys = converted_keys(problem.encode(best.plan)[None], problem, revised(problem, driver.revision))
    participants: list[Participant] = []
    with ExitStack() as stack:
        if with_cp and not has_worker_processes():
            driver.note("The search runs without CP-SAT, whose process needs a POSIX system such as WSL.")
        elif with_cp:
            adviser = stack.enter_context(closing(_cp_adviser(best, 1, connection)))
            participants.append(Advising(CP, adviser, problem, ByShare(CP)))
        if climbs:
            stack.enter_context(driver.budget.reserving(_climb_seconds(driver, CLIMB_SHARE_AFTER_ISLANDS)))
            participants.append(_ClimbAfterRound())
        participants.append(Learning(best))
        search = IslandSearch(driver, problem, options.setup, participants)
        reason = search.run(island_backend(connection, options.workers), keys if should_seed else None)
    if failure := search.failure:
        raise failure.as_error("An engine failed.")
    return _last_climb(driver, best, reason) if climbs else reason


def cp(driver: Driver, best: BestPlan, options: Options, connection: Connection | None, climbs: bool) -> str:
    """Improve the plan with CP-SAT, and then by hill climbing if `climbs` is set.

    CP-SAT has its own threads, and needs Ray only for a cluster.
    """
    if climbs:
        driver.revision |= learn_now(driver, best)
    threads = min(MOST_CP_THREADS, options.workers or usable_cores())
    adviser = _cp_adviser(best, threads, connection if options.address else None)
    with (
        closing(adviser),
        driver.budget.reserving(_climb_seconds(driver, CLIMB_SHARE_AFTER_CP if climbs else 0)),
    ):
        plan, reason = _solve_neighborhoods(driver, best, adviser, climbs)
        best.offer(plan)
        reason = driver.hard_stop_reason() or reason
    return _last_climb(driver, best, reason) if climbs else reason


METHODS: dict[str, Method] = {
    "portfolio": partial(islands, climbs=True, with_cp=True),
    "baseline": baseline,
    "rko": partial(islands, climbs=False, with_cp=False),
    "rko-hybrid": partial(islands, climbs=True, with_cp=False),
    "cp": partial(cp, climbs=False),
    "cp-hybrid": partial(cp, climbs=True),
}


def _cp_adviser(best: BestPlan, threads: int, connection: Connection | None) -> RemoteAdviser:
    """Return CP-SAT as an adviser. With a black box, it works on the paper's proxy, package speed."""
    problem = best.problem
    network = best.problem.network
    if not best.is_exact:
        problem = MiddleMile(
            network, volume_groups(network), network.open_slots, problem.weights, problem.constraints
        )
    adviser = CpAdviser(problem, "coverage" if best.is_exact else "speed", threads)
    return RemoteAdviser(adviser, problem, connection)


def _solve_neighborhoods(
    driver: Driver, best: BestPlan, adviser: RemoteAdviser, climbs: bool
) -> tuple[Plan, str]:
    """Call CP-SAT once an epoch until the run stops. Return the last plan, and the reason for stopping."""
    ledger = driver.ledger
    budget = driver.budget
    problem = best.problem
    plan = best.plan
    seconds = min(CP_SECONDS, 0.5 + CP_SECONDS_PER_LEG * problem.network.n_legs)
    while not (reason := driver.stop_reason()):
        seconds = seconds if budget.repeatable else min(seconds, max(0.05, budget.seconds_left - 0.3))
        adviser.submit(new_request(driver, CP, problem.encode(plan), seconds))
        while not (advice := adviser.result(0.1)):
            record_failures(driver, adviser)
            if adviser.has_given_up:
                raise RunError(f"CP-SAT keeps failing. {adviser.failures[-1]}")
            if _must_stop(driver, "CP-SAT"):
                return plan, "converged"
        driver.revision |= advice.revision
        if advice.keys is not None:
            ledger.totals.epochs += 1
            plan = problem.decode(advice.keys[0])
            scored = best.offer(plan, interim=True)
            if climbs and budget.repeatable and ledger.totals.epochs.bit_count() == 1:
                best.offer(hill_climb(best.problem, best.plan, ledger.rng(OUTSIDE), passes=1))
            # A run in epochs goes on from what it stores, so that a stop changes nothing.
            plan = best.plan if scored and budget.repeatable else plan
            _record(driver, CP)
        record_advice(driver, CP, advice)
        if advice.is_optimal:
            return plan, "converged"
        seconds *= 2 if advice.wants_longer and not budget.repeatable else 1
    return plan, reason


class _ClimbAfterRound(Participant):
    """Hill climbing after each round of a run in epochs.

    Such a run must not depend on where it stops, so it has no climb at its end.
    """

    def between_epochs(self, search: IslandSearch) -> None:
        if search.driver.budget.repeatable and search.has_just_ended_round:
            problem = search.coordinator.problem
            rng = search.driver.ledger.rng(OUTSIDE)
            assert isinstance(problem, MiddleMile)
            plan = hill_climb(problem, problem.decode(search.coordinator.archive.best.keys), rng, passes=1)
            search.request(Batch(problem.encode(plan)[None], "climb"), migrates=True)


def _climb_seconds(driver: Driver, share: float) -> float:
    budget = driver.budget
    return 0.0 if budget.repeatable else min(LONGEST_CLIMB, share * (budget.limits.time_limit or 0))


def _last_climb(driver: Driver, best: BestPlan, reason: str) -> str:
    if not driver.budget.repeatable and not driver.hard_stop_reason():
        _climb(driver, best, best.plan)
    return "interrupted" if driver.interrupted() else reason


def _climb(driver: Driver, best: BestPlan, plan: Plan) -> None:
    must_stop = partial(_must_stop, driver, "climbing")
    best.offer(hill_climb(best.problem, plan, driver.ledger.rng(OUTSIDE), must_stop))
    _record(driver, "climb")


def _must_stop(driver: Driver, stage: str) -> bool:
    """Report progress in this stage, and return whether the run has to stop at once."""
    driver.tick(stage)
    return driver.hard_stop_reason() is not None


def _record(driver: Driver, source: str) -> None:
    """Add the best plan to the history, for a step that has no islands."""
    if np.isfinite(cost := driver.incumbent.cost):
        driver.ledger.record_step(driver.budget.total_seconds, cost, -1, source, cost)
        driver.ledger.history = thinned(driver.ledger.history)
