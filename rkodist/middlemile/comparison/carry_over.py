"""The plan that gains are measured from, where the old plan was made for a network without some of the legs."""

import numpy as np

from rkodist.middlemile.kernel.apply import ANY_GAIN, BEST_SLOT, ROUNDING
from rkodist.middlemile.kernel.loading import load_as_is
from rkodist.middlemile.kernel.single_trucks import try_trucks
from rkodist.middlemile.model.coverage import Weights
from rkodist.middlemile.model.groups import DemandGroups
from rkodist.middlemile.model.network import MAX_WAVES, Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.solver.decoder import plan_of
from rkodist.middlemile.solver.problem import MiddleMile


def carried_over(
    network: Network, groups: DemandGroups, weights: Weights, old: Plan, added: np.ndarray | None, new: Plan
) -> Plan:
    """Return the old plan, with a truck at its best time on each `added` leg that the new plan serves.

    Without those trucks, the paths that now take an added leg would be unserved in the old plan. Serving them
    again would then count as a gain, though they were served before the network changed.
    """
    legs = np.zeros(0, int) if added is None else np.flatnonzero(added & new.any(axis=1))
    if not len(legs):
        return old
    problem = MiddleMile(network, groups, network.open_slots, weights)
    load_as_is(problem.state, problem.slots_of(old))
    # A truck is first placed while other new legs of its paths may have none, so each is then timed again.
    for least_gain in ANY_GAIN, ROUNDING, ROUNDING:
        try_trucks(problem.state, legs * MAX_WAVES, BEST_SLOT, least_gain)
    placed = plan_of(problem.state.fleet.slots)[legs]
    completed = old.copy()
    # Where the old plan leaves no room, the leg takes the new plan's trucks, and the broken rule is reported.
    completed[legs] = np.where(placed.any(axis=1, keepdims=True), placed, new[legs])
    return completed
