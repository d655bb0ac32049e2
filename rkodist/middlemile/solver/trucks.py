"""What a truck buys: a plan's coverage as its least useful trucks are dropped, or the most useful ones added."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rkodist.middlemile.kernel.apply import BEST_SLOT, REJECTED, ROUNDING
from rkodist.middlemile.kernel.layout import NO_TRUCK
from rkodist.middlemile.kernel.single_trucks import count_trucks, drop_least_useful, try_trucks
from rkodist.middlemile.model.expectation import expected_coverage
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.solver.decoder import plan_of
from rkodist.middlemile.solver.problem import MiddleMile

FEWER, MORE = (0.95, 0.9, 0.8, 0.7), (1.05, 1.1, 1.2)  # as shares of the plan's trucks


@dataclass(frozen=True)
class FleetSize:
    trucks: int
    objective: float
    coverage: tuple[float, ...]


def coverage_by_trucks(problem: MiddleMile, plan: Plan, max_trucks: int | None = None) -> list[FleetSize]:
    """Rows for a feasible plan and for others near it, fewest trucks first. `problem` may have pins, but no caps.

    The other trucks keep their times, so a solve with such a cap finds more. Trucks are added only where the
    plan is at its cap `max_trucks`, since otherwise the search has taken all that were of use.
    """
    is_at_cap = max_trucks is not None and plan.sum() >= max_trucks
    plans = [plan, *_with_fewer(problem, plan), *(_with_more(problem, plan) if is_at_cap else ())]
    rows = []
    for trucks, each in sorted({int(each.sum()): each for each in reversed(plans)}.items()):
        shares = expected_coverage(problem.network, problem.groups, each, problem.weights)
        rows.append(FleetSize(trucks, float(np.dot(problem.weights, shares)), shares))
    return rows


def _with_fewer(problem: MiddleMile, plan: Plan) -> Iterator[Plan]:
    problem.load(problem.slots_of(plan))
    for share in FEWER:
        drop_least_useful(problem.state, int(share * plan.sum()))
        yield plan_of(problem.state.fleet.slots)


def _with_more(problem: MiddleMile, plan: Plan) -> Iterator[Plan]:
    state, trucks = problem.state, problem.decoder.trucks
    problem.load(problem.slots_of(plan))
    absent = trucks[state.fleet.slots[trucks] == NO_TRUCK]
    gains, _ = try_trucks(state, absent, BEST_SLOT, ROUNDING, keep=False)
    waiting = absent[np.argsort(-gains, kind="stable")[: (gains != REJECTED).sum()]]
    for share in MORE:
        wanted = int(np.ceil(share * plan.sum()))
        while len(waiting) and (room := wanted - count_trucks(state)) > 0:
            try_trucks(state, waiting[:room], BEST_SLOT, ROUNDING)
            waiting = waiting[room:]
        yield plan_of(state.fleet.slots)
