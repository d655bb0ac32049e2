"""Who gains and who loses between two runs, and how much of the difference may be luck."""

import math
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from rkodist.middlemile.comparison.losers import LEAST_FALL, Service
from rkodist.middlemile.diff.inputs import pair_name
from rkodist.middlemile.explain.stations import station_orders
from rkodist.middlemile.model.coverage import TARGET_DAYS, Weights, served_paths
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.report.files import RunResults


class StationResult(NamedTuple):
    """One station's orders, and how many of them are delivered by each target day."""

    orders: float  # a day
    delivered: np.ndarray  # of those, by each target day


NOTHING = StationResult(0.0, np.zeros(TARGET_DAYS))


def station_results(run: RunResults) -> dict[str, StationResult]:
    """Return the result of each station that has orders, by its name."""
    network = run.network
    orders = station_orders(network)
    covered = Service.of(network, run.groups, run.plan, tuple(run.summary["weights"])).covered
    delivered = np.zeros((network.n_nodes, TARGET_DAYS))
    np.add.at(delivered, network.path_station, covered * orders.sum())
    return {
        network.nodes.names[node]: StationResult(float(orders[node]), delivered[node])
        for node in np.flatnonzero(orders)
    }


def station_changes(a: dict[str, StationResult], b: dict[str, StationResult]) -> list[dict[str, Any]]:
    """Return the stations whose next-day orders differ, from the largest gain to the largest loss."""
    rows = []
    for name in {**a, **b}:
        old = a.get(name, NOTHING)
        new = b.get(name, NOTHING)
        gain = float(new.delivered[1] - old.delivered[1])
        if abs(gain) > LEAST_FALL * max(old.orders, new.orders):
            shares = [float(each.delivered[1] / each.orders) if each.orders else None for each in (old, new)]
            rows.append(
                {"station": name, "next_day_a": shares[0], "next_day_b": shares[1], "next_day_orders": gain}
            )
    return sorted(rows, key=lambda row: -row["next_day_orders"])


def luck_margin(a: dict[str, StationResult], b: dict[str, StationResult], weights: Weights) -> float:
    """Return a rough size for the difference in the objective that two searches of one network could show.

    Two searches settle their trade-offs differently, so some stations gain and about as many lose. The stations
    that move against the total show how large such swings are. The margin is two standard deviations of a sum of
    as many swings again, each with a random sign.
    """
    totals = [sum(each.orders for each in results.values()) for results in (a, b)]
    swings = np.array(
        [
            (b.get(name, NOTHING).delivered / totals[1] - a.get(name, NOTHING).delivered / totals[0])
            @ weights
            for name in {**a, **b}
        ]
    )
    against = swings[swings * swings.sum() <= 0]
    return 2 * math.sqrt(2 * float(against @ against))


def lost_service(a: RunResults, b: RunResults) -> list[dict[str, Any]]:
    """Return the pairs of a warehouse and a station that the first run serves and the second does not, with why."""
    served_before = _volume_by_pair(a.network, served_paths(a.network, a.plan))
    is_served = served_paths(b.network, b.plan)
    served_now = _volume_by_pair(b.network, is_served)
    without_truck = _volume_by_pair(b.network, ~is_served)
    without_route = {pair_name(b.network, *ends) for ends in zip(*b.network.unrouted_paths[:2], strict=True)}
    causes = dict.fromkeys(without_route, "no route") | dict.fromkeys(without_truck, "no truck")
    return [
        {"path": pair, "volume": volume, "cause": causes.get(pair, "not in paths")}
        for pair, volume in served_before.most_common()
        if pair not in served_now
    ]


def _volume_by_pair(network: Network, wanted: np.ndarray) -> Counter[str]:
    volumes: Counter[str] = Counter()
    for path in np.flatnonzero(wanted).tolist():
        pair = pair_name(network, network.path_warehouse[path], network.path_station[path])
        volumes[pair] += network.paths.volume[path].item()
    return volumes
