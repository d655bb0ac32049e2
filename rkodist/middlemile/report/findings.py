"""What the page and the workbook both show."""

from dataclasses import dataclass

import numpy as np

from rkodist.middlemile.explain.bottlenecks import Bottleneck, bottlenecks
from rkodist.middlemile.explain.stations import own_shares, station_orders
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.model.expectation import path_coverage
from rkodist.middlemile.model.network import STATION, Network
from rkodist.middlemile.model.plan import Plan, trucks_of


@dataclass(frozen=True, eq=False)
class Findings:
    network: Network
    plan: Plan
    start: Plan | None
    pinned: Plan
    stations: np.ndarray
    orders: np.ndarray  # these three by station
    next_day: np.ndarray  # NaN without orders
    next_day_at_start: np.ndarray | None
    bottlenecks: list[Bottleneck]


def findings_of(study: Study, start: Plan | None) -> Findings:
    network, at_start = study.network, None
    stations = np.flatnonzero(network.nodes.kind == STATION)
    if start is not None:
        at_start = own_shares(network, study.by_station(path_coverage(network, start)))[stations]
    orders = station_orders(network)[stations]
    next_day = own_shares(network, study.next_day_by_station)[stations]
    return Findings(
        network, study.plan, start, study.pinned, stations, orders, next_day, at_start, bottlenecks(study)
    )


def own_demand_note(network: Network) -> str:
    basis = "path volumes" if network.demand is None else "demand tables"
    return (
        "A black box scored this plan. Figures for stations, paths and bottlenecks rest on the network's own "
        f"{basis} instead, so they can differ from its scores."
    )


def departures(plan: Plan) -> list[list[int]]:
    """Each leg's slots."""
    slots: list[list[int]] = [[] for _ in range(len(plan))]
    for leg, slot in zip(*(each.tolist() for each in trucks_of(plan)), strict=True):
        slots[leg].append(slot)
    return slots
