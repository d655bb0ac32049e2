"""The six rules, with the place and time of each violation. This shares no code with the kernels."""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.model.clock import DAY, HOUR, SLOT_MINUTES, clock_time, clock_times
from rkodist.middlemile.model.labor import TOLERANCE, from_each_slot_on, sort_shifts
from rkodist.middlemile.model.network import INBOUND, OUTBOUND, SIDES, Network
from rkodist.middlemile.model.plan import Plan, trucks_of


class Violation(NamedTuple):
    """One broken rule, with its place, its time and a description."""

    rule: str
    where: str
    when: str
    what: str


def violations(network: Network, plan: Plan) -> list[Violation]:
    """Return all of the plan's violations, rule by rule."""
    rules = (_shift, _slot_capacity, _rolling_capacity, _spacing, _waves, _labor)
    return [violation for rule in rules for violation in rule(network, plan)]


def truck_ends(network: Network, plan: Plan) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
    """Yield for each side: the side, and every truck's leg, its node on that side, and its slot there."""
    leg, slot = trucks_of(plan)
    yield OUTBOUND, leg, network.legs.origin[leg], slot
    yield INBOUND, leg, network.legs.destination[leg], (slot + network.leg_lag[leg]) % DAY


def dock_load(network: Network, plan: Plan) -> np.ndarray:
    """Return the number of trucks by node, side and slot."""
    load = np.zeros((network.n_nodes, len(SIDES), DAY), np.int32)
    for side, _, node, slot in truck_ends(network, plan):
        np.add.at(load[:, side], (node, slot), 1)
    return load


def hourly_load(load: np.ndarray) -> np.ndarray:
    """Return the number of trucks in the hour that starts at each slot."""
    return sum((np.roll(load, -later, axis=-1) for later in range(1, HOUR)), load)


def busiest_hour(hourly: np.ndarray) -> np.ndarray:
    """Return for each slot the highest load among the four rolling hours that contain it."""
    return reduce(np.maximum, (np.roll(hourly, earlier, axis=-1) for earlier in range(HOUR)))


def has_room(load: np.ndarray, per_slot: np.ndarray, per_hour: np.ndarray) -> np.ndarray:
    """Return by dock and slot whether the dock has room for one more truck."""
    return (load < per_slot[..., None]) & (busiest_hour(hourly_load(load)) < per_hour[..., None])


def _shift(network: Network, plan: Plan) -> Iterator[Violation]:
    for side, leg, node, slot in truck_ends(network, plan):
        for truck in np.flatnonzero(~network.nodes.hours[node, side, slot]):
            what = f"the truck on {network.leg_name(leg[truck])} is outside the {SIDES[side]} hours"
            yield Violation("shift", network.nodes.names[node[truck]], clock_time(slot[truck]), what)


def _slot_capacity(network: Network, plan: Plan) -> Iterator[Violation]:
    load = dock_load(network, plan)
    limit = network.nodes.per_slot
    for node, side, slot in np.argwhere(load > limit[..., None]):
        what = f"{load[node, side, slot]} {SIDES[side]} in one slot, and the limit is {limit[node, side]}"
        yield Violation("slot_capacity", network.nodes.names[node], clock_time(slot), what)


def _rolling_capacity(network: Network, plan: Plan) -> Iterator[Violation]:
    load = hourly_load(dock_load(network, plan))
    limit = network.nodes.per_hour
    for node, side, slot in np.argwhere(load > limit[..., None]):
        what = f"{load[node, side, slot]} {SIDES[side]} in one hour, and the limit is {limit[node, side]}"
        when = f"{clock_time(slot)}-{clock_time(slot + HOUR)}"
        yield Violation("rolling_capacity", network.nodes.names[node], when, what)


def _spacing(network: Network, plan: Plan) -> Iterator[Violation]:
    least = network.nodes.spacing[network.legs.origin]
    for leg in np.flatnonzero((plan.sum(axis=1) > 1) & (least > 1)):
        for first, second in combinations(plan[leg].nonzero()[0].tolist(), 2):
            if (gap := min(second - first, DAY - second + first)) < least[leg]:
                what = f"{gap * SLOT_MINUTES} minutes apart, and {least[leg] * SLOT_MINUTES} are needed"
                when = f"{clock_time(first)} and {clock_time(second)}"
                yield Violation("spacing", network.leg_name(leg), when, what)


def _waves(network: Network, plan: Plan) -> Iterator[Violation]:
    for leg in np.flatnonzero(plan.sum(axis=1) > network.legs.waves):
        when = clock_times(plan[leg], ", ")
        what = f"{plan[leg].sum()} trucks a day, and the limit is {network.legs.waves[leg]}"
        yield Violation("waves", network.leg_name(leg), when, what)


def _labor(network: Network, plan: Plan) -> Iterator[Violation]:
    shifts = sort_shifts(network)
    leg, slot = trucks_of(plan & (shifts.row_of_leg >= 0)[:, None])
    row = shifts.row_of_leg[leg]
    ready = np.zeros_like(shifts.capacity)
    offset = shifts.ready_offset(row, slot + network.leg_lag[leg])
    np.add.at(ready, (row, offset), shifts.leg_volume[leg])
    excess = from_each_slot_on(ready) - shifts.capacity
    for late in np.flatnonzero(excess.max(axis=1, initial=0) > TOLERANCE * shifts.volume):
        when = f"from {clock_time(shifts.start[late] + excess[late].argmax())}"
        what = f"more is ready than the rest of the shift can sort, which leaves {excess[late].max():.4g} packages"
        yield Violation("labor", network.nodes.names[shifts.station[late]], when, what)
