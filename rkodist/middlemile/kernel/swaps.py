"""Changes a leg between the loaded plan and another one, whatever the rules say. A second swap undoes the first."""

import numpy as np

from rkodist.compiled.jit import subroutine
from rkodist.middlemile.kernel.apply import ANY_GAIN
from rkodist.middlemile.kernel.delta_evaluation import rescore
from rkodist.middlemile.kernel.ejection_chain import EXACT, add_relocation, clear_move
from rkodist.middlemile.kernel.layout import Fleet, PlanState
from rkodist.middlemile.kernel.rules import place_truck, remove_truck
from rkodist.middlemile.model.network import MAX_WAVES


@subroutine
def swap_trucks(fleet: Fleet, other: np.ndarray, leg: int) -> None:
    """Exchange a leg's trucks with those in `other`, without scoring.

    The room at the docks and in the sort shifts is updated, and may fall below 0.
    """
    for truck in range(leg * MAX_WAVES, (leg + 1) * MAX_WAVES):
        slot = other[truck]
        other[truck] = fleet.slots[truck]
        if slot != other[truck]:
            remove_truck(fleet, truck)
            place_truck(fleet, truck, slot)


@subroutine
def swap_and_score(state: PlanState, other: np.ndarray, leg: int) -> float:
    """Exchange a leg's trucks with those in `other`, and return the gain."""
    clear_move(state.move)
    for truck in range(leg * MAX_WAVES, (leg + 1) * MAX_WAVES):
        if other[truck] != state.fleet.slots[truck]:
            add_relocation(state.fleet, state.move, truck, other[truck] + 0, EXACT, False)
    swap_trucks(state.fleet, other, leg)
    return rescore(state, ANY_GAIN)
