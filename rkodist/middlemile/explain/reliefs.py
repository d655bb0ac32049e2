"""One step of relief for each kind of limit at a node, in numbers and in words."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.explain.limits import DOCKS, HOURS, Limits, side_of
from rkodist.middlemile.explain.wording import cutoff_time, dock_limit, windows
from rkodist.middlemile.model.clock import DAY, HOUR
from rkodist.middlemile.model.labor import SortShifts
from rkodist.middlemile.model.network import INBOUND, NO_LIMIT, SIDES

CUTOFF = 0  # a further kind of limit, on the inbound side
RELIEVED_KINDS = (*DOCKS, *HOURS, CUTOFF)
GRACE = HOUR


class Relief(NamedTuple):
    limit: str
    now: str
    relieved: str


def relieved(limits: Limits, kind: int, where: np.ndarray) -> Limits:
    """A copy in which that kind of limit is one step looser at those nodes."""
    eased, nodes, side = limits.copy(), limits.nodes, side_of(kind)
    if kind in DOCKS:
        eased.nodes = replace(nodes, per_slot=nodes.per_slot.copy(), per_hour=nodes.per_hour.copy())
        for most in eased.nodes.per_slot, eased.nodes.per_hour:
            most[where, side] = np.minimum(most[where, side] + 1, NO_LIMIT)
    elif kind in HOURS:
        eased.nodes = replace(nodes, hours=nodes.hours.copy())
        for shift in range(-GRACE, GRACE + 1):
            eased.nodes.hours[where, side] |= np.roll(nodes.hours[where, side], shift, axis=-1)
    else:
        _put_off_cutoffs(eased, where)
    return eased


def describe(limits: Limits, eased: Limits, kind: int, node: int) -> Relief:
    side, both = side_of(kind), (limits.nodes, eased.nodes)
    if kind in DOCKS:
        docks = (dock_limit(nodes.per_slot[node, side], nodes.per_hour[node, side]) for nodes in both)
        return Relief(f"{SIDES[side]} dock", *docks)
    if kind in HOURS:
        return Relief(f"{SIDES[side]} hours", *(windows(nodes.hours[node, side]) for nodes in both))
    return Relief("cutoff", *(cutoff_time(nodes.cutoff[node]) for nodes in both))


def _put_off_cutoffs(eased: Limits, where: np.ndarray) -> None:
    """A later cutoff is no use unless the station also takes trucks and sorts for that much longer."""
    nodes, shifts = eased.nodes, eased.shifts
    grace = np.zeros_like(nodes.cutoff)
    grace[where] = np.minimum(GRACE, DAY - nodes.cutoff[where])
    hours = nodes.hours.copy()
    for step in range(1, GRACE + 1):
        node = np.flatnonzero(grace >= step)
        hours[node, INBOUND, (nodes.cutoff[node] - nodes.processing[node] + step) % DAY] = True
    eased.nodes = replace(nodes, cutoff=nodes.cutoff + grace, hours=hours)
    eased.shifts = _lengthened(shifts, grace[shifts.station])
    eased.count_packages()


def _lengthened(shifts: SortShifts, grace: np.ndarray) -> SortShifts:
    """Each shift with `grace` more slots of work at its end, as far as they fit into a day."""
    row = np.flatnonzero(grace)
    capacity, last_arrival = shifts.capacity.copy(), shifts.last_arrival.copy()
    rate = -np.diff(capacity[row], axis=1).min(axis=1)
    end = np.maximum((capacity[row] > 0).sum(axis=1), last_arrival[row])
    more = np.minimum(grace[row], DAY - end)
    capacity[row] += rate[:, None] * np.clip((end + more)[:, None] - np.arange(DAY + 1), 0, more[:, None])
    last_arrival[row] += more
    return replace(shifts, capacity=capacity, last_arrival=last_arrival)
