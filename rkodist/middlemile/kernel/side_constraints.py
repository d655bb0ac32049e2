"""The side constraints: caps on changed legs, on trucks and on their cost, and a truck on every leg."""

import numpy as np

from rkodist.compiled.jit import inlined, subroutine
from rkodist.middlemile.kernel.freight import leg_cost
from rkodist.middlemile.kernel.layout import CHANGES, COST, N_CAPS, NO_TRUCK, TRUCKS, Fleet, Freight, Move
from rkodist.middlemile.kernel.rules import leg_of
from rkodist.middlemile.model.network import MAX_WAVES


@inlined
def penalized_objective(counters: np.record) -> float:
    """Return the objective, less the prices of empty legs and of changed legs."""
    return (
        counters.objective
        - counters.empty_price * counters.n_empty
        - counters.min_gain * counters.used[CHANGES]
    )


@inlined
def _recount_leg(fleet: Fleet, freight: Freight, index: int, counters: np.record) -> None:
    """Update the counts of changes, trucks, empty legs and cost for one leg."""
    leg = fleet.legs[index]
    trucks = 0
    as_in_start = 0
    for truck in range(index * MAX_WAVES, (index + 1) * MAX_WAVES):
        if fleet.slots[truck] != NO_TRUCK:
            trucks += 1
            for wave in range(MAX_WAVES):
                as_in_start += fleet.slots[truck] == leg.start_slots[wave]
    changed = int(not trucks == as_in_start == leg.n_start_trucks)
    empty = int(trucks == 0 and leg.is_on_a_path)
    counters.used[CHANGES] += changed - leg.changed
    counters.used[TRUCKS] += trucks - leg.n_trucks
    counters.n_empty += empty - leg.empty
    leg.changed = changed
    leg.n_trucks = trucks
    leg.empty = empty
    if counters.limit[COST] < np.inf:
        cost = leg_cost(fleet.slots, freight, index + 0)
        counters.used[COST] += cost - freight.legs[index].cost
        freight.legs[index].cost = cost


@inlined
def count_side_constraints(fleet: Fleet, freight: Freight, move: Move) -> None:
    """Count the changes, trucks, empty legs and cost over all legs."""
    counters = move.counters[0]
    total_cost = 0.0
    for index in range(len(fleet.legs)):
        _recount_leg(fleet, freight, index, counters)
        total_cost += freight.legs[index].cost
    counters.used[COST] = total_cost  # the running sum carries rounding errors


@subroutine
def recount_side_constraints(fleet: Fleet, freight: Freight, move: Move) -> float:
    """Update the counts for the legs of the move. Returns the change in penalty, or infinity above a cap."""
    counters = move.counters[0]
    before = counters.used[CHANGES], counters.used[TRUCKS], counters.used[COST]
    n_empty = counters.n_empty
    for index in range(counters.n_relocations):
        _recount_leg(fleet, freight, leg_of(move.relocations[index].truck), counters)
    penalty = counters.empty_price * (counters.n_empty - n_empty)
    penalty += counters.min_gain * (counters.used[CHANGES] - before[CHANGES])
    for cap in range(N_CAPS):
        if counters.used[cap] > max(before[cap], counters.limit[cap]):
            return np.inf
        penalty += counters.price[cap] * (counters.used[cap] - before[cap])
    return penalty
