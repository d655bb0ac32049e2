"""The middle mile as a random-key problem. The cost is the negated objective."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rkodist.compiled.rng import new_rng_state
from rkodist.middlemile.kernel.build import allow_slots, build_state
from rkodist.middlemile.kernel.layout import CHANGES, HORIZON, NO_TRUCK, PlanState
from rkodist.middlemile.kernel.loading import load_as_is, load_repaired, recompute_objective
from rkodist.middlemile.kernel.single_trucks import drop_least_useful
from rkodist.middlemile.kernel.walk import walk
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, Weights, lead_value
from rkodist.middlemile.model.groups import DemandGroups, demand_groups
from rkodist.middlemile.model.network import MAX_WAVES, Network
from rkodist.middlemile.model.plan import Plan, empty_plan
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist.middlemile.solver.caps import MOVES_PER_PRICE_UPDATE, Cap, caps_of
from rkodist.middlemile.solver.decoder import Decoder, Slots, plan_of, slots_of
from rkodist.middlemile.solver.operator_weights import (
    leg_classes,
    move_prior,
    move_statistics,
    operator_weights,
)
from rkodist.middlemile.solver.regions import max_region_count, split_nodes
from rkodist.search.problem import Arrays, Walked

# The first and last temperature, as shares of the loss when all demand over one leg is a day late. HOT refers to a
# heavy leg, and COLD to the median one.
HOT = 0.2
COLD = 0.003
# Expected coverage is smooth, so the plan takes shape at a lower temperature.
HOT_WITH_DELAYS = 0.08
# A network with fewer keys than this gets many moves per key, so it starts hotter to escape deeper local optima.
FEW_KEYS = 1200
MAX_TEMPERATURE_BOOST = 10.0
# On such a network, the times of a few heavy legs decide most of the objective. A short cooling finds good ones
# about as often as a long one, so many short ones do better.
REANNEALING_MOVES_PER_KEY = 1000
# A promise holds at the service level or does not, which leaves a search no slope to follow. So a hot walk counts
# in part the promises that miss the level by up to this share of it. The share falls to 0 as the walk cools.
FIRST_SOFTNESS = 0.08


@dataclass(frozen=True, eq=False)
class MiddleMile:
    """The timetable problem as the search sees it: keys, their cost, and a local search.

    The kernels change `state` in place, so an instance is not thread-safe.
    """

    network: Network
    groups: DemandGroups
    domains: np.ndarray  # bool (leg, slot)
    weights: Weights = DEFAULT_WEIGHTS
    constraints: SideConstraints = field(default_factory=SideConstraints)
    # The order profile that was learned from a black box. The trucks' loads keep to the network's own.
    placed_by: np.ndarray | None = None

    @classmethod
    def of(
        cls, network: Network, weights: Weights = DEFAULT_WEIGHTS, constraints: SideConstraints | None = None
    ) -> MiddleMile:
        """Return the problem for a network's own demand, with all open slots allowed."""
        return cls(
            network, demand_groups(network), network.open_slots, weights, constraints or SideConstraints()
        )

    def with_constraints(self, constraints: SideConstraints) -> MiddleMile:
        """Return this problem under other side constraints.

        The result takes over `state`, which is slow to build, so this instance must not be used again.
        """
        problem = replace(self, constraints=constraints)
        problem.__dict__["state"] = problem._constrained(self.state)
        return problem

    def __getstate__(self) -> dict[str, object]:
        # `state` is scratch space, so each worker builds its own.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def decoder(self) -> Decoder:
        return Decoder(self.network, self.domains)

    @cached_property
    def state(self) -> PlanState:
        """The kernels' arrays, which hold one plan at a time."""
        ordering = self.network if self.placed_by is None else replace(self.network, placed_by=self.placed_by)
        value = lead_value(ordering, HORIZON - np.arange(HORIZON + DAY + 1), self.weights)
        state = build_state(self.network, self.groups, value)
        allow_slots(state.fleet, self.domains)
        return self._constrained(state)

    @cached_property
    def caps(self) -> list[Cap]:
        return caps_of(self.network, self.constraints)

    def _constrained(self, state: PlanState) -> PlanState:
        """Write the side constraints into a state, and return it."""
        counters = state.move.counters[0]
        constraints = self.constraints
        counters["has_side_constraints"] = (
            bool(self.caps) or constraints.serve_all or constraints.min_gain > 0
        )
        counters["min_gain"] = constraints.min_gain
        counters["empty_price"] = self._penalty * constraints.serve_all
        counters["limit"] = np.inf
        for cap in self.caps:
            counters["limit"][cap.kind] = cap.limit
        if constraints.start is not None:
            state.fleet.legs["start_slots"] = self.slots_of(constraints.start).reshape(-1, MAX_WAVES)
            state.fleet.legs["n_start_trucks"] = constraints.start.sum(axis=1)
        state.fleet.locked[:] = self._pins != NO_TRUCK
        return state

    @cached_property
    def leg_weight(self) -> np.ndarray:
        """By leg: an estimate of the share of demand that depends on it."""
        paths = self.network.paths
        return np.bincount(paths.legs, self.groups.fair_share[paths.path_of_entry], len(self.domains))

    @property
    def n_keys(self) -> int:
        return len(self.decoder.trucks)

    @cached_property
    def key_groups(self) -> np.ndarray:
        """By key: the destination of its leg.

        Trucks into one node compete for its dock and its labor, and catch the same connections.
        """
        return self.network.legs.destination[self.decoder.trucks // MAX_WAVES]

    def cost(self, keys: np.ndarray) -> np.ndarray:
        """Return the paper's fitness for each row of keys: the penalty for each violation, less the objective."""
        costs = np.empty(len(keys))
        constraints = self.constraints
        counters = self.state.move.counters[0]
        for row, own_keys in enumerate(keys):
            objective, violations = load_as_is(self.state, self._with_pins(self.decoder.decode(own_keys)))
            violations += constraints.serve_all * counters["n_empty"] + self._excess()
            costs[row] = (
                self._penalty * violations + constraints.min_gain * counters["used"][CHANGES] - objective
            )
        return costs

    def slots_of(self, plan: Plan) -> Slots:
        return slots_of(plan, self.network.legs.waves, self.constraints.pinned)

    def encode(self, plan: Plan) -> np.ndarray:
        return self.decoder.encode(self.slots_of(plan))

    def decode(self, keys: np.ndarray) -> Plan:
        return plan_of(self._with_pins(self.decoder.decode(keys)))

    def load(self, slots: Slots) -> float:
        """Load a plan into `state` and repair it. Returns the objective, less the prices of empty legs and changes."""
        constraints = self.constraints
        objective = self._load_within_changes(self._with_pins(slots))
        for cap in self.caps:
            if cap.kind != CHANGES and cap.excess(self.state.move.counters[0]):
                drop_least_useful(self.state, cap.kind, cap.limit)
                objective = recompute_objective(self.state)
        if self._excess() and constraints.fallback is not None:
            return load_repaired(self.state, self.slots_of(constraints.fallback), self.heaviest_first)
        return objective

    def _load_within_changes(self, slots: Slots) -> float:
        """Load and repair a plan. Above the cap on changes, the lightest changed legs first return to the start."""
        constraints = self.constraints
        if constraints.max_changes is None:
            return load_repaired(self.state, slots, self.heaviest_first)
        legs = self.state.fleet.legs
        load_as_is(self.state, slots)
        changed = np.flatnonzero(legs["changed"])
        surplus = changed[np.argsort(-self.leg_weight[changed], kind="stable")][constraints.max_changes :]
        slots.reshape(-1, MAX_WAVES)[surplus] = legs["start_slots"][surplus]
        # Place the changed legs last, since repair can move them without adding a change.
        last = np.isin(self.heaviest_first // MAX_WAVES, np.setdiff1d(changed, surplus))
        last &= self._pins[self.heaviest_first] == NO_TRUCK
        return load_repaired(self.state, slots, self.heaviest_first[np.argsort(last, kind="stable")])

    def repair(self, plan: Plan) -> Plan:
        """Return a feasible plan near this one, by moving or dropping trucks."""
        self.load(self.slots_of(plan))
        return plan_of(self.state.fleet.slots)

    def warm_up(self) -> None:
        """Build `state` and load the kernels, which is slow the first time."""
        keys = np.zeros(self.n_keys)
        self.cost(keys[None])
        recompute_objective(self.state)
        self.walk(keys, 1, 0.0, np.random.default_rng(0), None, {})

    @cached_property
    def temperatures(self) -> tuple[float, float]:
        """The first and last temperature.

        The first is set by the heavy legs, which freeze first. It is lower where paths share demand.
        """
        weight = self.leg_weight[self.leg_weight > 0]
        day = max(self.weights)
        if not len(weight):
            return 1.0, 1.0
        ordinary = float(np.median(weight))
        heavy = float((weight**2).sum() / weight.sum())
        single_path_share = max(0.4, float(self.groups.own.sum() / self.groups.fair_share.sum()))
        hot = (
            (HOT if self.network.has_certain_promises else HOT_WITH_DELAYS)
            * single_path_share
            * self._temperature_boost
        )
        return hot * day * max(ordinary, heavy), COLD * day * ordinary

    @property
    def reannealing_moves(self) -> int | None:
        """The moves in one cooling on a network where many short coolings beat a long one. Otherwise None."""
        is_rugged = self.n_keys < FEW_KEYS and self.network.has_certain_promises
        return REANNEALING_MOVES_PER_KEY * self.n_keys if is_rugged else None

    @property
    def _has_delays(self) -> bool:
        return self.network.transit_times is not None

    @property
    def _temperature_boost(self) -> float:
        return min(MAX_TEMPERATURE_BOOST, max(1.0, FEW_KEYS / max(1, self.n_keys)))

    def walk(
        self,
        keys: np.ndarray,
        moves: int,
        temperature: float,
        rng: np.random.Generator,
        free: np.ndarray | None,
        memory: Arrays,
    ) -> Walked:
        """Try `moves` moves from these keys. With `free`, only the trucks for which it is true may move."""
        state = self.state
        decoder = self.decoder
        objective = self.load(decoder.decode(keys))
        best_slots = state.fleet.slots.copy()
        pinned = state.fleet.locked.copy()
        if free is not None:
            state.fleet.locked[decoder.trucks] |= ~free
        counters = state.move.counters[0]
        counters["softness"] = self._softness(temperature)
        if counters["softness"]:
            recompute_objective(state)
            # A softened objective is not the true one, so no plan on the way can be known as the best.
            _, checked = self._try_moves(moves, temperature, math.inf, best_slots, rng, memory)
            best = objective
        else:
            best, checked = self._try_moves(moves, temperature, objective, best_slots, rng, memory)
        state.fleet.locked[:] = pinned
        counters["price"] = 0.0
        counters["softness"] = 0.0

        keys = decoder.encode(state.fleet.slots)
        # The running sum of gains carries rounding errors.
        objective = recompute_objective(state)
        if best <= objective + 1e-12:
            return Walked(keys, -objective, keys, -objective, checked)
        return Walked(keys, -objective, decoder.encode(best_slots), -best, checked)

    def _try_moves(
        self,
        moves: int,
        temperature: float,
        best: float,
        best_slots: Slots,
        rng: np.random.Generator,
        memory: Arrays,
    ) -> tuple[float, int]:
        """Walk the loaded plan. Returns the best objective, whose plan is in `best_slots`, and the moves tried."""
        state = self.state
        trucks = self._visiting_order[~state.fleet.locked[self._visiting_order]]
        scale = temperature or self.temperatures[1]
        priced = [cap.kind for cap in self.caps] + [CHANGES] * (self.constraints.min_gain > 0)
        prior = move_prior(priced, self._has_delays)
        checked = 0
        step = MOVES_PER_PRICE_UPDATE if self.caps else max(1, moves)
        for first in range(0, moves if len(trucks) else 0, step):
            count = min(step, moves - first)
            if temperature:
                self._update_prices(memory)
            operators = operator_weights(trucks, self._classes, move_statistics(memory), count, prior, rng)
            best = walk(state, operators, count, temperature, scale, best, best_slots, new_rng_state(rng))
            checked += int(state.move.counters[0]["checked"])
        return best, checked

    def _softness(self, temperature: float) -> float:
        """Return by how much a promise may miss the service level, and still count in part."""
        hot, cold = self.temperatures
        level = self.network.service_level
        if level is None or not self._has_delays or temperature <= cold:
            return 0.0
        heat = min(1.0, math.log(temperature / cold) / math.log(hot / cold))
        # The square leaves most of the cold half of a cooling to the true objective.
        return FIRST_SOFTNESS * level * heat**2

    def _update_prices(self, memory: Arrays) -> None:
        """Move the price of each cap by one step."""
        hot, cold = self.temperatures
        for cap in self.caps:
            # Leave out the boost, or the first price would exceed the gain of any change.
            cap.update_price(
                self.state.move.counters[0], memory, hot / self._temperature_boost, cold, self._penalty
            )

    @cached_property
    def max_regions(self) -> int:
        """The most regions that islands can change at once. A cap ties all legs together, and allows only one."""
        return 1 if self.caps else max_region_count(self.network, self.leg_weight)

    def regions(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Return a random region for each key, which is that of its leg's destination."""
        return split_nodes(self.network, count, rng)[self.key_groups]

    def revised(self, revision: Arrays) -> MiddleMile:
        """Return this problem with a revision's demand groups, order profile and domains."""
        groups = {name: revision[name] for name in DemandGroups.__dataclass_fields__ if name in revision}
        placed_by = revision["placed_by"] if groups else self.placed_by
        domains = revision.get("domains", self.domains)
        return replace(self, placed_by=placed_by, domains=domains, groups=replace(self.groups, **groups))

    def adopt(self, keys: np.ndarray, source: MiddleMile) -> np.ndarray:
        """Convert rows of keys from the domains of `source` to those of this problem."""
        return np.array([self.decoder.encode(source.decoder.decode(row)) for row in keys]).reshape(keys.shape)

    @cached_property
    def heaviest_first(self) -> np.ndarray:
        """Trucks in the order in which repair places them: pinned ones, then wave by wave with heavy legs first."""
        trucks = self.decoder.trucks
        weight = self.leg_weight[trucks // MAX_WAVES]
        return trucks[np.lexsort((-weight, trucks % MAX_WAVES, self._pins[trucks] == NO_TRUCK))]

    @property
    def _penalty(self) -> float:
        """The cost of one violation. It exceeds any objective, so that a feasible plan always wins."""
        return 2 * sum(self.weights)

    @cached_property
    def _pins(self) -> Slots:
        return self.slots_of(empty_plan(self.network))

    def _with_pins(self, slots: Slots) -> Slots:
        return np.where(self._pins == NO_TRUCK, slots, self._pins)

    def _excess(self) -> int:
        """Return by how many units the loaded plan exceeds all its caps together."""
        return sum(cap.excess(self.state.move.counters[0]) for cap in self.caps)

    @cached_property
    def _visiting_order(self) -> np.ndarray:
        """The trucks that have a slot to go to, sorted by destination, as a walk visits them."""
        trucks = self.decoder.trucks[np.argsort(self.key_groups, kind="stable")]
        return trucks[self.domains[trucks // MAX_WAVES].any(axis=1)]

    @cached_property
    def _classes(self) -> np.ndarray:
        return leg_classes(self.state.fleet.legs, self.leg_weight)
