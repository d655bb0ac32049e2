"""The changes from the planner's own plan, and the best plans with a given number of changes."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.comparison.results import Comparison
from rkodist.middlemile.filenames import CAPPED_PLANS
from rkodist.middlemile.io import csv_text
from rkodist.middlemile.model.clock import clock_times
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.objective import plan_coverage
from rkodist.middlemile.model.plan import Plan, changed_legs
from rkodist.middlemile.solver.incumbent import BestPlan
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.middlemile.solver.single_moves import tidy
from rkodist.search.driver import Driver
from rkodist.search.ledger import OUTSIDE
from rkodist.search.problem import Arrays
from rkodist.storage.files import write_atomically

QUENCH_FROM = 0.9  # The share of a cooling after which the temperature is 0.
# The share of the time limit that is kept for the capped plans, up to MOST_SECONDS.
TIME_SHARE = 0.1
MOST_SECONDS = 120.0
MOVES_PER_STEP = 20_000
# The length of a cooling in a run in epochs, which must not depend on the clock.
STEPS_WITHOUT_CLOCK = 10


class CappedPlan(NamedTuple):
    """The best plan that was found under one cap on changed legs."""

    cap: int
    plan: Plan
    coverage: tuple[float, ...]
    steps_coverage: tuple[float, ...] = ()  # of the best plan's first steps, as far as they keep to the cap


def write_changes(file: Path, network: Network, start: Plan, plan: Plan) -> None:
    """Write each changed leg's old and new departures as CSV."""
    rows = (
        (*network.end_names(leg), clock_times(start[leg]), clock_times(plan[leg]))
        for leg in changed_legs(start, plan)
    )
    text = csv_text(["origin", "destination", "old_departures", "new_departures"], rows)
    write_atomically(file, text.encode())


def seconds_for_caps(driver: Driver, best: BestPlan) -> float:
    """Return the time to keep for `what_changes_buy`. It is 0 without a starting plan or a time limit."""
    if best.problem.constraints.start is None:
        return 0.0
    return min(MOST_SECONDS, TIME_SHARE * (driver.budget.limits.time_limit or 0))


def what_changes_buy(driver: Driver, best: BestPlan) -> list[CappedPlan]:
    """Return a plan for each cap on changes, from a short cooling. A whole run with that cap can find more."""
    constraints = best.problem.constraints
    assert constraints.start is not None and constraints.fallback is not None
    caps = [cap for cap in CAPPED_PLANS if len(changed_legs(constraints.start, constraints.fallback)) <= cap]
    # A copy, since `with_constraints` takes the kernels' state away from the problem.
    problem = replace(best.problem)
    plan = constraints.fallback
    found = []
    budget = driver.budget
    seconds = math.inf if budget.repeatable else min(seconds_for_caps(driver, best), budget.seconds_left)
    deadline = budget.seconds + seconds
    for number, cap in enumerate(caps):
        problem = problem.with_constraints(replace(constraints, max_changes=cap))
        plan = tidy(problem, _cool(driver, problem, plan, (deadline - budget.seconds) / (len(caps) - number)))
        candidates = [
            each for each in (plan, best.plan) if problem.constraints.are_met_by(problem.network, each)
        ]
        coverages = best.scorer.coverages(candidates)
        if scored := [(each, shares) for each, shares in zip(candidates, coverages, strict=True) if shares]:
            plan, shares = max(scored, key=lambda entry: _net_objective(problem, *entry))
            found.append(CappedPlan(cap, plan, shares))
            # A run in epochs must not depend on where it stopped.
            if constraints.are_met_by(problem.network, plan) and not budget.repeatable:
                best.keep_if_best(plan, shares)
    return found


def at_least_the_steps(capped: CappedPlan, best: BestPlan, start: Plan, comparison: Comparison) -> CappedPlan:
    """Return the better of a capped plan and the plan after the first rollout steps that fit the same cap.

    The result also records the coverage of those steps.
    """
    problem = best.problem
    constraints = replace(problem.constraints, max_changes=capped.cap)
    steps = [step for step in comparison.steps[: capped.cap] if step.feasible]
    for step in sorted(steps, key=lambda step: -step.running_gain.objective):
        legs = [change.leg for change in comparison.changes[: capped.cap + 1] if change.step <= step.number]
        plan = start.copy()
        plan[legs] = best.plan[legs]
        if len(legs) <= capped.cap and constraints.are_met_by(problem.network, plan):
            shares = plan_coverage(problem.network, problem.groups, plan, problem.weights)
            if _net_objective(problem, plan, shares) > _net_objective(problem, capped.plan, capped.coverage):
                return CappedPlan(capped.cap, plan, shares, shares)
            return capped._replace(steps_coverage=shares)
    return capped


def _net_objective(problem: MiddleMile, plan: Plan, coverage: tuple[float, ...]) -> float:
    """Return a plan's objective, less what its changes have to gain."""
    return float(np.dot(problem.weights, coverage)) - problem.constraints.price_of_changes(plan)


def _cool(driver: Driver, problem: MiddleMile, plan: Plan, seconds: float) -> Plan:
    """Anneal from a plan for this long, or for a fixed number of steps if `seconds` is infinite. Return the best."""
    hot, cold = problem.temperatures
    rng = driver.ledger.rng(OUTSIDE)
    began = driver.budget.seconds
    memory: Arrays = {}
    best = walked = problem.walk(problem.encode(plan), 0, 0.0, rng, None, memory)
    step = 0
    done = 0.0
    while done < 1 and seconds > 0 and not driver.interrupted():
        driver.tick("trying other caps")
        step += 1
        done = (driver.budget.seconds - began) / seconds if seconds < math.inf else step / STEPS_WITHOUT_CLOCK
        temperature = hot * (cold / hot) ** done if done < QUENCH_FROM else 0.0
        walked = problem.walk(walked.keys, MOVES_PER_STEP, temperature, rng, None, memory)
        best = min(best, walked, key=lambda each: each.best_cost)
    return problem.decode(best.best_keys)
