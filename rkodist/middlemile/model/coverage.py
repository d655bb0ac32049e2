"""Promises, leads, coverage and package speed of a whole plan."""

from collections.abc import Iterable

import numpy as np

from rkodist.errors import InputError
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.groups import DemandGroups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan

TARGET_DAYS = 4
Weights = tuple[float, ...]
DEFAULT_WEIGHTS: Weights = (1.0,) * TARGET_DAYS
UNSERVED = 10**9  # the lead of a path with an empty leg
BPS = 10_000  # basis points in a whole


def checked_weights(weights: Iterable[float] | str) -> Weights:
    """Days that are left out at the end weigh nothing."""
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


def waits(plan: Plan) -> np.ndarray:
    """For each leg and slot, how long ago the last truck left."""
    clock = np.arange(2 * DAY, dtype=np.int16)
    last_truck = np.maximum.accumulate(np.where(np.tile(plan, 2), clock, 0), axis=1)
    return (clock - last_truck)[:, DAY:]


def latest_departures(network: Network, plan: Plan) -> np.ndarray:
    """For each entry of ``paths.legs``, the last truck that still meets the cutoff on day 0, on its origin's clock."""
    paths, wait = network.paths, waits(plan)
    departures = np.zeros(len(paths.legs), int)
    path = np.arange(network.n_paths)
    position, time = paths.offsets[1:] - 1, network.nodes.cutoff[network.path_station]
    while len(path):
        leg, first = paths.legs[position], position == paths.offsets[path]
        deadline = time - network.leg_delay[leg]
        np.minimum(deadline, network.last_start[path], out=deadline, where=first)
        departures[position] = time = deadline - wait[leg, deadline % DAY]
        path, position, time = path[~first], position[~first] - 1, time[~first]
    return departures


def first_departures(network: Network, plan: Plan) -> np.ndarray:
    """Each path's latest departure from its warehouse, on its station's clock."""
    return latest_departures(network, plan)[network.paths.offsets[:-1]] + network.path_shift


def served_paths(network: Network, plan: Plan) -> np.ndarray:
    return np.logical_and.reduceat((plan.sum(axis=1) > 0)[network.paths.legs], network.paths.offsets[:-1])


def path_leads(network: Network, plan: Plan) -> np.ndarray:
    departure = first_departures(network, plan)
    lead = network.nodes.processing[network.path_warehouse] - departure
    return np.where(served_paths(network, plan), lead, UNSERVED)


def least_leads(network: Network) -> np.ndarray:
    """Each path's lead if its packages never had to wait."""
    delay = np.add.reduceat(network.leg_delay[network.paths.legs], network.paths.offsets[:-1])
    departure = (
        np.minimum(network.nodes.cutoff[network.path_station] - delay, network.last_start)
        + network.path_shift
    )
    return network.nodes.processing[network.path_warehouse] - departure


def covered_share(network: Network, lead: np.ndarray, day: int) -> np.ndarray:
    return network.placed_by[np.clip(DAY * day - lead, 0, DAY)]


def lead_value(network: Network, lead: np.ndarray, weights: Weights) -> np.ndarray:
    """What a lead adds to the objective, for each unit of demand."""
    return np.sum([weight * covered_share(network, lead, day) for day, weight in enumerate(weights)], axis=0)


def coverage(network: Network, groups: DemandGroups, plan: Plan) -> tuple[float, ...]:
    lead = path_leads(network, plan)
    return tuple(groups.total(covered_share(network, lead, day)) for day in range(TARGET_DAYS))


def departure_speed(departure: np.ndarray, weights: Weights) -> np.ndarray:
    """Package speed for each unit of volume, by first departure counted from the day of delivery."""
    return np.sum([w * np.clip(departure / DAY + day, 0, 1) for day, w in enumerate(weights)], axis=0)


def package_speed(network: Network, plan: Plan, weights: Weights) -> float:
    departure = first_departures(network, plan)
    speed = network.paths.volume * departure_speed(departure, weights)
    return float(speed[served_paths(network, plan)].sum())
