"""Loads whole plans into the kernels' state."""

import numpy as np

from rkodist.compiled.jit import inlined, kernel
from rkodist.middlemile.kernel.delta_evaluation import score_all
from rkodist.middlemile.kernel.layout import NO_TRUCK, Fleet, PlanState
from rkodist.middlemile.kernel.rules import (
    count_violations,
    leg_of,
    nearest_fit,
    place_truck,
    remove_truck,
    wrap,
)
from rkodist.middlemile.kernel.side_constraints import count_side_constraints, penalized_objective
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import MAX_WAVES

# Leaving a little early costs a few orders, and leaving a little late can cost a day.
LOOK_BACK = 12


@inlined
def _repeats_a_wave(slots: np.ndarray, truck: int) -> bool:
    """Return whether an earlier wave of the truck's leg has the same slot."""
    repeats = False
    for other in range(leg_of(truck) * MAX_WAVES, truck):
        repeats |= slots[other] == slots[truck]
    return repeats


@kernel
def load_as_is(state: PlanState, slots: np.ndarray) -> tuple[float, int]:
    """Load a plan without repair. Returns the objective and the number of violations."""
    for truck in range(len(slots)):
        remove_truck(state.fleet, truck)
        if not _repeats_a_wave(slots, truck):
            place_truck(state.fleet, truck, slots[truck])
    count_side_constraints(state.fleet, state.freight, state.move)
    return score_all(state), count_violations(state.fleet)


@inlined
def _place_near(fleet: Fleet, truck: int, wanted: int, exactly: bool) -> None:
    """Place a truck at the wanted slot if it fits. Otherwise, unless `exactly` is set, take a slot nearby."""
    slot = nearest_fit(fleet, truck, wanted, -1, 1 if exactly else LOOK_BACK)
    if slot == NO_TRUCK and not exactly:
        slot = nearest_fit(fleet, truck, wrap(wanted + 1), 1, LOOK_BACK)
        if slot == NO_TRUCK:
            slot = nearest_fit(fleet, truck, wanted, -1, DAY)
    place_truck(fleet, truck, slot)


@kernel
def load_repaired(state: PlanState, slots: np.ndarray, order: np.ndarray) -> float:
    """Load the trucks in `order`, and return the penalized objective.

    A truck that does not fit goes to a slot nearby, or is left out.
    """
    fleet = state.fleet
    for truck in order:
        remove_truck(fleet, truck)
    for attempt in range(2):
        for truck in order:
            if fleet.slots[truck] == NO_TRUCK and slots[truck] != NO_TRUCK:
                _place_near(fleet, truck, slots[truck] + 0, attempt == 0)
    count_side_constraints(fleet, state.freight, state.move)
    score_all(state)
    return penalized_objective(state.move.counters[0])


@kernel
def recompute_objective(state: PlanState) -> float:
    """Score the loaded plan from scratch, and return its penalized objective."""
    score_all(state)
    return penalized_objective(state.move.counters[0])
