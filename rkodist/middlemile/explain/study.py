"""A plan whose trucks can be moved one at a time, with the exact effect of each move."""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, Weights, served_paths, waits
from rkodist.middlemile.model.expectation import lead_coverage, path_coverage, served_demand
from rkodist.middlemile.model.groups import DemandGroups, demand_groups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan, trucks_of
from rkodist.middlemile.model.ragged import Lookup, spans

SPARE = -1  # the slot of a spare truck: a wave that the leg does not use
NEVER = 30_000  # the wait on a leg without a truck: longer than any target day
NOISE = 1e-12


class Move(NamedTuple):
    leg: int
    old: int  # or SPARE
    new: int


class Effect(NamedTuple):
    next_day: float
    objective: float


class Study:
    """With transit times, all its coverage is expected coverage.

    Attributes
    ----------
    shares
        By path and target day: the share of a day's orders that it can deliver.
    served
        By path: the part of all orders that keeps to it.
    """

    def __init__(
        self,
        network: Network,
        plan: Plan,
        weights: Weights = DEFAULT_WEIGHTS,
        pinned: Plan | None = None,
        groups: DemandGroups | None = None,
    ) -> None:
        self.network, self.plan, self.weights = network, plan.copy(), weights
        self.pinned = np.zeros_like(plan) if pinned is None else pinned
        self.groups = groups = demand_groups(network) if groups is None else groups
        self.wait = _waits(plan)
        self.shares = self.shares_of(np.arange(network.n_paths))
        self.served = served_demand(groups, self.shares, weights)
        # Groups come station by station, so each station has one stretch of them.
        group_station = network.path_station[groups.paths[groups.offsets[:-1]]]
        self.first_group = np.searchsorted(group_station, np.arange(network.n_nodes + 1))
        self._path_of_entry = network.paths.path_of_entry
        self._paths_to = Lookup(network.path_station, np.arange(network.n_paths), network.n_nodes)

    @property
    def times_vary(self) -> bool:
        return self.network.transit_times is not None

    @property
    def has_trucks(self) -> np.ndarray:
        return served_paths(self.network, self.plan)

    @property
    def next_day_by_station(self) -> np.ndarray:
        """By node, the part of the network's orders that it gets by the next day."""
        return np.bincount(self.network.path_station, self.served * self.shares[:, 1], self.network.n_nodes)

    def copy(self) -> Study:
        other = copy.copy(self)
        other.plan, other.wait = self.plan.copy(), self.wait.copy()
        other.shares, other.served = self.shares.copy(), self.served.copy()
        return other

    def by_station(self, shares: np.ndarray) -> np.ndarray:
        """What `next_day_by_station` would be if the paths had these shares."""
        covered = served_demand(self.groups, shares, self.weights) * shares[:, 1]
        return np.bincount(self.network.path_station, covered, self.network.n_nodes)

    def paths_over(self, legs: int | np.ndarray) -> np.ndarray:
        entries = self.network.paths.legs
        return np.unique(self._path_of_entry[np.isin(entries, legs) if np.ndim(legs) else entries == legs])

    def leads(self, paths: np.ndarray) -> np.ndarray:
        """With every truck on time."""
        network, lead = self.network, np.zeros(len(paths), int)
        row, time = np.arange(len(paths)), network.nodes.cutoff[network.path_station[paths]]
        start, entry = network.paths.offsets[paths], network.paths.offsets[paths + 1] - 1
        while len(row):
            leg, first = network.paths.legs[entry], entry == start
            deadline = time - network.leg_delay[leg]
            np.minimum(deadline, network.last_start[paths[row]], out=deadline, where=first)
            time = deadline - self.wait[leg, deadline % DAY]
            lead[row] = network.nodes.processing[network.legs.origin[leg]] - time
            row, time, start, entry = row[~first], time[~first], start[~first], entry[~first] - 1
        return lead - network.path_shift[paths]

    def shares_of(self, paths: np.ndarray) -> np.ndarray:
        if self.times_vary:
            return path_coverage(self.network, self.plan, paths)
        return lead_coverage(self.network, self.leads(paths))

    def shares_without_waits(self, paths: np.ndarray) -> np.ndarray:
        """With a truck in every slot. No timetable gives a path more."""
        return path_coverage(self.network, np.ones_like(self.plan), paths)

    def shares_after(self, move: Move, paths: np.ndarray) -> np.ndarray:
        return self._shares_with(move.leg, self._moved(move), paths)

    def effect(self, move: Move) -> Effect:
        return self.effect_of_trucks(move.leg, self._moved(move))

    def effect_of_trucks(self, legs: int | np.ndarray, trucks: np.ndarray) -> Effect:
        """Of giving each of the legs these departures in place of its own."""
        paths = self.paths_over(legs)
        return self.effect_of_shares(paths, self._shares_with(legs, trucks, paths))

    def effect_of_shares(self, paths: np.ndarray, shares: np.ndarray) -> Effect:
        return self._effect(*self._reassigned(paths, shares))

    def _effect(self, near: np.ndarray, new: np.ndarray, served: np.ndarray) -> Effect:
        change = served @ new - self.served[near] @ self.shares[near]
        return Effect(float(change[1]), float(change @ self.weights))

    def make(self, move: Move) -> None:
        self._set_trucks(move.leg, self._moved(move))
        self._update(self.paths_over(move.leg))

    def replace_trucks(self, leg: int, trucks: np.ndarray, paths: np.ndarray) -> Effect:
        """Only these paths are scored again."""
        self._set_trucks(leg, trucks)
        return self._update(paths)

    def set_cutoffs(self, cutoff: np.ndarray, paths: np.ndarray) -> None:
        """Only these paths are scored again."""
        self.network = replace(self.network, nodes=replace(self.network.nodes, cutoff=cutoff))
        self._update(paths)

    def movable(self) -> tuple[np.ndarray, np.ndarray]:
        """The leg and slot of each truck, in order, and then a spare for each leg with room for one."""
        leg, slot = trucks_of(self.plan)
        with_spare = np.flatnonzero(np.bincount(leg, minlength=self.network.n_legs) < self.network.legs.waves)
        return np.append(leg, with_spare), np.append(slot, np.full(len(with_spare), SPARE))

    def _update(self, paths: np.ndarray) -> Effect:
        near, shares, served = self._reassigned(paths, self.shares_of(paths))
        effect = self._effect(near, shares, served)
        self.shares[near], self.served[near] = shares, served
        return effect

    def _reassigned(self, paths: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """All paths to the stations that these new shares concern, with their shares and their demand."""
        groups, differs = self.groups, (shares != self.shares[paths]).any(axis=1)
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

    def _shares_with(self, legs: int | np.ndarray, trucks: np.ndarray, paths: np.ndarray) -> np.ndarray:
        present = self.plan[legs].copy()
        self._set_trucks(legs, trucks)
        shares = self.shares_of(paths)
        self._set_trucks(legs, present)
        return shares

    def _set_trucks(self, legs: int | np.ndarray, trucks: np.ndarray) -> None:
        self.plan[legs], self.wait[legs] = trucks, _waits(np.atleast_2d(trucks)).reshape(trucks.shape)

    def _moved(self, move: Move) -> np.ndarray:
        trucks = self.plan[move.leg].copy()
        if move.old != SPARE:
            trucks[move.old] = False
        trucks[move.new] = True
        return trucks


def _waits(plan: Plan) -> np.ndarray:
    wait = np.ascontiguousarray(waits(plan))
    wait[~plan.any(axis=1)] = NEVER
    return wait
