"""The constraints that a planner sets for one run, on top of the network's rules."""

from dataclasses import dataclass, replace

from rkodist.middlemile.model.loads import transport_cost
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan, changed_legs, unserved_legs

# A cost that passes its cap by this share still meets it, since that is a rounding error.
COST_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class SideConstraints:
    """A starting plan, pinned trucks, caps, and whether every leg of a path must have a truck."""

    start: Plan | None = None
    pinned: Plan | None = None
    max_changes: int | None = None  # legs that may differ from the start
    serve_all: bool = False
    fallback: Plan | None = None  # a feasible plan that meets all of these
    max_trucks: int | None = None
    max_cost: float | None = None
    min_gain: float = 0.0  # what each changed leg has to add to the objective

    @property
    def caps_fleet(self) -> bool:
        """Whether the trucks or their cost are capped."""
        return self.max_trucks is not None or self.max_cost is not None

    def price_of_changes(self, plan: Plan) -> float:
        """Return what a plan's changes together have to add to the objective."""
        if self.start is None or not self.min_gain:
            return 0.0
        return self.min_gain * len(changed_legs(self.start, plan))

    def without_fleet_caps(self) -> "SideConstraints":
        return replace(self, max_trucks=None, max_cost=None)

    def are_met_by(self, network: Network, plan: Plan) -> bool:
        """Return whether a plan keeps the caps and the pins, and serves every leg if it has to."""
        n_changes = 0 if self.start is None else len(changed_legs(self.start, plan))
        if self.max_changes is not None and n_changes > self.max_changes:
            return False
        if self.max_trucks is not None and plan.sum() > self.max_trucks:
            return False
        if self.max_cost is not None and transport_cost(network, plan) > self.max_cost * (1 + COST_TOLERANCE):
            return False
        if self.pinned is not None and (self.pinned & ~plan).any():
            return False
        return not self.serve_all or not unserved_legs(network, plan).any()
