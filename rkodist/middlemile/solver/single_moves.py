"""The last touches to a plan, one truck at a time."""

import numpy as np

from rkodist.middlemile.kernel.apply import ANY_GAIN, BEST_SLOT, ROUNDING, START_SLOTS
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
    spare = int(not problem.constraints.caps_fleet)  # how many trucks a leg has for nothing
    state, trucks = problem.state, problem.heaviest_first
    problem.load(problem.slots_of(plan))
    legs, placed = trucks // MAX_WAVES, state.fleet.slots.reshape(-1, MAX_WAVES)
    may_change = np.ones(len(trucks), bool)
    if (start := problem.constraints.start) is not None:
        # A leg that is empty in the starting plan keeps its new truck.
        revertible = (plan_of(state.fleet.slots) != start).any(axis=1) & start.any(axis=1)
        try_trucks(state, trucks[revertible[legs] & (trucks % MAX_WAVES == 0)][::-1], START_SLOTS, -ROUNDING)
        may_change = (plan_of(state.fleet.slots) != start)[legs].any(axis=1)
    for wave in reversed(range(MAX_WAVES)):
        is_extra = (placed != NO_TRUCK).sum(axis=1)[legs] > spare
        try_trucks(state, trucks[may_change & is_extra & (trucks % MAX_WAVES == wave)], NO_TRUCK, -ROUNDING)
    is_empty = (placed == NO_TRUCK).all(axis=1)[legs]
    try_trucks(
        state, trucks[is_empty & (trucks % MAX_WAVES == 0)], BEST_SLOT, ANY_GAIN if spare else ROUNDING
    )
    return plan_of(state.fleet.slots)
