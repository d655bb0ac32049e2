"""A plan whose trucks can be moved one at a time, with the exact effect of each move."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, Weights, covered_share, lead_value, waits
from rkodist.middlemile.model.groups import demand_groups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan, trucks_of
from rkodist.middlemile.model.ragged import spans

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
    def __init__(
        self, network: Network, plan: Plan, weights: Weights = DEFAULT_WEIGHTS, pinned: Plan | None = None
    ) -> None:
        self.network, self.plan, self.weights = network, plan, weights
        self.pinned = np.zeros_like(plan) if pinned is None else pinned
        self.groups = groups = demand_groups(network)
        self.cutoff = network.nodes.cutoff
        self.wait = _waits(plan)
        self.lead = self.leads(np.arange(network.n_paths))
        # Groups come station by station, so each station has one stretch of them.
        self.group_station = network.path_station[groups.paths[groups.offsets[:-1]]]
        self.first_group = np.searchsorted(self.group_station, np.arange(network.n_nodes + 1))
        self._path_of_entry = network.paths.path_of_entry
        self.next_day_by_station = self.by_station(self.next_day(self.lead))  # before any move

    def copy(self) -> Study:
        other = copy.copy(self)
        other.plan, other.wait, other.lead = self.plan.copy(), self.wait.copy(), self.lead.copy()
        return other

    def next_day(self, lead: np.ndarray) -> np.ndarray:
        return covered_share(self.network, lead, 1)

    def by_station(self, share: np.ndarray) -> np.ndarray:
        """By node, the part of the network's orders that it gets when each path covers this share."""
        groups, n_nodes = self.groups, self.network.n_nodes
        best = np.maximum.reduceat(share[groups.paths], groups.offsets[:-1])
        own = np.bincount(self.network.path_station, groups.own * share, n_nodes)
        return own + np.bincount(self.group_station, groups.weight * best, n_nodes)

    def paths_over(self, leg: int) -> np.ndarray:
        return np.unique(self._path_of_entry[self.network.paths.legs == leg])

    def leads(self, paths: np.ndarray) -> np.ndarray:
        network, lead = self.network, np.zeros(len(paths), int)
        row, time = np.arange(len(paths)), self.cutoff[network.path_station[paths]]
        start, entry = network.paths.offsets[paths], network.paths.offsets[paths + 1] - 1
        while len(row):
            leg, first = network.paths.legs[entry], entry == start
            deadline = time - network.leg_delay[leg]
            np.minimum(deadline, network.last_start[paths[row]], out=deadline, where=first)
            time = deadline - self.wait[leg, deadline % DAY]
            lead[row] = network.nodes.processing[network.legs.origin[leg]] - time
            row, time, start, entry = row[~first], time[~first], start[~first], entry[~first] - 1
        return lead - network.path_shift[paths]

    def leads_after(self, move: Move, paths: np.ndarray) -> np.ndarray:
        present = self.wait[move.leg].copy()
        self.wait[move.leg] = _waits(self._moved(move)[None])[0]
        lead = self.leads(paths)
        self.wait[move.leg] = present
        return lead

    def effect(self, move: Move) -> Effect:
        paths = self.paths_over(move.leg)
        return self.effect_of_leads(paths, self.leads_after(move, paths))

    def effect_of_leads(self, paths: np.ndarray, lead: np.ndarray) -> Effect:
        groups, differs = self.groups, lead != self.lead[paths]
        paths, new = paths[differs], lead[differs]
        old, stations = self.lead[paths], np.unique(self.network.path_station[paths])
        touched, _ = spans(self.first_group, stations)
        after = self.lead.copy()
        after[paths] = new
        best_old, best_new = self._best_leads(touched, self.lead, after)
        weight = np.append(groups.own[paths], groups.weight[touched])
        old, new = np.append(old, best_old), np.append(new, best_new)
        weight, old, new = weight[old != new], old[old != new], new[old != new]
        value = lead_value(self.network, new, self.weights) - lead_value(self.network, old, self.weights)
        return Effect(float(weight @ (self.next_day(new) - self.next_day(old))), float(weight @ value))

    def make(self, move: Move) -> None:
        paths = self.paths_over(move.leg)
        self.plan[move.leg] = self._moved(move)
        self.wait[move.leg] = _waits(self.plan[move.leg][None])[0]
        self.lead[paths] = self.leads(paths)

    def movable(self) -> tuple[np.ndarray, np.ndarray]:
        """The leg and slot of each truck, in order, and then a spare for each leg with room for one."""
        leg, slot = trucks_of(self.plan)
        with_spare = np.flatnonzero(np.bincount(leg, minlength=self.network.n_legs) < self.network.legs.waves)
        return np.append(leg, with_spare), np.append(slot, np.full(len(with_spare), SPARE))

    def _best_leads(self, touched: np.ndarray, *leads: np.ndarray) -> list[np.ndarray]:
        position, group = spans(self.groups.offsets, touched)
        members, starts = self.groups.paths[position], np.searchsorted(group, np.arange(len(touched)))
        return [np.minimum.reduceat(lead[members], starts) for lead in leads]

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
