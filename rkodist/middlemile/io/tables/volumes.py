"""Checks that a network's volumes add up: against what its nodes can sort, and against its orders."""

import numpy as np

from rkodist.middlemile.io.problems import quoted
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.model.clock import HOUR
from rkodist.middlemile.model.labor import TOLERANCE
from rkodist.middlemile.model.network import STATION, Network

# Orders and volumes often come from different reports, so a smaller difference between their totals is usual.
USUAL_EXCESS_OF_ORDERS = 1.25


def check_sorters(network: Network, node_table: Table) -> None:
    """Refuse a sort center that gets more packages than it can sort in a day, since its queue would never end."""
    if network.nodes.sorting is None:
        return
    passing = np.bincount(network.legs.destination, network.leg_volume, network.n_nodes)
    capacity = network.nodes.sorting.sum(axis=1)
    has_sorter = ~np.isnan(network.nodes.sort_rate) & (network.nodes.kind != STATION)
    node_table.report(
        has_sorter & (passing > capacity * (1 + TOLERANCE)),
        "sort_rate",
        lambda node: (
            f"{quoted(network.nodes.names[node])} sorts {capacity[node]:,.10g} packages a day, and the paths bring "
            f"{passing[node]:,.10g}, so its queue would never end. Raise the rate, lengthen its sort_shift, or "
            "clear the cell to plan without a queue there."
        ),
    )


def warn_of_volumes(network: Network, node_table: Table, path_table: Table) -> None:
    """Warn of path volumes that exceed a station's capacity, fall short of the orders or may count twice."""
    _warn_of_station_capacity(network, node_table)
    if network.demand is None:
        _warn_of_parallel_paths(network, path_table)
    else:
        _warn_of_missing_volume(network, path_table)


def _warn_of_station_capacity(network: Network, table: Table) -> None:
    nodes = network.nodes
    # The capacity is NaN without a stated rate, since the shift sorts whatever comes.
    capacity = np.where(nodes.shift_start >= 0, nodes.sort_rate / HOUR * nodes.working.sum(axis=1), np.nan)
    most = capacity * (1 + TOLERANCE)
    volume = np.bincount(network.path_station, network.paths.volume, network.n_nodes)

    def sorts(node: int) -> str:
        return f"the shift of {quoted(nodes.names[node])} sorts {capacity[node]:,.10g} packages a day"

    table.report(
        volume > most,
        "sort_rate",
        lambda node: (
            f"{sorts(node)}, and its paths bring {volume[node]:,.10g}. No feasible plan has a truck on each leg "
            "into it. Raise the rate or lengthen the shift."
        ),
        warn=True,
    )
    if network.demand is None:
        return
    orders = np.bincount(network.demand.station, network.demand.orders, network.n_nodes)
    table.report(
        (orders > most) & (volume <= most),
        "sort_rate",
        lambda node: (
            f"{sorts(node)}, and it has {orders[node]:,.10g} orders. Coverage counts all of those, but the labor "
            f"rule only the {volume[node]:,.10g} packages of its paths. Correct the volumes, the orders or the rate."
        ),
        warn=True,
    )


def _warn_of_missing_volume(network: Network, table: Table) -> None:
    assert network.demand is not None
    orders = network.demand.orders.sum()
    volume = network.paths.volume.sum()
    volume_counts = len(network.sorters) or network.legs.vehicle_capacity is not None
    if volume_counts and orders > USUAL_EXCESS_OF_ORDERS * volume:
        table.problems.warnings.append(
            f"{table.place}, column volume: sums to {volume:,.0f} packages a day, and demand to {orders:,.0f} "
            "orders. Loads, vehicles and queues count only the packages, so they may be too low. Check that both "
            "tables are for one day."
        )


def _warn_of_parallel_paths(network: Network, table: Table) -> None:
    pairs = network.path_warehouse * network.n_nodes + network.path_station
    _, first, counts = np.unique(pairs[network.paths.volume > 0], return_index=True, return_counts=True)
    if (counts > 1).any():
        path = np.flatnonzero(network.paths.volume > 0)[first[counts > 1].min()]
        names = network.nodes.names
        table.problems.warnings.append(
            f"{table.place}, column volume: {(counts > 1).sum():,} pair(s) of a warehouse and a station have "
            f"several paths, such as {quoted(names[network.path_warehouse[path]])} and "
            f"{quoted(names[network.path_station[path]])}. Each path's volume counts as demand of its own. If the "
            "paths are alternatives for the same packages, split the volume between them, or give inventory and demand."
        )
