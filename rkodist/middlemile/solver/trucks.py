"""A plan's coverage as its least useful trucks are dropped, or the most useful ones added."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rkodist.middlemile.kernel.apply import BEST_SLOT, REJECTED, ROUNDING
from rkodist.middlemile.kernel.layout import COST, NO_TRUCK, TRUCKS
from rkodist.middlemile.kernel.single_trucks import drop_least_useful, try_trucks
from rkodist.middlemile.model.loads import least_leg_costs, transport_cost, truck_loads
from rkodist.middlemile.model.network import MAX_WAVES
from rkodist.middlemile.model.objective import plan_coverage
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.solver.decoder import plan_of
from rkodist.middlemile.solver.problem import MiddleMile

# The sizes to try, as shares of the plan's trucks or of its cost.
FEWER = (0.95, 0.9, 0.8, 0.7)
MORE = (1.05, 1.1, 1.2)


@dataclass(frozen=True)
class FleetSize:
    """The trucks of one plan, what they cost and what they cover."""

    trucks: int
    vehicles: int
    cost: float
    objective: float
    coverage: tuple[float, ...]


def coverage_by_trucks(
    problem: MiddleMile, plan: Plan, max_trucks: int | None = None, max_cost: float | None = None
) -> list[FleetSize]:
    """Return rows for a feasible plan and for others near it, fewest trucks first.

    `problem` may have pins, but no caps, and must not be used again. The other trucks keep their times, so a solve
    with such a cap finds more. Trucks are added only where the plan is at one of its caps, since otherwise the
    search has taken all that were of use. Where vehicles have a price or the cost is capped, the trucks that cover
    least for their cost are dropped first.
    """
    network = problem.network
    cost = transport_cost(network, plan)
    is_at_cap = max_trucks is not None and plan.sum() >= max_trucks
    is_at_cap |= max_cost is not None and cost + network.vehicle_cost.max() > max_cost
    by_cost = max_cost is not None or (network.legs.vehicle_cost is not None and max_trucks is None)
    # The kernels count trucks and cost only under a cap, so set one that is never reached.
    problem = problem.with_constraints(replace(problem.constraints, max_cost=sys.float_info.max / 2))
    measure = COST if by_cost else TRUCKS
    plans = [plan, *_with_fewer(problem, plan, measure)]
    if is_at_cap:
        plans += _with_more(problem, plan, measure)
    rows = []
    for trucks, each in sorted({int(each.sum()): each for each in reversed(plans)}.items()):
        loads = truck_loads(network, each)
        shares = plan_coverage(network, problem.groups, each, problem.weights)
        objective = float(np.dot(problem.weights, shares))
        rows.append(FleetSize(trucks, int(loads.vehicles.sum()), float(loads.cost.sum()), objective, shares))
    return rows


def _with_fewer(problem: MiddleMile, plan: Plan, measure: int) -> Iterator[Plan]:
    """Yield the plan cut down to each share in FEWER of its trucks or its cost."""
    problem.load(problem.slots_of(plan))
    own = float(problem.state.move.counters[0]["used"][measure])
    for share in FEWER:
        drop_least_useful(problem.state, measure, share * own)
        yield plan_of(problem.state.fleet.slots)


def _with_more(problem: MiddleMile, plan: Plan, measure: int) -> Iterator[Plan]:
    """Yield the plan grown toward each share in MORE, adding first the trucks that gain most for their size."""
    state = problem.state
    problem.load(problem.slots_of(plan))
    used = state.move.counters[0]["used"]
    own = float(used[measure])
    absent = problem.decoder.trucks[state.fleet.slots[problem.decoder.trucks] == NO_TRUCK]
    gains, _ = try_trucks(state, absent, BEST_SLOT, ROUNDING, keep=False)
    size = np.ones(len(absent))
    if measure == COST:
        first_truck = least_leg_costs(problem.network, np.ones(len(plan), int))
        size = np.where(plan.any(axis=1), problem.network.vehicle_cost, first_truck)[absent // MAX_WAVES]
    best_first = np.argsort(-gains / np.maximum(size, ROUNDING), kind="stable")[: (gains != REJECTED).sum()]
    waiting = absent[best_first].tolist()[::-1]
    for share in MORE:
        while waiting and used[measure] < share * own:
            try_trucks(state, np.array([waiting.pop()]), BEST_SLOT, ROUNDING)
        yield plan_of(state.fleet.slots)
