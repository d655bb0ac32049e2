"""The analysis of a plan that the page and the workbook both show."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from rkodist.middlemile.comparison import Comparison, compare_plans
from rkodist.middlemile.explain.bottlenecks import Bottleneck, bottlenecks
from rkodist.middlemile.explain.causes import harmful_changes
from rkodist.middlemile.explain.connections import Connections, connections
from rkodist.middlemile.explain.sorters import Sorter, sorters
from rkodist.middlemile.explain.stations import own_shares, station_orders
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.model.coverage import Weights
from rkodist.middlemile.model.loads import Loads, truck_loads
from rkodist.middlemile.model.network import STATION, Network
from rkodist.middlemile.model.objective import path_coverage
from rkodist.middlemile.model.plan import Plan, trucks_of
from rkodist.middlemile.model.promises import Promises, promises
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.middlemile.solver.trucks import FleetSize, coverage_by_trucks


@dataclass(frozen=True, eq=False)
class Findings:
    """The figures and explanations of one plan that a report is made from."""

    network: Network
    plan: Plan
    start: Plan | None
    pinned: Plan
    weights: Weights
    stations: np.ndarray
    orders: np.ndarray  # these three by station
    next_day: np.ndarray  # NaN without orders
    next_day_at_start: np.ndarray | None
    bottlenecks: list[Bottleneck]
    connections: Connections | None  # when transit times vary
    comparison: Comparison | None  # with the start
    fleet_sizes: list[FleetSize]
    loads: Loads
    sorters: list[Sorter]
    promises: Promises
    queue: np.ndarray  # by truck, in the order of `loads`: the slots that a sorter adds to the transfer
    harmful_changes: np.ndarray  # by losing path


def findings_of(
    study: Study, start: Plan | None, summary: Mapping[str, Any], comparison: Comparison | None
) -> Findings:
    """Analyze a plan for the report. With a start and no `comparison`, the comparison is made here."""
    network = study.network
    at_start = None
    stations = np.flatnonzero(network.nodes.kind == STATION)
    # The threads spend much of their time in kernels, which release the GIL. They get copies of the study,
    # since the search for bottlenecks tries its moves on the study itself.
    with ThreadPoolExecutor(2) as threads:
        sizes = threads.submit(_fleet_sizes, study.copy(), summary)
        comparing = None
        if start is not None:
            if comparison is None:
                comparing = threads.submit(_comparison, study.copy(), start, summary)
            at_start = own_shares(network, study.by_station(path_coverage(network, start)))[stations]
        if comparing:
            comparison = comparing.result()
        causes = np.zeros(0, int)
        if start is not None and comparison is not None:
            causes = harmful_changes(
                study, start, np.array([path.index for path in comparison.losing_paths], int)
            )
        return Findings(
            network=network,
            plan=study.plan,
            start=start,
            pinned=study.pinned,
            weights=study.weights,
            stations=stations,
            orders=station_orders(network)[stations],
            next_day=own_shares(network, study.next_day_by_station)[stations],
            next_day_at_start=at_start,
            bottlenecks=bottlenecks(study),
            connections=connections(study) if study.times_vary else None,
            loads=truck_loads(network, study.plan),
            sorters=sorters(study),
            comparison=comparison,
            promises=promises(study.timetable),
            queue=study.timetable.queue[study.plan],
            harmful_changes=causes,
            fleet_sizes=sizes.result(),
        )


def _comparison(study: Study, start: Plan, summary: Mapping[str, Any]) -> Comparison:
    scores = None
    if {"evaluator", "start", "coverage"} <= summary.keys():
        scores = summary["start"]["coverage"], summary["coverage"]
    return compare_plans(study.network, start, study.plan, study.weights, study.groups, scores)


def _fleet_sizes(study: Study, summary: Mapping[str, Any]) -> list[FleetSize]:
    """Return the plan's coverage with fewer or more trucks.

    A plan that breaks rules gets no rows: it would be repaired first, and the rows would be those of another plan.
    """
    if not summary.get("feasible") or not study.plan.any():
        return []
    network = study.network
    pins = SideConstraints(pinned=study.pinned)
    problem = MiddleMile(network, study.groups, network.open_slots, study.weights, pins)
    return coverage_by_trucks(problem, study.plan, summary.get("max_trucks"), summary.get("max_cost"))


def departures(plan: Plan) -> list[list[int]]:
    """Return a list of the departure slots of each leg."""
    slots: list[list[int]] = [[] for _ in range(len(plan))]
    for leg, slot in zip(*(each.tolist() for each in trucks_of(plan)), strict=True):
        slots[leg].append(slot)
    return slots
