"""The six rules and the planner's terms, on the free legs. Fixed trucks use up part of each limit."""

from collections.abc import Iterator

import numpy as np
from ortools.sat.python.cp_model import LinearExpr

from rkodist.middlemile.clock import DAY, HOUR
from rkodist.middlemile.labor import TOLERANCE
from rkodist.middlemile.network import INBOUND, OUTBOUND
from rkodist.middlemile.rules import hourly_load
from rkodist_cp.variables import Variables

# A station's volume in integer units. One unit is well under the rule's own tolerance.
LABOR_UNITS = 2**34


def add_constraints(variables: Variables) -> None:
    for rule in (shift, slot_capacity, rolling_capacity, spacing, waves, labor, pins, service, max_changes):
        rule(variables)


def shift(variables: Variables) -> None:
    closed = ~variables.task.network.open_slots[variables.leg, variables.slot]
    _at_most(variables, np.flatnonzero(closed), 0)


def slot_capacity(variables: Variables) -> None:
    for node, side, trucks, slots, fixed in _docks(variables):
        room = variables.task.network.nodes.per_slot[node, side] - fixed
        for slot in np.flatnonzero(np.bincount(slots, minlength=DAY) > room):
            _at_most(variables, trucks[slots == slot], room[slot])


def rolling_capacity(variables: Variables) -> None:
    for node, side, trucks, slots, fixed in _docks(variables):
        room = variables.task.network.nodes.per_hour[node, side] - hourly_load(fixed)
        for first in np.flatnonzero(hourly_load(np.bincount(slots, minlength=DAY)) > room):
            _at_most(variables, trucks[(slots - first) % DAY < HOUR], room[first])


def spacing(variables: Variables) -> None:
    network = variables.task.network
    for leg, trucks in variables.of_leg.items():
        least = network.nodes.spacing[network.legs.origin[leg]]
        if least > 1 and network.legs.waves[leg] > 1:
            slots = variables.slot[trucks.start : trucks.stop]
            for close in (slots - slots[:, None]) % DAY < least:
                _at_most(variables, trucks.start + np.flatnonzero(close), 1)


def waves(variables: Variables) -> None:
    for leg, trucks in variables.of_leg.items():
        _at_most(variables, trucks, variables.task.network.legs.waves[leg])


def labor(variables: Variables) -> None:
    """What is ready from any slot of the shift on has to fit into the rest of the shift."""
    task, shifts = variables.task, variables.task.shifts
    transit, row_of_truck = task.network.legs.transit, shifts.row_of_leg[variables.leg]
    for row in np.unique(row_of_truck[row_of_truck >= 0]):
        fixed_legs = [
            leg for leg in task.legs_at[INBOUND][shifts.station[row]] if leg not in variables.of_leg
        ]
        index, slot = np.nonzero(variables.standing.plan[fixed_legs])
        leg = np.array(fixed_legs, int)[index]
        fixed = np.bincount(shifts.ready_offset(row, slot + transit[leg]), shifts.leg_volume[leg], DAY + 1)
        room = shifts.capacity[row] + TOLERANCE * shifts.volume[row] - fixed[::-1].cumsum()[::-1]

        trucks = np.flatnonzero(row_of_truck == row)
        leg = variables.leg[trucks]
        ready = shifts.ready_offset(row, variables.slot[trucks] + transit[leg])
        offsets = np.unique(ready)
        # Between two offsets the same trucks count, so only the least room there matters.
        least_room = np.minimum.reduceat(room[: offsets[-1] + 1], np.concatenate([[0], offsets[:-1] + 1]))
        # Rounding loads down cuts off no feasible plan, which keeps the bound valid.
        scale = LABOR_UNITS / shifts.volume[row]
        load = (shifts.leg_volume[leg] * scale).astype(np.int64)
        for offset, packages in zip(offsets, least_room, strict=True):
            late = ready >= offset
            if shifts.leg_volume[np.unique(leg[late])].sum() > packages:
                total = LinearExpr.weighted_sum(variables.some(trucks[late]), load[late].tolist())
                variables.model.add(total <= int(np.ceil(packages * scale)))


def pins(variables: Variables) -> None:
    pinned = variables.task.pinned[variables.leg, variables.slot]
    if pinned.any():
        variables.model.add_bool_and(variables.some(np.flatnonzero(pinned)))


def service(variables: Variables) -> None:
    for leg in variables.legs[variables.required].tolist():
        variables.model.add_bool_or(variables.some(variables.of_leg[leg]))


def max_changes(variables: Variables) -> None:
    home, cap = variables.task.home, variables.task.terms.max_changes
    if home is None or cap is None:
        return
    at_home, changes = home[variables.leg, variables.slot], []
    for leg, trucks in variables.of_leg.items():
        changed = variables.new_boolean(bool((home[leg] != variables.standing.plan[leg]).any()))
        changes.append(changed)
        if at_home[trucks.start : trucks.stop].sum() < home[leg].sum():
            variables.model.add_bool_or([changed])
        as_before = [
            variables.trucks[truck] if at_home[truck] else ~variables.trucks[truck] for truck in trucks
        ]
        variables.model.add_bool_and(as_before).only_enforce_if(~changed)
    elsewhere = len(np.setdiff1d(variables.standing.changed, variables.legs))
    variables.model.add(LinearExpr.sum(changes) <= cap - elsewhere)


def _docks(variables: Variables) -> Iterator[tuple[int, int, np.ndarray, np.ndarray, np.ndarray]]:
    """Each dock of the free legs: node, side, trucks, their slots there, and the fixed load."""
    legs, leg = variables.task.network.legs, variables.leg
    ends = (
        (OUTBOUND, legs.origin[leg], variables.slot),
        (INBOUND, legs.destination[leg], (variables.slot + legs.transit[leg]) % DAY),
    )
    for side, nodes, slots in ends:
        for node in np.unique(nodes).tolist():
            trucks = np.flatnonzero(nodes == node)
            own = np.bincount(slots[trucks[variables.running[trucks]]], minlength=DAY)
            yield node, side, trucks, slots[trucks], variables.standing.load[node, side] - own


def _at_most(variables: Variables, trucks: np.ndarray | range, limit: int) -> None:
    if len(trucks) <= limit:
        return
    if limit == 1:
        variables.model.add_at_most_one(variables.some(trucks))
    else:
        variables.model.add(LinearExpr.sum(variables.some(trucks)) <= int(limit))
