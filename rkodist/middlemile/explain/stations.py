"""Next-day coverage by station, and the paths that matter most to one station."""

from typing import NamedTuple

import numpy as np

from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.model.network import Network


class StationPath(NamedTuple):
    """A path to a station, with its next-day share now and at best."""

    path: int
    next_day: float
    at_best: float  # without any waiting
    at_stake: float  # what that would add to the station's next-day coverage


class StationExplanation(NamedTuple):
    """A station's orders, its next-day coverage now and without any waiting, and its paths."""

    orders: float
    next_day: float
    at_best: float
    reachable: float  # the share of its orders that some path can bring at all
    paths: list[StationPath]  # those with the most at stake first


def station_orders(network: Network) -> np.ndarray:
    """Return by node its daily orders, or its packages if the network has no demand tables."""
    if network.demand is None:
        _, station, volume = network.unrouted_paths
        unrouted = np.bincount(station, volume, network.n_nodes)
        return np.bincount(network.path_station, network.paths.volume, network.n_nodes) + unrouted
    return np.bincount(network.demand.station, network.demand.orders, network.n_nodes)


def own_shares(network: Network, part_of_all: np.ndarray) -> np.ndarray:
    """Turn parts of the network's orders into shares of each node's. NaN where it has none."""
    orders = station_orders(network)
    return part_of_all * orders.sum() / np.where(orders > 0, orders, np.nan)


def explain_station(study: Study, station: int) -> StationExplanation:
    """Return a station's next-day coverage, and what each of its paths could add if it never waited."""
    network = study.network
    orders = station_orders(study.network)
    scale = orders.sum() / orders[station] if orders[station] else 0.0
    its_paths = np.flatnonzero(network.path_station == station)
    at_best = np.zeros_like(study.shares)
    at_best[its_paths] = study.shares_without_waits(its_paths)
    paths = []
    for path in its_paths.tolist():
        at_stake = scale * study.effect_of_shares(np.array([path]), at_best[[path]]).next_day
        paths.append(StationPath(path, study.shares[path, 1], at_best[path, 1], at_stake))
    paths.sort(key=lambda each: (-round(each.at_stake, 12), -each.next_day, -network.paths.volume[each.path]))
    covered = study.next_day_by_station[station]
    most = study.by_station(at_best)[station]
    reachable = study.served[its_paths].sum()
    return StationExplanation(orders[station], scale * covered, scale * most, scale * reachable, paths)
