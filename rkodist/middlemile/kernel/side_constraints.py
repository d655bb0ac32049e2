"""The side constraints: caps on changed legs and on trucks, and a truck on every leg."""

import numpy as np

from rkodist.compiled.jit import inlined
from rkodist.middlemile.kernel.layout import NO_TRUCK, Fleet, Move
from rkodist.middlemile.kernel.rules import leg_of
from rkodist.middlemile.model.network import MAX_WAVES


@inlined
def has_side_constraints(counters: np.record) -> bool:
    return counters.max_changes >= 0 or counters.max_trucks >= 0 or counters.empty_price > 0


@inlined
def penalized_objective(counters: np.record) -> float:
    return counters.objective - counters.empty_price * counters.n_empty


@inlined
def _recount_leg(fleet: Fleet, index: int, counters: np.record) -> None:
    leg = fleet.legs[index]
    trucks = as_in_start = 0
    for truck in range(index * MAX_WAVES, (index + 1) * MAX_WAVES):
        if fleet.slots[truck] != NO_TRUCK:
            trucks += 1
            for wave in range(MAX_WAVES):
                as_in_start += fleet.slots[truck] == leg.start_slots[wave]
    changed, empty = int(not trucks == as_in_start == leg.n_start_trucks), int(trucks == 0)
    counters.n_changed += changed - leg.changed
    counters.n_empty += empty - leg.empty
    counters.n_trucks += trucks - leg.n_trucks
    leg.changed, leg.empty, leg.n_trucks = changed, empty, trucks


@inlined
def count_side_constraints(fleet: Fleet, move: Move) -> None:
    for index in range(len(fleet.legs)):
        _recount_leg(fleet, index, move.counters[0])


@inlined
def recount_side_constraints(fleet: Fleet, move: Move) -> float:
    """Update the counts for the legs of the move. Returns the change in penalty, or infinity above a cap."""
    counters = move.counters[0]
    changed, empty, trucks = counters.n_changed, counters.n_empty, counters.n_trucks
    for index in range(counters.n_relocations):
        _recount_leg(fleet, leg_of(move.relocations[index].truck), counters)
    if counters.n_changed > max(changed, counters.max_changes) and counters.max_changes >= 0:
        return np.inf
    if counters.n_trucks > max(trucks, counters.max_trucks) and counters.max_trucks >= 0:
        return np.inf
    return (
        counters.change_price * (counters.n_changed - changed)
        + counters.truck_price * (counters.n_trucks - trucks)
        + counters.empty_price * (counters.n_empty - empty)
    )
