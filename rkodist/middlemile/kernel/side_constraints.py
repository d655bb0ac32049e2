"""A planner's terms: a cap on changed legs, and a truck on every leg."""

import numpy as np

from rkodist.compiled.jit import inlined
from rkodist.middlemile.kernel.docks import leg_of
from rkodist.middlemile.kernel.layout import NO_TRUCK, Fleet, Move
from rkodist.middlemile.model.network import MAX_WAVES


@inlined
def has_side_constraints(tally: np.record) -> bool:
    return tally.max_changes >= 0 or tally.empty_price > 0


@inlined
def worth(tally: np.record) -> float:
    return tally.objective - tally.empty_price * tally.n_empty


@inlined
def _recount_leg(fleet: Fleet, index: int, tally: np.record) -> None:
    leg = fleet.legs[index]
    trucks = at_home = 0
    for truck in range(index * MAX_WAVES, (index + 1) * MAX_WAVES):
        if fleet.slots[truck] != NO_TRUCK:
            trucks += 1
            for wave in range(MAX_WAVES):
                at_home += fleet.slots[truck] == leg.home[wave]
    changed, empty = int(not trucks == at_home == leg.n_home), int(trucks == 0)
    tally.n_changed += changed - leg.changed
    tally.n_empty += empty - leg.empty
    leg.changed, leg.empty = changed, empty


@inlined
def count_side_constraints(fleet: Fleet, move: Move) -> None:
    for index in range(len(fleet.legs)):
        _recount_leg(fleet, index, move.tally[0])


@inlined
def recount_side_constraints(fleet: Fleet, move: Move) -> float:
    """Bring the counts up to date for the wished trucks, and return what that costs."""
    tally = move.tally[0]
    changed, empty = tally.n_changed, tally.n_empty
    for index in range(tally.n_wishes):
        _recount_leg(fleet, leg_of(move.wishes[index].truck), tally)
    if tally.n_changed > max(changed, tally.max_changes) and tally.max_changes >= 0:
        return np.inf
    return tally.change_price * (tally.n_changed - changed) + tally.empty_price * (tally.n_empty - empty)
