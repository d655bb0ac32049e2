"""What differs between two networks, and between the settings of two runs. Things are matched by name."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from rkodist.middlemile.explain.wording import cutoff_time, windows
from rkodist.middlemile.model.clock import HOUR, SLOT_MINUTES, clock_time
from rkodist.middlemile.model.network import NO_LIMIT, SIDES, STATION, Network

Rows = Mapping[str, Mapping[str, Any]]  # by name, the value of each column


def input_differences(a: Network, b: Network) -> dict[str, dict[str, list[Any]]]:
    """Return, for each table that differs, the rows that were added, removed and changed."""
    tables = {
        "nodes": _nodes,
        "legs": _legs,
        "paths": _paths,
        "inventory": _inventory,
        "demand": _demand,
        "order_profile": _order_profile,
        "transit_times": _transit_times,
    }
    differences = {name: _compare(rows(a), rows(b)) for name, rows in tables.items()}
    return {name: found for name, found in differences.items() if any(found.values())}


def changed_values(a: Mapping[str, Any], b: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Return the keys whose values differ, each with both values. A missing key counts as None."""
    return [{"what": key, "a": a.get(key), "b": b.get(key)} for key in {**a, **b} if a.get(key) != b.get(key)]


def pair_name(network: Network, warehouse: int, station: int) -> str:
    return f"{network.nodes.names[warehouse]} to {network.nodes.names[station]}"


def _compare(a: Rows, b: Rows) -> dict[str, list[Any]]:
    both = [name for name in a if name in b and a[name] != b[name]]
    return {
        "added": [name for name in b if name not in a],
        "removed": [name for name in a if name not in b],
        "changed": [{"name": name} | change for name in both for change in changed_values(a[name], b[name])],
    }


def _number(value: float) -> float | None:
    return round(float(value), 9) if np.isfinite(value) else None


def _nodes(network: Network) -> Rows:
    nodes = network.nodes
    rows = {}
    for node, name in enumerate(nodes.names):
        shift = nodes.working[node] | (nodes.sorting is not None and nodes.sorting[node] > 0)
        counts = nodes.shift_start[node] >= 0 or node in network.sorters
        row = {
            "kind": nodes.kind_name(node),
            "utc_offset": 0 if nodes.utc_offset is None else float(nodes.utc_offset[node]) / HOUR,
            "processing_minutes": int(nodes.processing[node]) * SLOT_MINUTES,
            "transfer_minutes": int(network.transfer[node]) * SLOT_MINUTES,
            "cutoff": cutoff_time(nodes.cutoff[node]) if nodes.kind[node] == STATION else None,
            "sort_shift": windows(shift) if shift.any() else None,
            "sort_rate": _number(nodes.sort_rate[node]) if counts else None,
            "spacing_minutes": int(nodes.spacing[node]) * SLOT_MINUTES,
        }
        if network.transfer[node] == nodes.processing[node]:
            row["transfer_minutes"] = None
        for side, direction in enumerate(SIDES):
            row[f"{direction}_hours"] = windows(nodes.hours[node, side])
            for period, limit in ("slot", nodes.per_slot[node, side]), ("hour", nodes.per_hour[node, side]):
                row[f"{direction}_per_{period}"] = int(limit) if limit < NO_LIMIT else None
        rows[name] = row
    return rows


def _legs(network: Network) -> Rows:
    legs = network.legs
    return {
        network.leg_name(leg): {
            "transit_minutes": int(legs.transit[leg]) * SLOT_MINUTES,
            "waves": int(legs.waves[leg]),
            "vehicle_capacity": _number(network.vehicle_capacity[leg]),
            "vehicle_cost": None if legs.vehicle_cost is None else _number(legs.vehicle_cost[leg]),
        }
        for leg in range(network.n_legs)
    }


def _paths(network: Network) -> Rows:
    """Return a row for each pair of a warehouse and a station, so that a rerouted path is still the same row."""
    routes: dict[str, dict[str, float]] = defaultdict(dict)
    names = network.route_names(list(range(network.n_paths)))
    for path, ends in enumerate(
        zip(network.path_warehouse.tolist(), network.path_station.tolist(), strict=True)
    ):
        routes[pair_name(network, *ends)][names[path]] = network.paths.volume[path]
    for warehouse, station, volume in zip(*network.unrouted_paths, strict=True):
        routes[pair_name(network, warehouse, station)]["none"] = volume
    return {
        pair: {
            "route": "; ".join(sorted(own)),
            "volume": "; ".join(f"{own[name]:.10g}" for name in sorted(own)),
        }
        for pair, own in routes.items()
    }


def _inventory(network: Network) -> Rows:
    if (demand := network.demand) is None:
        return {}
    pairs = zip(demand.stock_warehouse.tolist(), demand.stock_product.tolist(), strict=True)
    return {f"{demand.products[product]} at {network.nodes.names[node]}": {} for node, product in pairs}


def _demand(network: Network) -> Rows:
    if (demand := network.demand) is None:
        return {}
    rows = zip(demand.station.tolist(), demand.product.tolist(), demand.orders.round(9).tolist(), strict=True)
    return {
        f"{demand.products[product]} at {network.nodes.names[node]}": {"orders": orders}
        for node, product, orders in rows
    }


def _order_profile(network: Network) -> Rows:
    return {
        clock_time(slot): {"share": _number(share)} for slot, share in enumerate(np.diff(network.placed_by))
    }


def _transit_times(network: Network) -> Rows:
    """Return a row for each leg whose time varies, or is not the planned one."""
    if (times := network.transit_times) is None:
        return {}
    minutes = times.slots * SLOT_MINUTES
    mean = np.bincount(times.leg_of_bar, times.chance * minutes)
    deviation = np.sqrt(np.bincount(times.leg_of_bar, times.chance * (minutes - mean[times.leg_of_bar]) ** 2))
    varies = (times.shortest != network.legs.transit) | (times.longest != network.legs.transit)
    return {
        network.leg_name(leg): {
            "mean minutes": round(float(mean[leg]), 3),
            "spread": round(float(deviation[leg]), 3),
        }
        for leg in np.flatnonzero(varies)
    }
