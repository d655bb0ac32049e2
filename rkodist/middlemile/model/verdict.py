"""A plan's score, and the rules that it breaks."""

from collections import Counter
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any

import numpy as np

from rkodist.middlemile.model.coverage import Weights, coverage, package_speed, served_paths
from rkodist.middlemile.model.expectation import expected_coverage
from rkodist.middlemile.model.groups import DemandGroups, demand_groups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.model.rules import Violation, violations

LATE_SLOTS = 1


@dataclass(frozen=True)
class Verdict:
    """How good a plan is.

    Attributes
    ----------
    coverage
        The share of orders delivered by day 0, 1, 2 and 3. With transit times, it is the expected share.
    objective
        The weighted sum of `coverage`.
    package_speed
        The paper's proxy for the objective, in packages a day.
    trucks, empty_legs
        Departures a day, and the legs that have none.
    unserved_volume, unserved_share
        Packages a day on paths with an empty leg, and their share of all packages.
    broken
        Each violation, with its ``rule``, ``where``, ``when`` and ``what``.
    on_time_coverage
        With transit times: the coverage if every truck took its planned time. Otherwise None.
    late_coverage
        Without transit times: the coverage if every truck were 15 minutes late. Otherwise None, as it is
        with a black box.
    warnings
        What the network's tables and the plan's hold that is allowed, but probably not meant.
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
        """The figures as plain values, under the keys that ``--json`` prints. Those that are None are left out."""
        names = [item.name for item in fields(Verdict) if item.name not in ("broken", "warnings")]
        figures = {name: getattr(self, name) for name in names}
        plain = {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in figures.items()
            if value is not None
        }
        return {"feasible": self.feasible, **plain, "violations": self.violations}


def judge(network: Network, plan: Plan, weights: Weights, covered: tuple[float, ...]) -> Verdict:
    """The coverage comes from the network's own demand, or from a black box."""
    unserved = float(network.paths.volume[~served_paths(network, plan)].sum())
    return Verdict(
        objective=float(np.dot(weights, covered)),
        coverage=covered,
        package_speed=package_speed(network, plan, weights),
        trucks=int(plan.sum()),
        empty_legs=int((~plan.any(axis=1)).sum()),
        unserved_volume=unserved,
        unserved_share=unserved / float(network.paths.volume.sum()),
        broken=tuple(violations(network, plan)),
        warnings=network.warnings,
    )


def with_fragility(verdict: Verdict, network: Network, groups: DemandGroups, plan: Plan) -> Verdict:
    """Add what shows how much the plan depends on punctual trucks. The search has no need of it."""
    if network.transit_times is not None:
        return replace(verdict, on_time_coverage=coverage(network, groups, plan))
    late = network.with_certain_transit(network.legs.transit + LATE_SLOTS)
    return replace(verdict, late_coverage=coverage(late, groups, plan))


def judge_on_own_demand(
    network: Network, plan: Plan, weights: Weights, groups: DemandGroups | None = None
) -> Verdict:
    groups = demand_groups(network) if groups is None else groups
    verdict = judge(network, plan, weights, expected_coverage(network, groups, plan, weights))
    return with_fragility(verdict, network, groups, plan)
