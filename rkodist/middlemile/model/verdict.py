"""A plan's score, and the rules that it breaks."""

from collections import Counter
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any

import numpy as np

from rkodist.middlemile.model.coverage import Weights, on_time_coverage, package_speed, served_paths
from rkodist.middlemile.model.groups import DemandGroups, demand_groups, share_within_reach
from rkodist.middlemile.model.loads import convoy_warnings, truck_loads
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.objective import plan_coverage
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.model.rules import Violation, violations
from rkodist.middlemile.model.timetable import Timetable

# How late every truck is taken to be for `Verdict.late_coverage`.
LATE_SLOTS = 1


@dataclass(frozen=True)
class Verdict:
    """A plan's coverage, its other figures, and the rules that it breaks.

    Attributes
    ----------
    coverage
        The share of orders delivered by day 0, 1, 2 and 3. With transit times, it is the expected share, and
        with a service level the share that can be promised.
    objective
        The weighted sum of `coverage`.
    package_speed
        The paper's proxy for the objective, in packages a day.
    trucks, empty_legs
        Departures a day, and the legs that have none.
    unserved_volume, unserved_share
        Packages a day on paths with an empty leg or no route, and their share of all packages.
    broken
        Each violation, with its ``rule``, ``where``, ``when`` and ``what``.
    on_time_coverage
        With transit times: the coverage if every truck took its planned time. Otherwise None.
    late_coverage
        Without transit times: the coverage if every truck were 15 minutes late. Otherwise None, as it is
        with a black box.
    vehicles, transport_cost
        The vehicles that the trucks' loads need a day, and what they cost.
    unserved_orders
        With demand tables: the share of all orders that some path could bring, but none with a truck on every leg.
    service_level, expected_coverage
        With a service level: that level, and the expected share of orders by each day. Otherwise None.
    warnings
        What the network's tables and the plan hold that is allowed, but probably not meant.
    """

    objective: float
    coverage: tuple[float, ...]
    package_speed: float
    trucks: int
    empty_legs: int
    unserved_volume: float
    unserved_share: float
    broken: tuple[Violation, ...]
    _: KW_ONLY
    on_time_coverage: tuple[float, ...] | None = None
    late_coverage: tuple[float, ...] | None = None
    vehicles: int = 0
    transport_cost: float = 0.0
    unserved_orders: float | None = None
    service_level: float | None = None
    expected_coverage: tuple[float, ...] | None = None
    warnings: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def feasible(self) -> bool:
        """Whether no rule is broken."""
        return not self.broken

    @property
    def violations(self) -> dict[str, int]:
        """How often each rule is broken. Rules that hold are left out."""
        return dict(Counter(violation.rule for violation in self.broken))

    def as_json(self) -> dict[str, Any]:
        """Return the figures as plain values, under the keys that ``--json`` prints. Any that is None is left out."""
        names = [item.name for item in fields(Verdict) if item.name not in ("broken", "warnings")]
        figures = {name: getattr(self, name) for name in names}
        plain = {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in figures.items()
            if value is not None
        }
        return {"feasible": self.feasible, **plain, "violations": self.violations}


def judge(network: Network, plan: Plan, weights: Weights, covered: tuple[float, ...]) -> Verdict:
    """Return the verdict on a plan whose coverage is known, from the network's own demand or a black box."""
    loads = truck_loads(network, plan)
    unserved = float(
        network.paths.volume[~served_paths(network, plan)].sum() + network.unrouted_paths[2].sum()
    )
    return Verdict(
        objective=float(np.dot(weights, covered)),
        coverage=covered,
        package_speed=package_speed(network, plan, weights),
        trucks=int(plan.sum()),
        empty_legs=int((~plan.any(axis=1)).sum()),
        unserved_volume=unserved,
        unserved_share=unserved / network.total_volume,
        broken=tuple(violations(network, plan)),
        vehicles=int(loads.vehicles.sum()),
        transport_cost=float(loads.cost.sum()),
        service_level=network.service_level,
        warnings=(*network.warnings, *convoy_warnings(network, loads)),
    )


def with_details(
    verdict: Verdict, network: Network, groups: DemandGroups, plan: Plan, weights: Weights
) -> Verdict:
    """Add the figures that the search has no need of: the unserved orders, and what late trucks do to the plan."""
    if network.demand is not None:
        served = served_paths(network, plan)
        within_reach = groups.total(np.ones(network.n_paths))
        if network.unrouted is not None:
            warehouse = np.append(network.path_warehouse, network.unrouted.warehouse)
            station = np.append(network.path_station, network.unrouted.station)
            within_reach = share_within_reach(network.demand, warehouse, station)
        unserved = within_reach - groups.total(served.astype(float))
        verdict = replace(verdict, unserved_orders=max(0.0, unserved))
    if network.service_level is not None:
        expected = plan_coverage(network.with_service_level(None), groups, plan, weights)
        verdict = replace(verdict, expected_coverage=expected)
    if network.transit_times is not None:
        return replace(verdict, on_time_coverage=on_time_coverage(Timetable(network, plan), groups))
    # A late truck stays as long at a sorter as it would have on time, so the queues are those of the plan.
    late = Timetable(network, plan)
    late.network = network.with_certain_transit(network.legs.transit + LATE_SLOTS)
    return replace(verdict, late_coverage=on_time_coverage(late, groups))


def judge_on_own_demand(
    network: Network, plan: Plan, weights: Weights, groups: DemandGroups | None = None
) -> Verdict:
    """Return a plan's full verdict by the network's own demand. Pass its `groups` if they are already built."""
    groups = demand_groups(network) if groups is None else groups
    verdict = judge(network, plan, weights, plan_coverage(network, groups, plan, weights))
    return with_details(verdict, network, groups, plan, weights)
