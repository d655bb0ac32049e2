"""The coverage that a lead gives, the weights of the objective, and the package speed of a plan."""

from collections.abc import Iterable

import numpy as np

from rkodist.errors import InputError
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.groups import DemandGroups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.model.timetable import Timetable

TARGET_DAYS = 4
Weights = tuple[float, ...]
DEFAULT_WEIGHTS: Weights = (1.0,) * TARGET_DAYS
BPS = 10_000  # basis points in a whole


def checked_weights(weights: Iterable[float] | str) -> Weights:
    """Return a weight for each target day. Days that are left out at the end weigh nothing."""
    given = weights.split(",") if isinstance(weights, str) else weights
    try:
        numbers = tuple(float(weight) for weight in given)
    except (TypeError, ValueError):
        numbers = ()
    if len(numbers) > TARGET_DAYS or not any(numbers) or not all(0 <= number < 1e12 for number in numbers):
        raise InputError(
            f"The weights are {weights!r}. Give {TARGET_DAYS} numbers for days 0 to {TARGET_DAYS - 1}, "
            "none negative and not all 0, such as 1,1,1,1."
        )
    return numbers + (0.0,) * (TARGET_DAYS - len(numbers))


def served_paths(network: Network, plan: Plan) -> np.ndarray:
    """Return by path whether each of its legs has a truck."""
    return np.logical_and.reduceat((plan.sum(axis=1) > 0)[network.paths.legs], network.paths.offsets[:-1])


def least_leads(network: Network) -> np.ndarray:
    """Return each path's lead if its packages never had to wait for a truck or a sorter."""
    delay = np.add.reduceat(network.entry_delay, network.paths.offsets[:-1])
    departure = np.minimum(network.nodes.cutoff[network.path_station] - delay, network.last_start)
    return network.nodes.processing[network.path_warehouse] - departure - network.path_shift


def covered_share(network: Network, lead: np.ndarray, day: int) -> np.ndarray:
    """Return for each lead the share of a day's orders that is delivered by the target day."""
    return network.placed_by[np.clip(DAY * day - lead, 0, DAY)]


def lead_value(network: Network, lead: np.ndarray, weights: Weights) -> np.ndarray:
    """Return what each lead adds to the objective, for each unit of demand."""
    return np.sum([weight * covered_share(network, lead, day) for day, weight in enumerate(weights)], axis=0)


def lead_coverage(network: Network, lead: np.ndarray) -> np.ndarray:
    """Return by lead and target day the share of a day's orders that it covers."""
    return np.column_stack([covered_share(network, lead, day) for day in range(TARGET_DAYS)])


def on_time_coverage(timetable: Timetable, groups: DemandGroups) -> tuple[float, ...]:
    """Return the share of all orders that is delivered by each target day, with every truck on time."""
    paths = np.arange(timetable.network.n_paths)
    lead = timetable.leads(paths, timetable.first_departures(paths))
    return tuple(groups.total(day) for day in lead_coverage(timetable.network, lead).T)


def departure_speed(departure: np.ndarray, weights: Weights) -> np.ndarray:
    """Return the package speed of a unit of volume, for first departures counted from the day of delivery."""
    return np.sum([w * np.clip(departure / DAY + day, 0, 1) for day, w in enumerate(weights)], axis=0)


def package_speed(network: Network, plan: Plan, weights: Weights) -> float:
    """Return the plan's package speed, which is the paper's proxy for the objective."""
    departure = Timetable(network, plan).first_departures(np.arange(network.n_paths))
    speed = network.paths.volume * departure_speed(departure, weights)
    return float(speed[served_paths(network, plan)].sum())
