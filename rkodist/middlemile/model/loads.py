"""The packages on each truck, the vehicles that they need, and what those cost.

A path's volume travels on it whichever plan runs. On the path's first leg it takes the first truck after it is
ready. On a later leg it is divided evenly among that leg's trucks.
"""

from typing import NamedTuple

import numpy as np

from rkodist.middlemile.model.clock import DAY, clock_time
from rkodist.middlemile.model.network import SIDES, Network
from rkodist.middlemile.model.plan import Plan, trucks_of

# A load that passes a whole number of vehicles by this share of one still fits, since that is a rounding error.
OVERLOAD_TOLERANCE = 1e-9


class Loads(NamedTuple):
    """The packages, vehicles and cost of each truck, sorted by leg and slot."""

    leg: np.ndarray
    slot: np.ndarray
    packages: np.ndarray
    vehicles: np.ndarray
    cost: np.ndarray


def truck_loads(network: Network, plan: Plan, legs: np.ndarray | None = None) -> Loads:
    """Return the loads of the trucks on these legs, which must be in ascending order, or on all legs."""
    if legs is None:
        leg, slot = trucks_of(plan)
    else:
        row, slot = trucks_of(plan[legs])
        leg = legs[row]
    first = np.searchsorted(leg, leg)
    count = np.searchsorted(leg, leg, side="right") - first
    truck = np.arange(len(leg))
    # A leg's first truck of the day also takes what became ready after yesterday's last one.
    previous = np.where(truck == first, first + count - 1, truck - 1)
    ready_by = network.starting_volume
    starting = ready_by[leg, slot] - ready_by[leg, slot[previous]] + (truck == first) * ready_by[leg, -1]
    packages = starting + network.passing_volume[leg] / count
    vehicles = vehicles_for(network, leg, packages)
    return Loads(leg, slot, packages, vehicles, vehicles * network.vehicle_cost[leg])


def vehicles_for(network: Network, leg: np.ndarray, packages: np.ndarray) -> np.ndarray:
    """Return the vehicles that a truck on each leg needs for that many packages. It needs at least one."""
    needed = np.ceil(packages / network.vehicle_capacity[leg] - OVERLOAD_TOLERANCE)
    return np.maximum(needed, 1).astype(np.int64)


def transport_cost(network: Network, plan: Plan) -> float:
    """Return what the plan's vehicles cost a day."""
    return float(truck_loads(network, plan).cost.sum())


def least_leg_costs(network: Network, trucks: np.ndarray) -> np.ndarray:
    """Return by leg a lower bound on the cost of any timetable with at least that many trucks on it."""
    filled = vehicles_for(network, np.arange(network.n_legs), network.leg_volume)
    return np.maximum(trucks, filled * (trucks > 0)) * network.vehicle_cost


def convoy_warnings(network: Network, loads: Loads) -> list[str]:
    """Warn of the departures that need more vehicles than one of their docks takes in a slot."""
    limits = np.column_stack(
        [network.nodes.per_slot[end[loads.leg], side] for side, end in enumerate(network.legs.ends)]
    )
    # A dock that takes no truck at all is a broken rule, and is reported as one.
    excess = (loads.vehicles[:, None] - limits) * (limits > 0)
    count = int((excess > 0).any(axis=1).sum())
    if not count:
        return []
    truck, side = np.unravel_index(excess.argmax(), excess.shape)
    leg = loads.leg[truck]
    subject = "1 departure needs" if count == 1 else f"{count:,} departures need"
    return [
        f"{subject} more vehicles than a dock takes in one slot, and the dock rules count each as one truck. "
        f"The truck at {clock_time(loads.slot[truck] % DAY)} on {network.leg_name(leg)} needs "
        f"{loads.vehicles[truck]:,}, and the {SIDES[side]} dock of {network.end_names(leg)[side]} takes "
        f"{limits[truck, side]}. Check that the site can handle them, or allow the leg more waves."
    ]
