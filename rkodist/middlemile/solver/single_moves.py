"""The last touches to a plan, one truck at a time."""

import numpy as np

from rkodist.middlemile.kernel.apply import ANY_GAIN, BEST_SLOT, REJECTED, ROUNDING, START_SLOTS
from rkodist.middlemile.kernel.layout import NO_TRUCK
from rkodist.middlemile.kernel.single_trucks import try_trucks
from rkodist.middlemile.model.network import MAX_WAVES
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.solver.decoder import plan_of
from rkodist.middlemile.solver.problem import MiddleMile


def tidy(problem: MiddleMile, plan: Plan) -> Plan:
    """Drop the changes and extra waves that gain nothing, and give each empty leg a truck where one fits.

    Under a cap on trucks or on their cost, a leg's only truck has to gain something too.
    """
    state = problem.state
    trucks = problem.heaviest_first
    # A leg on a path gets one truck even if that adds nothing to the objective, since its packages have to travel.
    is_due = problem.network.is_on_a_path[trucks // MAX_WAVES] & (not problem.constraints.caps_fleet)
    problem.load(problem.slots_of(plan))
    legs = trucks // MAX_WAVES
    placed = state.fleet.slots.reshape(-1, MAX_WAVES)
    may_change = np.ones(len(trucks), bool)
    if (start := problem.constraints.start) is not None:
        _revert_weak_changes(problem, start)
        may_change = (plan_of(state.fleet.slots) != start)[legs].any(axis=1)
    for wave in reversed(range(MAX_WAVES)):
        is_extra = (placed != NO_TRUCK).sum(axis=1)[legs] > is_due
        try_trucks(state, trucks[may_change & is_extra & (trucks % MAX_WAVES == wave)], NO_TRUCK, -ROUNDING)
    is_empty = (placed == NO_TRUCK).all(axis=1)[legs]
    for wanted, least_gain in (is_due, ANY_GAIN), (~is_due, ROUNDING):
        try_trucks(state, trucks[wanted & is_empty & (trucks % MAX_WAVES == 0)], BEST_SLOT, least_gain)
    return plan_of(state.fleet.slots)


def _revert_weak_changes(problem: MiddleMile, start: Plan) -> None:
    """Return to the start each leg whose change gains nothing, or less than the least gain that the planner set."""
    state = problem.state
    first_waves = problem.heaviest_first[problem.heaviest_first % MAX_WAVES == 0][::-1]
    # Reverting one change can take away the gain of another, so repeat until none is reverted.
    while True:
        # A leg that is empty in the starting plan keeps its new truck.
        revertible = (plan_of(state.fleet.slots) != start).any(axis=1) & start.any(axis=1)
        gains, _ = try_trucks(
            state, first_waves[revertible[first_waves // MAX_WAVES]], START_SLOTS, -ROUNDING
        )
        if (gains == REJECTED).all() or not problem.constraints.min_gain:
            return
