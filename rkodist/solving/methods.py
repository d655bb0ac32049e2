"""The paper's five methods, and the portfolio. Each returns why it stopped."""

import math
from collections.abc import Callable
from contextlib import closing

import numpy as np

from rkodist.errors import RunError
from rkodist.launch import usable_cores
from rkodist.middlemile.model.plan import Plan
from rkodist.search.state import OUTSIDE
from rkodist.solving.advising import Advising
from rkodist.solving.cp_adviser import Advice
from rkodist.solving.cp_link import CpLink
from rkodist.solving.run import Run
from rkodist.solving.searching import search_islands
from rkodist_baseline.climbing import hill_climb
from rkodist_baseline.greedy import greedy

# The shares of the time limit that are left for the last climb. Annealing leaves it little to find.
AFTER_ISLANDS, AFTER_CP = 0.015, 0.15
LONGEST_CLIMB = 600.0
CP_EFFORT, CP_EFFORT_A_LEG, MOST_CP_THREADS = 3.0, 0.01, 16


def baseline(run: Run) -> str:
    plan = run.best.plan
    if run.problem.constraints.start is None and not run.state.totals.epochs:
        plan = greedy(run.problem, _watch(run, "greedy"))
        run.best.offer(plan, interim=True)
    run.state.revision |= run.learn() or {}
    _climb(run, plan)
    run.state.totals.epochs += 1
    return run.reason_to_stop() or "converged"


def rko(run: Run) -> str:
    return search_islands(run)


def rko_hybrid(run: Run) -> str:
    return _then_climb(run, lambda: search_islands(run, climbs=True), AFTER_ISLANDS)


def portfolio(run: Run) -> str:
    def search() -> str:
        with closing(CpLink(run, run.connection)) as link:
            return search_islands(run, climbs=True, observers=[Advising(run, link)])

    return _then_climb(run, search, AFTER_ISLANDS)


def cp(run: Run, climbs: bool = False) -> str:
    """CP-SAT has its own threads, and needs Ray only for a cluster."""
    with closing(CpLink(run, run.connection if run.options.address else None)) as link:
        plan, reason = _solve_neighborhoods(run, link, climbs)
        if link.has_given_up:
            raise RunError(f"CP-SAT keeps failing. {link.failures[-1]}")
    run.best.offer(plan)
    return run.reason_to_stop() or reason


def _solve_neighborhoods(run: Run, link: CpLink, climbs: bool) -> tuple[Plan, str]:
    """One call to CP-SAT an epoch. Returns the last plan, and why it is the last."""
    options, totals, is_over = run.options, run.state.totals, _watch(run, "CP-SAT")
    by_clock, last_epoch = options.budget.by_clock, totals.epochs + (options.epochs or math.inf)
    threads = min(MOST_CP_THREADS, options.workers or usable_cores())
    effort = min(CP_EFFORT, 0.5 + CP_EFFORT_A_LEG * run.problem.network.n_legs)
    plan, last_gain = run.best.plan, run.seconds
    link.ask_for_domains()
    domains = link.wait_for_answer(is_over)
    while isinstance(domains, np.ndarray) and totals.epochs < last_epoch and not is_over():
        if by_clock:
            effort = min(effort, max(0.05, run.seconds_left - 0.3))
        link.ask_to_improve(plan, domains, effort, threads)
        if not isinstance(advice := link.wait_for_answer(is_over), Advice):
            break
        totals.epochs += 1
        before = run.best.verdict
        scored = run.best.offer(advice.plan, interim=True)
        if climbs and not by_clock and totals.epochs.bit_count() == 1:
            run.best.offer(hill_climb(run.problem, run.best.plan, run.state.rng(OUTSIDE), passes=1))
        # A run in epochs goes on from what it stores, so that a stop changes nothing.
        plan = run.best.plan if scored and not by_clock else advice.plan
        run.record("cp")
        run.save_if_due()
        if run.best.verdict is not before:
            last_gain = run.seconds
        if advice.optimal:
            return plan, "converged"
        if run.seconds - last_gain > (options.stall_limit or math.inf):
            return plan, "no_progress"
        if advice.can_prove and by_clock:
            effort *= 2
    return plan, "epochs"


def cp_hybrid(run: Run) -> str:
    run.state.revision |= run.learn() or {}
    return _then_climb(run, lambda: cp(run, climbs=True), AFTER_CP)


def _then_climb(run: Run, search: Callable[[], str], share: float) -> str:
    """A run in epochs has climbed at the end of each round, and must not depend on where it stops."""
    budget = run.options.budget
    kept = min(LONGEST_CLIMB, share * (budget.time_limit or 0)) if budget.by_clock else 0.0
    run.kept_back += kept
    reason = search()
    run.kept_back -= kept
    if budget.by_clock and reason in ("time_limit", "no_progress", "converged"):
        _climb(run, run.best.plan)
    return "interrupted" if run.interrupted() else reason


def _climb(run: Run, plan: Plan) -> None:
    run.best.offer(hill_climb(run.problem, plan, run.state.rng(OUTSIDE), _watch(run, "climbing")))
    run.record("climb")


def _watch(run: Run, stage: str) -> Callable[[], bool]:
    def is_over() -> bool:
        run.show(stage)
        return run.reason_to_stop() is not None

    return is_over


METHODS: dict[str, Callable[[Run], str]] = {
    "portfolio": portfolio,
    "baseline": baseline,
    "rko": rko,
    "rko-hybrid": rko_hybrid,
    "cp": cp,
    "cp-hybrid": cp_hybrid,
}
