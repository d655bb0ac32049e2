"""Retimes the trucks into one sorter, for another sorting capacity."""

import numpy as np

from rkodist.middlemile.kernel.apply import BEST_SLOT, ROUNDING
from rkodist.middlemile.kernel.build_freight import set_sorting
from rkodist.middlemile.kernel.layout import NO_TRUCK
from rkodist.middlemile.kernel.loading import load_as_is
from rkodist.middlemile.kernel.single_trucks import try_trucks
from rkodist.middlemile.model.coverage import Weights
from rkodist.middlemile.model.groups import DemandGroups
from rkodist.middlemile.model.network import MAX_WAVES, Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist.middlemile.solver.decoder import plan_of
from rkodist.middlemile.solver.problem import MiddleMile


class SorterTrials:
    """Trials of other sorting capacities, each of which retimes trucks from the same plan."""

    def __init__(
        self, network: Network, groups: DemandGroups, weights: Weights, plan: Plan, pinned: Plan
    ) -> None:
        constraints = SideConstraints(pinned=pinned & plan)
        self._problem = MiddleMile(network, groups, network.open_slots, weights, constraints)
        self._plan = plan
        self._slots = self._problem.slots_of(plan)

    def retimed(self, node: int, network: Network) -> Plan:
        """Return the plan with each truck into the node at its best slot, under the sorters of this network."""
        assert network.nodes.sorting is not None
        state = self._problem.state
        set_sorting(state.freight.sorters, network.nodes.sorting[network.sorters])
        load_as_is(state, self._slots)
        trucks = self._problem.heaviest_first
        is_inbound = network.legs.destination[trucks // MAX_WAVES] == node
        try_trucks(state, trucks[is_inbound & (self._slots[trucks] != NO_TRUCK)], BEST_SLOT, ROUNDING)
        # A planner's own plan may have more trucks on a leg than the kernels hold, and those stay.
        return np.asarray(self._plan & ~plan_of(self._slots) | plan_of(state.fleet.slots))
