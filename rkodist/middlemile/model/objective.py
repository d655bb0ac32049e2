"""The coverage that the objective counts.

With a service level it is that of the promises. Otherwise it is the expected coverage where transit times vary,
and that with every truck on time where they do not.
"""

import numpy as np

from rkodist.middlemile.model.coverage import Weights, lead_coverage
from rkodist.middlemile.model.expectation import expected_shares
from rkodist.middlemile.model.groups import DemandGroups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.model.promises import promised_leads
from rkodist.middlemile.model.timetable import Timetable

# Coverages that agree to this many decimals are a tie, so that rounding errors do not choose the path.
EQUAL_TO_DIGITS = 12


def plan_coverage(network: Network, groups: DemandGroups, plan: Plan, weights: Weights) -> tuple[float, ...]:
    """Return the share of all orders that is delivered by each target day."""
    shares = path_coverage(network, plan)
    if network.has_certain_promises:
        # The path with the shortest lead is then the best on every day.
        return tuple(groups.total(day) for day in shares.T)
    return tuple((served_demand(groups, shares, weights) @ shares).tolist())


def path_coverage(network: Network, plan: Plan, paths: np.ndarray | None = None) -> np.ndarray:
    """Return by path and target day the share of a day's orders that it delivers. The default is all paths."""
    return path_shares(Timetable(network, plan), np.arange(network.n_paths) if paths is None else paths)


def path_shares(timetable: Timetable, paths: np.ndarray) -> np.ndarray:
    """Return `path_coverage` for a timetable that is already built."""
    if timetable.network.has_certain_promises:
        return lead_coverage(timetable.network, promised_leads(timetable, paths))
    return expected_shares(timetable, paths)


def path_leads(network: Network, plan: Plan) -> np.ndarray:
    """Return the lead of every path's promise."""
    return promised_leads(Timetable(network, plan), np.arange(network.n_paths))


def served_demand(groups: DemandGroups, shares: np.ndarray, weights: Weights) -> np.ndarray:
    """Return by path the demand that is assigned to it.

    Demand takes the path with the best weighted coverage, and among equals the best unweighted one.
    """
    if not len(groups.weight):
        return groups.own
    ties = (shares.sum(axis=1).round(EQUAL_TO_DIGITS), (shares @ weights).round(EQUAL_TO_DIGITS))
    worst_first = np.lexsort((*shares.T[::-1].round(EQUAL_TO_DIGITS), *ties))
    rank = worst_first.argsort()
    chosen = worst_first[np.maximum.reduceat(rank[groups.paths], groups.offsets[:-1])]
    return groups.own + np.bincount(chosen, groups.weight, len(shares))
