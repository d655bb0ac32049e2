"""Demand as groups of paths: each group's orders are covered by the best path in it."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from rkodist.middlemile.model.network import Demand, Network


@dataclass(frozen=True, eq=False)
class DemandGroups:
    """The demand, grouped by the paths that can cover it, in shares of all orders.

    Demand that no path can cover is left out.
    """

    own: np.ndarray  # by path: the demand that only this path can cover
    offsets: np.ndarray  # group g holds paths[offsets[g]:offsets[g + 1]], at least two
    paths: np.ndarray
    # by group: its demand
    weight: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def shared(self) -> np.ndarray:
        """By path: the demand that it and other paths can cover."""
        return np.bincount(self.paths, np.repeat(self.weight, self.sizes), len(self.own))

    @property
    def fair_share(self) -> np.ndarray:
        """By path: its own demand, and an equal part of each of its groups."""
        parts = np.repeat(self.weight / self.sizes, self.sizes)
        return self.own + np.bincount(self.paths, parts, len(self.own))

    def total(self, path_values: np.ndarray) -> float:
        """Return the sum over all demand of the highest value that a path gives it."""
        total = float((self.own * path_values).sum())
        if len(self.weight):
            total += (self.weight * np.maximum.reduceat(path_values[self.paths], self.offsets[:-1])).sum()
        return float(total)


def volume_groups(network: Network) -> DemandGroups:
    """Return groups in which each path's volume is its own demand."""
    return DemandGroups(
        network.paths.volume / (network.total_volume or 1), np.zeros(1, int), np.zeros(0, int), np.zeros(0)
    )


def demand_groups(network: Network) -> DemandGroups:
    """Return the network's demand groups. Products that reach a station over the same paths become one group."""
    demand = network.demand
    if demand is None:
        return volume_groups(network)
    stock = _by_key(demand.stock_warehouse, demand.stock_product)
    demand_rows = _by_key(demand.station, np.arange(len(demand.station)))
    shares = demand.orders / (demand.orders.sum() or 1)
    own = np.zeros(network.n_paths)
    sizes = [np.zeros(1, int)]
    members = [np.zeros(0, int)]
    weights = [np.zeros(0)]
    for station, paths in _by_key(network.path_station, np.arange(network.n_paths)).items():
        rows = demand_rows[station]
        stocked = np.zeros((len(paths), len(demand.products)), bool)
        for index, warehouse in enumerate(network.path_warehouse[paths].tolist()):
            stocked[index, stock[warehouse]] = True
        patterns, weight = _merge_equal_rows(stocked[:, demand.product[rows]].T, shares[rows])
        size = patterns.sum(axis=1)
        own[paths] = (patterns[size == 1] * weight[size == 1, None]).sum(axis=0)
        contested = (size > 1) & (weight > 0)
        sizes.append(size[contested])
        members.append(paths[np.nonzero(patterns[contested])[1]])
        weights.append(weight[contested])
    return DemandGroups(own, np.concatenate(sizes).cumsum(), np.concatenate(members), np.concatenate(weights))


def share_within_reach(demand: Demand, warehouse: np.ndarray, station: np.ndarray) -> float:
    """Return the share of all orders that paths with these ends could bring."""
    stock = _by_key(demand.stock_warehouse, demand.stock_product)
    demand_rows = _by_key(demand.station, np.arange(len(demand.station)))
    orders = 0.0
    for node, sources in _by_key(station, warehouse).items():
        rows = demand_rows[node]
        stocked = np.concatenate([stock[source] for source in sources.tolist()])
        orders += demand.orders[rows][np.isin(demand.product[rows], stocked)].sum()
    return float(orders / demand.orders.sum())


def _by_key(keys: np.ndarray, values: np.ndarray) -> dict[int, np.ndarray]:
    """Return the values of each key. A key that does not occur gives an empty array."""
    order = np.argsort(keys, kind="stable")
    distinct, starts = np.unique(keys[order], return_index=True)
    parts = np.split(values[order], starts[1:])
    return defaultdict(lambda: np.zeros(0, int), zip(distinct.tolist(), parts, strict=False))


def _merge_equal_rows(rows: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct rows of a boolean table, and the summed weight of each."""
    packed = np.ascontiguousarray(np.packbits(rows, axis=1))
    _, first, inverse = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), True, True)
    return rows[first], np.bincount(inverse, weights, len(first))
