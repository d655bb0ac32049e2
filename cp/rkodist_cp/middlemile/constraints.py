"""The six rules and the side constraints, on the free legs. Fixed trucks use up part of each limit."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from ortools.sat.python.cp_model import LinearExpr

from rkodist.middlemile.model.clock import DAY, HOUR
from rkodist.middlemile.model.labor import TOLERANCE, from_each_slot_on
from rkodist.middlemile.model.loads import least_leg_costs, truck_loads
from rkodist.middlemile.model.network import INBOUND, OUTBOUND
from rkodist_cp.middlemile.variables import Variables

# The integer units into which a station's volume is divided. One unit is well under the rule's own tolerance.
LABOR_UNITS = 2**34
# The integer units into which the cap on cost is divided.
COST_UNITS = 2**30


def add_constraints(variables: Variables) -> None:
    """Add every rule and side constraint to the model."""
    for rule in (
        shift,
        slot_capacity,
        rolling_capacity,
        spacing,
        waves,
        labor,
        pins,
        service,
        max_changes,
        max_trucks,
        max_cost,
    ):
        rule(variables)


def shift(variables: Variables) -> None:
    """Forbid trucks in the slots that are not open to their leg."""
    closed = ~variables.task.network.open_slots[variables.leg, variables.slot]
    _at_most(variables, np.flatnonzero(closed), 0)


def slot_capacity(variables: Variables) -> None:
    """Limit the trucks at each dock in one slot."""
    _limit_docks(variables, variables.task.network.nodes.per_slot, 1)


def rolling_capacity(variables: Variables) -> None:
    """Limit the trucks at each dock in any hour."""
    _limit_docks(variables, variables.task.network.nodes.per_hour, HOUR)


def spacing(variables: Variables) -> None:
    """Keep the trucks of a leg at least its origin's spacing apart."""
    network = variables.task.network
    for leg, trucks in variables.of_leg.items():
        least = network.nodes.spacing[network.legs.origin[leg]]
        if least > 1 and network.legs.waves[leg] > 1:
            slots = variables.slot[trucks.start : trucks.stop]
            for close in (slots - slots[:, None]) % DAY < least:
                _at_most(variables, trucks.start + np.flatnonzero(close), 1)


def waves(variables: Variables) -> None:
    """Limit the trucks of each leg to its number of waves."""
    for leg, trucks in variables.of_leg.items():
        _at_most(variables, trucks, variables.task.network.legs.waves[leg])


def labor(variables: Variables) -> None:
    """Require that the packages which are ready at or after any slot can be sorted in the rest of the shift."""
    shifts = variables.task.shifts
    lags = variables.task.network.leg_lag
    row_of_truck = shifts.row_of_leg[variables.leg]
    for row in np.unique(row_of_truck[row_of_truck >= 0]):
        room = _sorting_room(variables, row)
        trucks = np.flatnonzero(row_of_truck == row)
        leg = variables.leg[trucks]
        ready = shifts.ready_offset(row, variables.slot[trucks] + lags[leg])
        offsets = np.unique(ready)
        # Between two offsets the same trucks count, so only the least room there matters.
        least_room = np.minimum.reduceat(room[: offsets[-1] + 1], np.concatenate([[0], offsets[:-1] + 1]))
        # Rounding loads down cuts off no feasible plan, which keeps the bound valid.
        scale = LABOR_UNITS / shifts.volume[row]
        load = (shifts.leg_volume[leg] * scale).astype(np.int64)
        for offset, packages in zip(offsets, least_room, strict=True):
            late = ready >= offset
            if shifts.leg_volume[np.unique(leg[late])].sum() > packages:
                total = LinearExpr.weighted_sum(variables.select(trucks[late]), load[late].tolist())
                variables.model.add(total <= int(np.ceil(packages * scale)))


def pins(variables: Variables) -> None:
    """Require every pinned truck to run."""
    pinned = variables.task.pinned[variables.leg, variables.slot]
    if pinned.any():
        variables.model.add_bool_and(variables.select(np.flatnonzero(pinned)))


def service(variables: Variables) -> None:
    """Require at least one truck on each leg that may not stay empty."""
    for leg in variables.legs[variables.required].tolist():
        variables.model.add_bool_or(variables.select(variables.of_leg[leg]))


def max_changes(variables: Variables) -> None:
    """Cap the number of legs whose trucks differ from those of the start plan."""
    start = variables.task.start
    cap = variables.task.constraints.max_changes
    if start is None or cap is None:
        return
    in_start = start[variables.leg, variables.slot]
    changes = []
    for leg, trucks in variables.of_leg.items():
        changed = variables.new_boolean(bool((start[leg] != variables.incumbent.plan[leg]).any()))
        changes.append(changed)
        if in_start[trucks.start : trucks.stop].sum() < start[leg].sum():
            variables.model.add_bool_or([changed])
        as_before = [
            variables.trucks[truck] if in_start[truck] else ~variables.trucks[truck] for truck in trucks
        ]
        variables.model.add_bool_and(as_before).only_enforce_if(~changed)
    elsewhere = len(np.setdiff1d(variables.incumbent.changed, variables.legs))
    variables.model.add(LinearExpr.sum(changes) <= cap - elsewhere)


def max_trucks(variables: Variables) -> None:
    """Cap the number of trucks in the whole plan."""
    if (cap := variables.task.constraints.max_trucks) is not None:
        elsewhere = int(variables.incumbent.plan.sum() - variables.running.sum())
        variables.model.add(LinearExpr.sum(variables.trucks) <= cap - elsewhere)


def max_cost(variables: Variables) -> None:
    """Cap the cost, with each truck at the mean cost of those that its leg has now.

    That is exact only on legs with one wave, so the plan that comes back is checked against the true cost.
    """
    task = variables.task
    if (cap := task.constraints.max_cost) is None:
        return
    network = task.network
    loads = truck_loads(network, variables.incumbent.plan)
    trucks = np.bincount(loads.leg, minlength=network.n_legs)
    mean = np.bincount(loads.leg, loads.cost, network.n_legs) / np.maximum(trucks, 1)
    cost = np.where(trucks > 0, mean, least_leg_costs(network, np.ones_like(trucks)))[variables.leg]
    # A truck that alone costs more than the cap need not be counted in full, which keeps the numbers small.
    units = (np.minimum(cost / cap, 2) * COST_UNITS).astype(np.int64)
    room = max(0, round((1 - loads.cost.sum() / cap) * COST_UNITS)) + int(units[variables.running].sum())
    variables.model.add(LinearExpr.weighted_sum(variables.trucks, units.tolist()) <= room)


def _sorting_room(variables: Variables, row: int) -> np.ndarray:
    """Return how many packages a station can sort from each slot of its shift on, beside those of the fixed legs."""
    task = variables.task
    shifts = variables.task.shifts
    fixed_legs = np.setdiff1d(task.legs_at[INBOUND][shifts.station[row]], variables.legs)
    index, slot = np.nonzero(variables.incumbent.plan[fixed_legs])
    leg = fixed_legs[index]
    ready = shifts.ready_offset(row, slot + task.network.leg_lag[leg])
    fixed = np.bincount(ready, shifts.leg_volume[leg], DAY + 1)
    return shifts.capacity[row] + TOLERANCE * shifts.volume[row] - from_each_slot_on(fixed)


def _limit_docks(variables: Variables, limits: np.ndarray, width: int) -> None:
    """Keep every dock within its limit over any `width` slots in a row."""
    network = variables.task.network
    leg = variables.leg
    legs = network.legs
    window = (np.arange(DAY)[:, None] + np.arange(width)) % DAY
    for side, end, lag in (OUTBOUND, legs.origin, 0), (INBOUND, legs.destination, network.leg_lag[leg]):
        nodes, dock = np.unique(end[leg], return_inverse=True)
        slot = (variables.slot + lag) % DAY
        cell = dock * DAY + slot
        cells = len(nodes) * DAY
        offered = np.bincount(cell, minlength=cells).reshape(-1, DAY)
        own = np.bincount(cell[variables.running], minlength=cells).reshape(-1, DAY)
        room = limits[nodes, side, None] - (variables.incumbent.load[nodes, side] - own)[:, window].sum(
            axis=2
        )
        binding = offered[:, window].sum(axis=2) > room
        # A window is redundant if the next one holds all of its trucks and has no more room.
        binding &= (offered > 0) | (np.roll(room, -1, axis=1) > room)
        trucks: dict[int, list[int]] = defaultdict(list)
        for truck, place in enumerate(cell.tolist()):
            trucks[place].append(truck)
        row, first = np.nonzero(binding)
        windows = row[:, None] * DAY + window[first]
        for places, limit in zip(windows.tolist(), room[binding].tolist(), strict=True):
            _at_most(variables, [truck for place in places for truck in trucks[place]], limit)


def _at_most(variables: Variables, trucks: np.ndarray | Sequence[int], limit: int) -> None:
    if len(trucks) <= limit:
        return
    if limit == 1:
        variables.model.add_at_most_one(variables.select(trucks))
    else:
        variables.model.add(LinearExpr.sum(variables.select(trucks)) <= int(limit))
