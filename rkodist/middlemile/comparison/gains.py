"""What changes add to the objective and to next-day coverage, exactly."""

import numpy as np

from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.kernel.build import build_state
from rkodist.middlemile.kernel.daily_coverage import N_KEYS, DailyCoverage, replay
from rkodist.middlemile.kernel.layout import HORIZON, PlanState
from rkodist.middlemile.kernel.loading import load_as_is
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import TARGET_DAYS, Weights, lead_coverage, lead_value
from rkodist.middlemile.model.groups import DemandGroups
from rkodist.middlemile.model.network import MAX_WAVES, Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.model.sorters import legs_into
from rkodist.middlemile.solver.decoder import Slots, slots_of


class Gains:
    """The exact gains of changes to a plan.

    Each method returns a row for each leg, with its gain in the objective and in next-day coverage.
    """

    def __init__(self, network: Network, groups: DemandGroups, weights: Weights) -> None:
        self._network = network
        self._weights = weights
        lead = HORIZON - np.arange(HORIZON + DAY + 1)
        self.state = build_state(network, groups, lead_value(network, lead, weights))
        earlier = lead[:, None] + DAY * np.arange(TARGET_DAYS)
        shares = lead_coverage(network, earlier.ravel()).T.reshape(TARGET_DAYS, *earlier.shape)
        self._shares = np.ascontiguousarray(shares)

    def each_alone(self, plan: Plan, other: Plan, legs: np.ndarray) -> np.ndarray:
        """Return for each leg the gain of giving only that leg of `plan` the trucks that it has in `other`."""
        return self.in_turn(plan, other, legs.repeat(2))[::2]

    def in_turn(self, plan: Plan, other: Plan, legs: np.ndarray) -> np.ndarray:
        """Return the gain of changing each leg to its trucks in `other`, on top of the changes before it.

        A leg that is listed again changes back.
        """
        state = self.state
        beyond = self._stations_beyond_kernels(plan, other)
        daily = empty_coverage(state, self._shares, self._weights)
        gains = np.zeros((len(legs), TARGET_DAYS))
        daily.counted[:] = ~beyond[self._station_by_suffix()]
        replay(state, daily, load_both(state, plan, other), legs, gains)
        found = np.column_stack([gains @ self._weights, gains[:, 1]])
        return found + self._by_model(plan, other, legs, beyond) if beyond.any() else found

    def _stations_beyond_kernels(self, plan: Plan, other: Plan) -> np.ndarray:
        """Return by node whether a path to it has a leg with more trucks than the kernels hold.

        A planner's own plan may have such legs.
        """
        network = self._network
        paths = self._network.paths
        crowded = np.maximum(plan.sum(axis=1), other.sum(axis=1)) > MAX_WAVES
        sorters = np.intersect1d(network.legs.destination[crowded], network.sorters)
        crowded[legs_into(network, sorters)] = True  # the legs into the same sorter share its queue
        station = network.path_station[paths.path_of_entry]
        return np.bincount(station, crowded[paths.legs], network.n_nodes) > 0

    def _station_by_suffix(self) -> np.ndarray:
        suffixes = self.state.journeys.suffixes
        is_root = suffixes["onward"] == np.arange(len(suffixes))
        return np.unique(self._network.path_station)[is_root.cumsum() - 1]

    def _by_model(self, plan: Plan, other: Plan, legs: np.ndarray, stations: np.ndarray) -> np.ndarray:
        """Return the gains of `in_turn` at these stations only, by the model, which is far slower than the kernels."""
        network = self._network
        other = other.copy()
        gains = np.zeros((len(legs), 2))
        study = Study(network, plan, self._weights)
        counted = stations[network.path_station]
        on_counted_paths = network.paths.legs[counted[network.paths.path_of_entry]]
        for turn in np.flatnonzero(
            np.isin(legs, np.union1d(on_counted_paths, legs_into(network, network.sorters)))
        ):
            leg = legs[turn]
            trucks = other[leg].copy()
            other[leg] = study.plan[leg]
            effect = study.replace_trucks(leg, trucks, counted)
            gains[turn] = effect.objective, effect.next_day
        return gains


def empty_coverage(state: PlanState, table: np.ndarray, weights: Weights) -> DailyCoverage:
    """Return a `DailyCoverage` in which no path counts yet."""
    n_suffixes = len(state.journeys.suffixes)
    return DailyCoverage(
        table=table,
        weights=np.array(weights, float),
        counted=np.zeros(n_suffixes, bool),
        keys=np.zeros((n_suffixes, N_KEYS)),
        shares=np.zeros((n_suffixes, TARGET_DAYS)),
        chosen=state.demand.members[state.demand.groups["member_start"]],
    )


def load_both(state: PlanState, plan: Plan, other: Plan) -> Slots:
    """Load `plan`, even with more trucks than a leg allows. Returns the slots of `other`."""
    waves = np.full(len(plan), MAX_WAVES)
    state.move.counters["max_waves"] = max(plan.sum(axis=1).max(), other.sum(axis=1).max())
    load_as_is(state, slots_of(plan, waves))
    return slots_of(other, waves)
