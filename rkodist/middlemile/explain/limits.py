"""The rules that keep a truck out of each slot, while all other trucks stay."""

from __future__ import annotations

import copy

import numpy as np

from rkodist.middlemile.explain.study import SPARE, Move
from rkodist.middlemile.explain.wording import dock_limit, span, windows
from rkodist.middlemile.model.clock import DAY, clock_time, slots_apart
from rkodist.middlemile.model.labor import TOLERANCE, from_each_slot_on, sort_shifts
from rkodist.middlemile.model.network import INBOUND, OUTBOUND, SIDES, Network
from rkodist.middlemile.model.plan import Plan, trucks_of
from rkodist.middlemile.model.rules import dock_load, has_room

KINDS = OUT_HOURS, IN_HOURS, OUT_DOCK, IN_DOCK, SPACING, LABOR, PINNED = tuple(1 << bit for bit in range(7))
HOURS, DOCKS = (OUT_HOURS, IN_HOURS), (OUT_DOCK, IN_DOCK)  # by side
SLOTS = np.arange(DAY)
_APART = slots_apart(SLOTS[:, None], SLOTS).astype(np.int8)
_LATER = (SLOTS[:, None] + SLOTS) % DAY


def side_of(kind: int) -> int:
    """Return the end of a leg at which a kind of limit applies."""
    return OUTBOUND if kind in (OUT_HOURS, OUT_DOCK, SPACING, PINNED) else INBOUND


class SlotLimits:
    """A plan's use of docks and labor, which tells what blocks the move of one truck."""

    def __init__(self, network: Network, plan: Plan, pinned: Plan) -> None:
        self.network = network
        self.plan = plan
        self.pinned = pinned
        self.nodes = network.nodes
        self.shifts = sort_shifts(network)
        self.load = dock_load(network, plan).astype(np.int16)
        self.count_packages()

    def count_packages(self) -> None:
        """Recount the packages that become ready in each slot of each sort shift."""
        self.ready = np.zeros_like(self.shifts.capacity)
        self._add_packages(*trucks_of(self.plan), 1)

    def copy(self) -> SlotLimits:
        other = copy.copy(self)
        other.plan = self.plan.copy()
        other.load = self.load.copy()
        other.ready = self.ready.copy()
        return other

    def make(self, move: Move) -> None:
        """Apply a move to the plan, the docks and the sort shifts."""
        legs = self.network.legs
        leg = move.leg
        for slot, count in (move.old, -1), (move.new, 1):
            if slot != SPARE:
                self.plan[leg, slot] = count > 0
                self.load[legs.origin[leg], OUTBOUND, slot] += count
                self.load[legs.destination[leg], INBOUND, (slot + self.network.leg_lag[leg]) % DAY] += count
                self._add_packages(np.array([leg]), np.array([slot]), count)

    def blocks(self, leg: np.ndarray, old: np.ndarray) -> np.ndarray:
        """Return for each truck and new departure the kinds of limit that block it, as bits."""
        found = self._at_docks(leg, old)
        found[self._too_close(leg, old)] |= SPACING
        has_shift = np.flatnonzero(self.shifts.row_of_leg[leg] >= 0)
        found[has_shift] |= self._overloads(leg[has_shift], old[has_shift]) * np.uint8(LABOR)
        found[(old != SPARE) & self.pinned[leg, old]] |= PINNED
        return found

    def reasons(self, move: Move) -> list[str]:
        """Return a phrase for each limit that blocks a move."""
        found = self.blocks(np.array([move.leg]), np.array([move.old]))[0, move.new]
        return [self._reason(kind, move) for kind in KINDS if found & kind]

    def _reason(self, kind: int, move: Move) -> str:
        legs = self.network.legs
        nodes = self.nodes
        side = side_of(kind)
        node = legs.ends[side][move.leg]
        lag = self.network.leg_lag[move.leg] if side == INBOUND else 0
        name = nodes.names[node]
        time = clock_time(move.new + lag)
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

    def _at_docks(self, leg: np.ndarray, old: np.ndarray) -> np.ndarray:
        """Return the bits of `blocks` for the hours and the docks at both ends."""
        legs = self.network.legs
        nodes = self.nodes
        running = np.flatnonzero(old != SPARE)
        found = np.zeros((len(leg), DAY), np.uint8)
        for side, lag in (OUTBOUND, np.zeros_like(leg)), (INBOUND, self.network.leg_lag[leg] % DAY):
            node = legs.ends[side][leg]
            load = self.load[node, side]
            load[running, (old + lag)[running] % DAY] -= 1
            full = ~has_room(load, nodes.per_slot[node, side], nodes.per_hour[node, side])
            here = full * np.uint8(DOCKS[side]) | ~nodes.hours[node, side] * np.uint8(HOURS[side])
            found |= np.take_along_axis(here, _LATER[lag], axis=1) if side == INBOUND else here
        return found

    def _too_close(self, leg: np.ndarray, old: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows and slots that are within the spacing of another truck on the leg."""
        others = self.plan[leg]
        running = np.flatnonzero(old != SPARE)
        others[running, old[running]] = False
        row, slot = trucks_of(others)
        spacing = np.maximum(self.nodes.spacing[self.network.legs.origin[leg[row]]], 1)
        other, near = trucks_of(_APART[slot] < spacing[:, None])
        return row[other], near

    def _overloads(self, leg: np.ndarray, old: np.ndarray) -> np.ndarray:
        """Return for each truck and new departure whether the station's shift would lack the labor for it."""
        shifts = self.shifts
        row = self.shifts.row_of_leg[leg]
        offset = shifts.ready_offset(row[:, None], SLOTS + self.network.leg_lag[leg, None])
        waiting = from_each_slot_on(self.ready[row])
        excess = waiting + shifts.leg_volume[leg, None] - shifts.capacity[row]
        # A move adds work only to the slots after those in which the truck's packages wait already.
        present = np.where(old == SPARE, -1, offset[np.arange(len(leg)), old])
        over = (excess > TOLERANCE * shifts.volume[row, None]) & (np.arange(DAY + 1) > present[:, None])
        return over.any(axis=1)[:, None] & (offset >= over.argmax(axis=1)[:, None])

    def _add_packages(self, leg: np.ndarray, slot: np.ndarray, count: int) -> None:
        shifts = self.shifts
        applies = self.shifts.row_of_leg[leg] >= 0
        leg, row = leg[applies], shifts.row_of_leg[leg[applies]]
        offset = shifts.ready_offset(row, slot[applies] + self.network.leg_lag[leg])
        np.add.at(self.ready, (row, offset), count * shifts.leg_volume[leg])
