"""The law-of-physics plan: every truck as late as its fastest path allows, with no regard for docks."""

import numpy as np

from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan, empty_plan
from rkodist.middlemile.model.timetable import Timetable


def law_of_physics(network: Network) -> Plan:
    """Return the plan in which each truck leaves as late as its fastest path allows.

    Each leg serves the path with the lowest promise, and among those the latest. The plan ignores the dock limits, so
    it needs repair.
    """
    paths = network.paths
    ideal = Timetable(network.without_sorters(), network.open_slots).latest_departures()
    promise = -((ideal[paths.offsets[:-1]] + network.path_shift) // DAY)[paths.path_of_entry]
    order = np.lexsort((-ideal, promise, paths.legs))
    legs, first = np.unique(paths.legs[order], return_index=True)
    plan = empty_plan(network)
    plan[legs, ideal[order[first]] % DAY] = True
    return plan & network.open_slots
