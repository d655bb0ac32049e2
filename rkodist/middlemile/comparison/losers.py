"""The stations and paths that a new plan serves worse, and whether the whole network does on the next day."""

import math
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.comparison.results import Loser, TradeOff
from rkodist.middlemile.explain.stations import own_shares, station_orders
from rkodist.middlemile.model.coverage import Weights
from rkodist.middlemile.model.groups import DemandGroups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.objective import path_coverage, served_demand
from rkodist.middlemile.model.plan import Plan

LEAST_FALL = 1e-9  # A share that falls by no more than this has not fallen, since that is a rounding error.


class Service(NamedTuple):
    """What a plan delivers, by path and target day."""

    shares: np.ndarray  # of the path's own orders
    covered: np.ndarray  # of all orders

    @classmethod
    def of(cls, network: Network, groups: DemandGroups, plan: Plan, weights: Weights) -> "Service":
        shares = path_coverage(network, plan)
        return cls(shares, served_demand(groups, shares, weights)[:, None] * shares)

    @property
    def coverage(self) -> np.ndarray:
        return self.covered.sum(axis=0)


def losing_stations(network: Network, old: Service, new: Service, weights: Weights) -> tuple[Loser, ...]:
    """Return the stations whose next-day coverage or objective falls, the worst first."""

    def by_station(service: Service) -> np.ndarray:
        parts = [np.bincount(network.path_station, day, network.n_nodes) for day in service.covered.T]
        return own_shares(network, np.array(parts)).T

    nodes, figures = _losers(station_orders(network), by_station(old), by_station(new), weights)
    return tuple(map(Loser, nodes, [network.nodes.names[node] for node in nodes], *figures))


def losing_paths(network: Network, old: Service, new: Service, weights: Weights) -> tuple[Loser, ...]:
    """Return the paths whose next-day coverage or objective falls, the worst first."""
    paths, figures = _losers(network.paths.volume, old.shares, new.shares, weights)
    return tuple(map(Loser, paths, network.route_names(paths), *figures))


def _losers(
    volume: np.ndarray, old: np.ndarray, new: np.ndarray, weights: Weights
) -> tuple[list[int], list[list[float]]]:
    """Return the rows whose shares fall, the worst first, and their figures as columns in the order of `Loser`."""
    next_day_fall = old[:, 1] - new[:, 1]
    objective_fall = (old - new) @ weights
    rows = np.flatnonzero((next_day_fall > LEAST_FALL) | (objective_fall > LEAST_FALL * max(weights)))
    lost = np.where(abs(next_day_fall) > LEAST_FALL, volume * next_day_fall, 0.0)
    rows = rows[np.lexsort((-(volume * objective_fall)[rows], -lost[rows].clip(0)))]
    columns = volume, old[:, 1], new[:, 1], old @ weights, new @ weights, lost
    return rows.tolist(), [column[rows].tolist() for column in columns]


def trade_off(old: np.ndarray, new: np.ndarray, weights: Weights) -> TradeOff | None:
    """Return the trade-off if next-day coverage falls from `old` to `new` while the objective rises, else None."""
    gain = float((new - old) @ weights)
    fall = float(old[1] - new[1])
    if fall <= LEAST_FALL or gain <= LEAST_FALL * max(weights):
        return None
    break_even = weights[1] + gain / fall
    return TradeOff(float(old[1]), float(new[1]), (weights[0], _round_above(break_even), *weights[2:]))


def _round_above(number: float) -> float:
    """Return the next higher number with one significant digit. One that is higher only by rounding is skipped."""
    digits = -math.floor(math.log10(number))
    return float(round((math.floor(number * 10**digits + 1e-6) + 1) / 10**digits, digits))
