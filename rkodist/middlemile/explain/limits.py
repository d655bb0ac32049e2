"""Which rule forbids which slot to a truck, while all other trucks stay."""

from __future__ import annotations

import copy

import numpy as np

from rkodist.middlemile.clock import DAY, HOUR, clock_time
from rkodist.middlemile.explain.study import SPARE, Move
from rkodist.middlemile.explain.wording import counted, span, windows
from rkodist.middlemile.labor import TOLERANCE, sort_shifts
from rkodist.middlemile.network import INBOUND, NO_LIMIT, OUTBOUND, SIDES, Network
from rkodist.middlemile.plan import Plan, trucks_of
from rkodist.middlemile.rules import dock_load

KINDS = OUT_HOURS, IN_HOURS, OUT_DOCK, IN_DOCK, SPACING, LABOR, PINNED = tuple(1 << bit for bit in range(7))
HOURS, DOCKS = (OUT_HOURS, IN_HOURS), (OUT_DOCK, IN_DOCK)  # by side
SLOTS = np.arange(DAY)
_APART = np.minimum((SLOTS[:, None] - SLOTS) % DAY, (SLOTS - SLOTS[:, None]) % DAY).astype(np.int8)
_LATER = (SLOTS[:, None] + SLOTS) % DAY


class Limits:
    def __init__(self, network: Network, plan: Plan, pinned: Plan) -> None:
        self.network, self.plan, self.pinned = network, plan, pinned
        self.nodes, self.shifts = network.nodes, sort_shifts(network)
        self.load = dock_load(network, plan).astype(np.int16)
        self.count_packages()

    def count_packages(self) -> None:
        self.ready = np.zeros_like(self.shifts.capacity)
        self._add_packages(*trucks_of(self.plan), 1)

    def copy(self) -> Limits:
        other = copy.copy(self)
        other.plan, other.load, other.ready = self.plan.copy(), self.load.copy(), self.ready.copy()
        return other

    def make(self, move: Move) -> None:
        legs, leg = self.network.legs, move.leg
        for slot, count in (move.old, -1), (move.new, 1):
            if slot != SPARE:
                self.plan[leg, slot] = count > 0
                self.load[legs.origin[leg], OUTBOUND, slot] += count
                self.load[legs.destination[leg], INBOUND, (slot + legs.transit[leg]) % DAY] += count
                self._add_packages(np.array([leg]), np.array([slot]), count)

    def blocks(self, leg: np.ndarray, old: np.ndarray) -> np.ndarray:
        """For each truck and departure, the kinds of limit in the way, as bits."""
        legs, nodes, real = self.network.legs, self.nodes, np.flatnonzero(old != SPARE)
        found = np.zeros((len(leg), DAY), np.uint8)
        ends = (legs.origin[leg], np.zeros_like(leg)), (legs.destination[leg], legs.transit[leg] % DAY)
        for side, (node, later) in enumerate(ends):
            load = self.load[node, side]
            load[real, (old + later)[real] % DAY] -= 1
            full = (load >= nodes.per_slot[node, side, None]) | (
                _busiest_hour(load) >= nodes.per_hour[node, side, None]
            )
            here = full * np.uint8(DOCKS[side]) | ~nodes.hours[node, side] * np.uint8(HOURS[side])
            found |= np.take_along_axis(here, _LATER[later], axis=1) if side == INBOUND else here
        others = self.plan[leg]
        others[real, old[real]] = False
        row, slot = trucks_of(others)
        near = _APART[slot] < np.maximum(nodes.spacing[legs.origin[leg[row]], None], 1)
        close, at = trucks_of(near)
        found[row[close], at] |= SPACING
        sorted_here = np.flatnonzero(self.shifts.row_of_leg[leg] >= 0)
        found[sorted_here] |= self._overloads(leg[sorted_here], old[sorted_here]) * np.uint8(LABOR)
        found[real[self.pinned[leg[real], old[real]]]] |= PINNED
        return found

    def reasons(self, move: Move) -> list[str]:
        found = self.blocks(np.array([move.leg]), np.array([move.old]))[0, move.new]
        return [self._reason(kind, move) for kind in KINDS if found & kind]

    def _reason(self, kind: int, move: Move) -> str:
        legs, nodes = self.network.legs, self.nodes
        side = INBOUND if kind in (IN_HOURS, IN_DOCK, LABOR) else OUTBOUND
        node = (legs.origin, legs.destination)[side][move.leg]
        name, time = nodes.names[node], clock_time(move.new + side * legs.transit[move.leg])
        if kind in HOURS:
            return f"{time} is outside the {SIDES[side]} hours of {name} ({windows(nodes.hours[node, side])})"
        if kind in DOCKS:
            limit = dock_limit(nodes.per_slot[node, side], nodes.per_hour[node, side])
            return f"the {SIDES[side]} dock of {name} is full at {time} ({limit})"
        if kind == SPACING:
            return f"another truck on the leg is within the spacing of {name} ({span(nodes.spacing[node])})"
        if kind == LABOR:
            shift = windows(nodes.working[node])
            return f"the sort shift of {name} ({shift}) lacks the labor for an arrival at {time}"
        return "the truck is pinned"

    def _overloads(self, leg: np.ndarray, old: np.ndarray) -> np.ndarray:
        shifts, row = self.shifts, self.shifts.row_of_leg[leg]
        offset = shifts.ready_offset(row[:, None], SLOTS + self.network.legs.transit[leg, None])
        waiting = self.ready[row, ::-1].cumsum(axis=1)[:, ::-1]
        excess = waiting + shifts.leg_volume[leg, None] - shifts.capacity[row]
        # A move adds work only to the slots after those in which the truck's packages wait already.
        present = np.where(old == SPARE, -1, offset[np.arange(len(leg)), old])
        over = (excess > TOLERANCE * shifts.volume[row, None]) & (np.arange(DAY + 1) > present[:, None])
        return over.any(axis=1)[:, None] & (offset >= over.argmax(axis=1)[:, None])

    def _add_packages(self, leg: np.ndarray, slot: np.ndarray, count: int) -> None:
        shifts, applies = self.shifts, self.shifts.row_of_leg[leg] >= 0
        leg, row = leg[applies], shifts.row_of_leg[leg[applies]]
        offset = shifts.ready_offset(row, slot[applies] + self.network.legs.transit[leg])
        np.add.at(self.ready, (row, offset), count * shifts.leg_volume[leg])


def dock_limit(per_slot: int, per_hour: int) -> str:
    limits = (per_slot, "a slot"), (per_hour, "an hour")
    return ", ".join(f"{counted(most, 'truck')} {period}" for most, period in limits if most < NO_LIMIT)


def _busiest_hour(load: np.ndarray) -> np.ndarray:
    """The most trucks in any hour that holds each slot."""
    around = np.concatenate([load[:, 1 - HOUR :], load, load[:, : HOUR - 1]], axis=1)
    hourly = np.add.reduce([around[:, at : at + DAY + HOUR - 1] for at in range(HOUR)], dtype=load.dtype)
    return np.maximum.reduce([hourly[:, at : at + DAY] for at in range(HOUR)])
