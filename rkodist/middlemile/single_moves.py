"""Moves of one truck at a time, on the plan that is loaded in a problem's state."""

import numpy as np

from rkodist.middlemile.decoder import plan_of
from rkodist.middlemile.kernel.apply import ANY_GAIN, BEST_SLOT, ROUNDING, START_SLOTS, retime
from rkodist.middlemile.kernel.layout import NO_TRUCK, PlanState
from rkodist.middlemile.model.network import MAX_WAVES
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.problem import MiddleMile


def try_trucks(
    state: PlanState, trucks: np.ndarray, slots: np.ndarray | int, min_gain: float, keep: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """Try each truck at its slot, as `retime` does. Returns each truck's gain and slot."""
    trucks = np.ascontiguousarray(trucks, np.int64)
    wanted, gains = np.full(len(trucks), slots, np.int64), np.empty(len(trucks))
    retime(state, trucks, wanted, min_gain, keep, gains, np.zeros(1, np.uint64))
    return gains, wanted


def tidy(problem: MiddleMile, plan: Plan) -> Plan:
    """Drop the changes and extra waves that gain nothing, and give each empty leg a truck where one fits."""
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
        is_extra = (placed != NO_TRUCK).sum(axis=1)[legs] > 1
        try_trucks(state, trucks[may_change & is_extra & (trucks % MAX_WAVES == wave)], NO_TRUCK, -ROUNDING)
    is_empty = (placed == NO_TRUCK).all(axis=1)[legs]
    try_trucks(state, trucks[is_empty & (trucks % MAX_WAVES == 0)], BEST_SLOT, ANY_GAIN)
    return plan_of(state.fleet.slots)
