"""A plan whose trucks can be moved one at a time, with the exact effect of each move."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, Weights, served_paths
from rkodist.middlemile.model.groups import DemandGroups, demand_groups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.objective import path_coverage, path_shares, served_demand
from rkodist.middlemile.model.plan import Plan, changed_legs, trucks_of
from rkodist.middlemile.model.ragged import Lookup, spans
from rkodist.middlemile.model.timetable import Timetable

SPARE = -1  # the slot of a spare truck: a wave that the leg does not use
NOISE = 1e-12


class Move(NamedTuple):
    """A move of one truck on a leg, from one slot to another."""

    leg: int
    old: int  # or SPARE
    new: int


class Effect(NamedTuple):
    """A change in next-day coverage and in the objective."""

    next_day: float
    objective: float


class Study:
    """A plan with the coverage of each path, as the objective counts it.

    Attributes
    ----------
    shares
        By path and target day: the share of a day's orders that it can deliver.
    served
        By path: the share of all orders that is assigned to it.
    """

    def __init__(
        self,
        network: Network,
        plan: Plan,
        weights: Weights = DEFAULT_WEIGHTS,
        pinned: Plan | None = None,
        groups: DemandGroups | None = None,
    ) -> None:
        self.timetable = Timetable(network, plan)
        self.weights = weights
        self.pinned = np.zeros_like(plan) if pinned is None else pinned
        self.groups = groups = demand_groups(network) if groups is None else groups
        self.shares = path_shares(self.timetable, np.arange(network.n_paths))
        self.served = served_demand(groups, self.shares, weights)
        # Groups come station by station, so each station has one stretch of them.
        group_station = network.path_station[groups.paths[groups.offsets[:-1]]]
        self.first_group = np.searchsorted(group_station, np.arange(network.n_nodes + 1))
        self._paths_on = Lookup(network.paths.legs, network.paths.path_of_entry, network.n_legs)
        self._paths_to = Lookup(network.path_station, np.arange(network.n_paths), network.n_nodes)

    @property
    def network(self) -> Network:
        return self.timetable.network

    @property
    def plan(self) -> Plan:
        return self.timetable.plan

    @property
    def times_vary(self) -> bool:
        return self.network.transit_times is not None

    @property
    def has_trucks(self) -> np.ndarray:
        """By path: whether each of its legs has a truck."""
        return served_paths(self.network, self.plan)

    @property
    def next_day_by_station(self) -> np.ndarray:
        """By node, the part of the network's orders that it gets by the next day."""
        return np.bincount(self.network.path_station, self.served * self.shares[:, 1], self.network.n_nodes)

    def copy(self) -> Study:
        other = copy.copy(self)
        other.timetable = self.timetable.copy()
        other.shares = self.shares.copy()
        other.served = self.served.copy()
        return other

    def by_station(self, shares: np.ndarray) -> np.ndarray:
        """Return what `next_day_by_station` would be if the paths had these shares."""
        covered = served_demand(self.groups, shares, self.weights) * shares[:, 1]
        return np.bincount(self.network.path_station, covered, self.network.n_nodes)

    def paths_over(self, legs: int | np.ndarray) -> np.ndarray:
        """Return the paths that use any of these legs."""
        return self._paths_on.of_any(np.atleast_1d(legs))

    def shares_without_waits(self, paths: np.ndarray) -> np.ndarray:
        """Return the shares with a truck in every slot and no queues. No timetable gives a path more."""
        return path_coverage(self.network.without_sorters(), np.ones_like(self.plan), paths)

    def shares_after(self, move: Move, paths: np.ndarray) -> np.ndarray:
        """Return the shares that these paths would have after a move."""
        with self._trying(np.array([move.leg]), self._moved(move)):
            return path_shares(self.timetable, paths)

    def shares_with_trucks(
        self, leg: int, trucks: np.ndarray, wanted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return those of the `wanted` paths that other trucks on a leg may change, and the shares they would have."""
        with self._trying(np.array([leg]), trucks) as legs:
            paths = self.paths_over(legs)
            paths = paths[wanted[paths]]
            return paths, path_shares(self.timetable, paths)

    def paths_affected_by(self, move: Move) -> np.ndarray:
        """Return the paths over the move's leg, and those whose queue at a sorter it changes."""
        with self._trying(np.array([move.leg]), self._moved(move)) as legs:
            return self.paths_over(legs)

    def effect(self, move: Move) -> Effect:
        """Return the effect of a move, without making it."""
        return self.effect_of_trucks(move.leg, self._moved(move))

    def effect_of_trucks(self, legs: int | np.ndarray, trucks: np.ndarray) -> Effect:
        """Return the effect of giving each of the legs these departures in place of its own."""
        with self._trying(np.atleast_1d(legs), trucks) as affected:
            paths = self.paths_over(affected)
            return self.effect_of_shares(paths, path_shares(self.timetable, paths))

    def effect_at_sorter(self, node: int, network: Network, plan: Plan) -> Effect:
        """Return the effect of another network and plan, which differ only in one sorter and the trucks into it."""
        timetable = self.timetable.copy()
        timetable.network = network
        moved = changed_legs(self.plan, plan)
        legs = np.union1d(timetable.update_queues(np.array([node])), timetable.set_trucks(moved, plan[moved]))
        paths = self.paths_over(legs)
        return self.effect_of_shares(paths, path_shares(timetable, paths))

    def effect_of_shares(self, paths: np.ndarray, shares: np.ndarray) -> Effect:
        """Return the effect if these paths had these shares, with the demand reassigned."""
        return self._effect(*self._reassigned(paths, shares))

    def _effect(self, near: np.ndarray, new: np.ndarray, served: np.ndarray) -> Effect:
        change = served @ new - self.served[near] @ self.shares[near]
        return Effect(float(change[1]), float(change @ self.weights))

    def make(self, move: Move) -> None:
        """Apply a move, and score the paths that it affects again."""
        self._update(self.paths_over(self.timetable.set_trucks(np.array([move.leg]), self._moved(move))))

    def replace_trucks(self, leg: int, trucks: np.ndarray, counted: np.ndarray) -> Effect:
        """Give a leg other trucks, and return the effect on the paths for which `counted` is true."""
        paths = self.paths_over(self.timetable.set_trucks(np.array([leg]), trucks))
        return self._update(paths[counted[paths]])

    def set_cutoffs(self, cutoff: np.ndarray, paths: np.ndarray) -> None:
        """Give the stations other cutoffs, and score these paths again."""
        self.timetable.network = self.network.with_nodes(cutoff=cutoff)
        self._update(paths)

    def movable(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the leg and slot of each truck, in order, and then a spare for each leg with room for one."""
        leg, slot = trucks_of(self.plan)
        with_spare = np.flatnonzero(np.bincount(leg, minlength=self.network.n_legs) < self.network.legs.waves)
        return np.append(leg, with_spare), np.append(slot, np.full(len(with_spare), SPARE))

    def _update(self, paths: np.ndarray) -> Effect:
        """Score these paths again, store their shares and demand, and return the effect."""
        near, shares, served = self._reassigned(paths, path_shares(self.timetable, paths))
        effect = self._effect(near, shares, served)
        self.shares[near] = shares
        self.served[near] = served
        return effect

    def _reassigned(self, paths: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return all paths to the stations that these new shares affect, with their shares and reassigned demand."""
        groups = self.groups
        differs = (shares != self.shares[paths]).any(axis=1)
        stations = np.unique(self.network.path_station[paths[differs]])
        near = self._paths_to.values[spans(self._paths_to.offsets, stations)[0]]
        index = np.empty(self.network.n_paths, int)
        index[near] = np.arange(len(near))
        new = self.shares[near]
        new[index[paths[differs]]] = shares[differs]
        touched, _ = spans(self.first_group, stations)
        members, group = spans(groups.offsets, touched)
        offsets = np.searchsorted(group, np.arange(len(touched) + 1))
        theirs = DemandGroups(groups.own[near], offsets, index[groups.paths[members]], groups.weight[touched])
        return near, new, served_demand(theirs, new, self.weights)

    def movable_trucks(self, leg: int) -> list[int]:
        """Return the slots of a leg's trucks, and SPARE if it has room for another."""
        slots = np.flatnonzero(self.plan[leg]).tolist()
        return [*slots, SPARE] if len(slots) < self.network.legs.waves[leg] else slots

    @contextmanager
    def _trying(self, legs: np.ndarray, trucks: np.ndarray) -> Iterator[np.ndarray]:
        """Give the legs other trucks within a ``with`` block, and yield the legs whose paths this may change."""
        present = self.plan[legs]
        try:
            yield self.timetable.set_trucks(legs, trucks)
        finally:
            self.timetable.set_trucks(legs, present)

    def _moved(self, move: Move) -> np.ndarray:
        trucks = self.plan[move.leg].copy()
        if move.old != SPARE:
            trucks[move.old] = False
        trucks[move.new] = True
        return trucks
