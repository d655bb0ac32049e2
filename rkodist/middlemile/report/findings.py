"""What the page and the workbook both show."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rkodist.middlemile.explain.bottlenecks import Bottleneck, bottlenecks
from rkodist.middlemile.explain.connections import Connections, connections
from rkodist.middlemile.explain.stations import own_shares, station_orders
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.model.expectation import path_coverage
from rkodist.middlemile.model.network import STATION, Network
from rkodist.middlemile.model.plan import Plan, trucks_of

OTHER_TIMES = (
    "other_transit_times"  # in a summary: the file by which a run is judged in place of its own times
)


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
    connections: Connections | None  # when transit times vary


def findings_of(study: Study, start: Plan | None) -> Findings:
    network, at_start = study.network, None
    stations = np.flatnonzero(network.nodes.kind == STATION)
    if start is not None:
        at_start = own_shares(network, study.by_station(path_coverage(network, start)))[stations]
    orders = station_orders(network)[stations]
    next_day = own_shares(network, study.next_day_by_station)[stations]
    limits, links = bottlenecks(study), connections(study) if study.times_vary else None
    return Findings(
        network, study.plan, start, study.pinned, stations, orders, next_day, at_start, limits, links
    )


def caveats(network: Network, summary: Mapping[str, Any]) -> list[str]:
    """Why the figures can differ from those of the run."""
    if OTHER_TIMES in summary:
        return [
            f"The plan is judged here by the transit times in {summary[OTHER_TIMES]} and the network's own demand. "
            "The figures of the run itself, such as its progress, can differ."
        ]
    return [_own_demand_note(network)] if "evaluator" in summary else []


def fragility_note(summary: Mapping[str, Any]) -> str:
    if on_time := summary.get("on_time_coverage"):
        return (
            "Transit times vary, so coverage, objective and gains are expected values. With every truck on time, "
            f"next-day coverage would be {on_time[1]:.2%} instead of {summary['coverage'][1]:.2%}."
        )
    if late := summary.get("late_coverage"):
        return (
            "These figures take every truck as on time. With every truck 15 minutes late, next-day coverage is "
            f"{late[1]:.2%} instead of {summary['coverage'][1]:.2%}. To plan for delays, turn your trip log into a "
            "table with rkodist transit-times, and solve with --transit-times."
        )
    unknown = " What late trucks would cost is not known with a black box." if "evaluator" in summary else ""
    return f"These figures take every truck as on time.{unknown}"


def clock_note(network: Network) -> str:
    planned = "" if network.transit_times is None else " Arrivals are as planned."
    return f"Each time is local to its node.{planned}"


def _own_demand_note(network: Network) -> str:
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
