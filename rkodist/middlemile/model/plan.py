"""A plan is a boolean array (leg, slot): true where a truck departs."""

from dataclasses import dataclass

import numpy as np

from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.network import Network

Plan = np.ndarray


def empty_plan(network: Network) -> Plan:
    return np.zeros((network.n_legs, DAY), bool)


def trucks_of(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """The leg and slot of each truck."""
    return np.divmod(np.flatnonzero(plan), DAY)


def changed_legs(old: Plan, new: Plan) -> np.ndarray:
    return np.flatnonzero((old != new).any(axis=1))


@dataclass(frozen=True, eq=False)
class SideConstraints:
    """Constraints that a planner sets for one run, on top of the network's rules."""

    start: Plan | None = None
    pinned: Plan | None = None
    max_changes: int | None = None  # legs that may differ from the start
    serve_all: bool = False
    fallback: Plan | None = None  # a feasible plan that meets all of these
    max_trucks: int | None = None

    def are_met_by(self, plan: Plan) -> bool:
        start, cap = self.start, self.max_changes
        if start is not None and cap is not None and len(changed_legs(start, plan)) > cap:
            return False
        if self.max_trucks is not None and plan.sum() > self.max_trucks:
            return False
        if self.pinned is not None and (self.pinned & ~plan).any():
            return False
        return not self.serve_all or bool(plan.any(axis=1).all())
