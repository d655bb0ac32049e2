"""The problem to be modelled, and the evaluation of a plan for it.

With a table of transit times (late trucks), the objective ``coverage`` is the expected coverage. A model then takes its
connections and cutoffs from a quantile of each leg's time (`Task.simplified`), and gives no bound. Hours, docks,
spacing and labor stay on the planned times, as the rules ask. The objective ``speed`` stays on the planned times
altogether, proofs included.
"""

from __future__ import annotations

from copy import copy
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import TARGET_DAYS, Weights, departure_speed, lead_value, served_paths
from rkodist.middlemile.model.groups import DemandGroups, volume_groups
from rkodist.middlemile.model.labor import sort_shifts
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.objective import path_coverage, path_shares
from rkodist.middlemile.model.plan import Plan, changed_legs, empty_plan
from rkodist.middlemile.model.ragged import Lookup
from rkodist.middlemile.model.rules import dock_load, violations
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist.middlemile.model.timetable import Timetable

Objective = Literal["coverage", "speed"]
# An order that has to be placed this early reaches no target day.
TOO_EARLY = -DAY * (TARGET_DAYS - 1)


@dataclass(frozen=True, eq=False)
class ScoredPlan:
    """A plan, checked and scored, with the tables from which a model reads its fixed part."""

    plan: Plan
    valid: bool  # keeps the rules and the side constraints
    value: float  # the true objective
    true_path_value: np.ndarray  # for each unit of demand
    path_value: np.ndarray  # for each unit of demand, on the model's transit times
    departures: np.ndarray  # by entry of paths.legs, on the model's transit times
    timetable: Timetable  # on the model's transit times
    load: np.ndarray
    changed: np.ndarray  # legs that count against max_changes


class Task:
    """A network with an objective and side constraints, indexed so that a few legs can be modelled alone.

    Both objectives are a sum over demand of the best value that a path gives it. For package
    speed, `groups` is ignored and each path's volume is its own demand.

    The rules are those of `network`. A model takes its connections and cutoffs from `timing`, which
    has no sorters and, after `simplified`, a fixed time for each leg.
    """

    def __init__(
        self,
        network: Network,
        groups: DemandGroups,
        weights: Weights,
        constraints: SideConstraints,
        objective: Objective,
    ) -> None:
        times = np.arange(TOO_EARLY, DAY + 1)
        # A path's first departure less its `handling` is the time that is valued, on the station's clock.
        if objective == "coverage":
            self.value_by_time = lead_value(network, -times, weights)
            self.handling = network.nodes.processing[network.path_warehouse] - network.path_shift
        elif objective == "speed":
            self.value_by_time = departure_speed(times, weights)
            self.handling = -network.path_shift
            groups = replace(volume_groups(network), own=network.paths.volume)
        else:
            raise ValueError(f"The objective is {objective!r}. Choose 'coverage' or 'speed'.")
        self.network = network
        self.groups = groups
        self.constraints = constraints
        self.timing = network.without_sorters()
        self._weights = weights
        self._objective = objective
        # Package speed stays on the planned times.
        self.transit_times = network.transit_times if objective == "coverage" else None
        self.pinned = empty_plan(network) if constraints.pinned is None else constraints.pinned
        self.start = None if constraints.max_changes is None else constraints.start
        self.shifts = sort_shifts(network)

        paths = network.paths
        legs = network.legs
        self.path_of_entry = paths.path_of_entry
        self.entries_of_leg = Lookup(paths.legs, np.arange(len(paths.legs)), network.n_legs)
        group_of_member = np.repeat(np.arange(len(groups.weight)), groups.sizes)
        self.groups_of_path = Lookup(groups.paths, group_of_member, network.n_paths)
        # By side, then node.
        self.legs_at = [Lookup(end, np.arange(network.n_legs), network.n_nodes) for end in legs.ends]
        self.path_weight = groups.fair_share
        self.leg_weight = np.bincount(paths.legs, self.path_weight[self.path_of_entry], network.n_legs)

    @property
    def is_exact(self) -> bool:
        """Whether a model states the whole problem, so that its bounds and proofs hold."""
        has_queues = len(self.network.sorters) > 0
        return (
            self.transit_times is None
            and not has_queues
            and self.constraints.max_cost is None
            and not self.constraints.min_gain
        )

    def simplified(self, plan: Plan, quantile: float) -> Task:
        """Return this task with a fixed time for each leg, which a model can state.

        A truck is allowed the time that it keeps with the chance `quantile`, and the longest queue that the leg's
        trucks find in this plan.
        """
        network = self.network
        transit = (
            network.legs.transit if self.transit_times is None else self.transit_times.quantile(quantile)
        )
        queue = (Timetable(network, plan).queue * plan).max(axis=1)
        task = copy(self)
        task.timing = network.without_sorters().with_certain_transit(transit + queue)
        return task

    def value_of(self, path: np.ndarray, departure: np.ndarray) -> np.ndarray:
        """Return the value that a unit of demand gets from a path with this first departure."""
        return self.value_by_time[np.maximum(departure - self.handling[path] - TOO_EARLY, 0)]

    def paths_over(self, legs: np.ndarray) -> np.ndarray:
        """Return the paths that use any of these legs, in ascending order."""
        return np.unique(self.path_of_entry[self.entries_of_leg.of_any(legs)])

    def evaluate(self, plan: Plan, similar: ScoredPlan | None = None) -> ScoredPlan:
        """Score and check a plan with the library's own code, which shares nothing with the model.

        Expected coverage is slow, so it is taken from `similar` for the paths whose trucks are the same.
        """
        network = self.network
        timetable = Timetable(self.timing, plan)
        departures = timetable.latest_departures()
        path_value = self._path_values(plan, departures)
        if self.transit_times is not None:
            true_path_value = self._values_with_delays(plan, similar)
        elif len(network.sorters):
            true_path_value = self._path_values(plan, Timetable(network, plan).latest_departures())
        else:
            true_path_value = path_value
        return ScoredPlan(
            plan=plan,
            valid=self.constraints.are_met_by(network, plan) and not violations(network, plan),
            value=self.groups.total(true_path_value) - self._price_of_changes(plan),
            true_path_value=true_path_value,
            path_value=path_value,
            departures=departures,
            timetable=timetable,
            load=dock_load(network, plan),
            changed=np.zeros(0, int) if self.start is None else changed_legs(self.start, plan),
        )

    def _price_of_changes(self, plan: Plan) -> float:
        """Return the price of a plan's changes. It is 0 for package speed, since `min_gain` is in units of coverage."""
        return self.constraints.price_of_changes(plan) if self._objective == "coverage" else 0.0

    def _path_values(self, plan: Plan, departures: np.ndarray) -> np.ndarray:
        value = self.value_of(np.arange(self.network.n_paths), departures[self.network.paths.offsets[:-1]])
        return value * served_paths(self.network, plan)

    def _values_with_delays(self, plan: Plan, similar: ScoredPlan | None) -> np.ndarray:
        """Return each path's expected value with late trucks, reusing `similar` for the paths that are unchanged."""
        if similar is None:
            return path_coverage(self.network, plan) @ self._weights
        timetable = Timetable(self.network, similar.plan)
        legs = changed_legs(similar.plan, plan)
        paths = self.paths_over(timetable.set_trucks(legs, plan[legs]))
        value = similar.true_path_value.copy()
        value[paths] = path_shares(timetable, paths) @ self._weights
        return value
