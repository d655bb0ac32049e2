"""Relaxes each kind of limit at a node by one step, and describes that step."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.explain.limits import DOCKS, HOURS, SlotLimits, side_of
from rkodist.middlemile.explain.wording import cutoff_time, dock_limit, windows
from rkodist.middlemile.model.clock import DAY, HOUR
from rkodist.middlemile.model.labor import SortShifts
from rkodist.middlemile.model.network import INBOUND, NO_LIMIT, SIDES

CUTOFF = 0  # a further kind of limit, on the inbound side
RELAXABLE_KINDS = (*DOCKS, *HOURS, CUTOFF)
EXTENSION = HOUR


class Relaxation(NamedTuple):
    """The name of a limit, and its value as text before and after it is relaxed."""

    limit: str
    now: str
    relaxed: str


def relax(limits: SlotLimits, kind: int, where: np.ndarray) -> SlotLimits:
    """Return a copy of the limits in which one kind is a step looser at these nodes."""
    relaxed = limits.copy()
    nodes = limits.nodes
    side = side_of(kind)
    if kind in DOCKS:
        relaxed.nodes = replace(nodes, per_slot=nodes.per_slot.copy(), per_hour=nodes.per_hour.copy())
        for most in relaxed.nodes.per_slot, relaxed.nodes.per_hour:
            most[where, side] = np.minimum(most[where, side] + 1, NO_LIMIT)
    elif kind in HOURS:
        relaxed.nodes = replace(nodes, hours=nodes.hours.copy())
        for shift in range(-EXTENSION, EXTENSION + 1):
            relaxed.nodes.hours[where, side] |= np.roll(nodes.hours[where, side], shift, axis=-1)
    else:
        _delay_cutoffs(relaxed, where)
    return relaxed


def describe(limits: SlotLimits, relaxed: SlotLimits, kind: int, node: int) -> Relaxation:
    """Return the name of a node's relaxed limit, and its values before and after."""
    side = side_of(kind)
    both = (limits.nodes, relaxed.nodes)
    if kind in DOCKS:
        docks = (dock_limit(nodes.per_slot[node, side], nodes.per_hour[node, side]) for nodes in both)
        return Relaxation(f"{SIDES[side]} dock", *docks)
    if kind in HOURS:
        return Relaxation(f"{SIDES[side]} hours", *(windows(nodes.hours[node, side]) for nodes in both))
    return Relaxation("cutoff", *(cutoff_time(nodes.cutoff[node]) for nodes in both))


def _delay_cutoffs(relaxed: SlotLimits, where: np.ndarray) -> None:
    """Make these stations' cutoffs later, and extend their inbound hours and sort shifts to match.

    A later cutoff is no use unless the station also takes trucks and sorts for that much longer.
    """
    nodes = relaxed.nodes
    shifts = relaxed.shifts
    extension = np.zeros_like(nodes.cutoff)
    extension[where] = np.minimum(EXTENSION, DAY - nodes.cutoff[where])
    hours = nodes.hours.copy()
    for step in range(1, EXTENSION + 1):
        node = np.flatnonzero(extension >= step)
        hours[node, INBOUND, (nodes.cutoff[node] - nodes.processing[node] + step) % DAY] = True
    relaxed.nodes = replace(nodes, cutoff=nodes.cutoff + extension, hours=hours)
    relaxed.shifts = _lengthened(shifts, extension[shifts.station])
    relaxed.count_packages()


def _lengthened(shifts: SortShifts, extension: np.ndarray) -> SortShifts:
    """Return the shifts with `extension` more slots of work at their ends, as far as those fit into a day."""
    row = np.flatnonzero(extension)
    capacity = shifts.capacity.copy()
    last_arrival = shifts.last_arrival.copy()
    rate = -np.diff(capacity[row], axis=1).min(axis=1)
    end = np.maximum((capacity[row] > 0).sum(axis=1), last_arrival[row])
    more = np.minimum(extension[row], DAY - end)
    capacity[row] += rate[:, None] * np.clip((end + more)[:, None] - np.arange(DAY + 1), 0, more[:, None])
    last_arrival[row] += more
    return replace(shifts, capacity=capacity, last_arrival=last_arrival)
