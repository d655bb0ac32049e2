"""Domain reduction: removes the departure slots that are infeasible or dominated.

At least one best plan is left, whatever the demand, weights and objective. Pinned trucks are kept, and so are the
feasible trucks of the start plan if changes are capped or have a least gain.

A slot is infeasible if a truck there breaks a rule on its own or beside the pinned trucks. Where every leg must be
served, the other trucks into the station count against its labor too, each at its earliest.

A slot is dominated if, in every plan, its truck could move to a later slot that

1. still makes every cutoff and every possible onward departure that the earlier one makes,
2. is no harder on the station's labor, and
3. is free: either no dock or spacing limit can ever bind there, or there are more such slots than all other trucks
   together can block.

Such a move makes no path slower. It never passes a deadline, which is a slot that can be the last to make a connection
or a cutoff. So a series of moves ends, in a plan that is as good and uses no dominated slot.

With late trucks, the first condition has to hold for the planned time and for every time that the truck may take, so
that no path is slower whatever the delays. Each such time adds deadlines, and fewer slots are dominated. The infeasible
slots are the same, since they rest on the rules alone.
"""

from dataclasses import dataclass

import numpy as np

from rkodist.middlemile.model.clock import DAY, HOUR, slots_apart
from rkodist.middlemile.model.labor import TOLERANCE, SortShifts, sort_shifts
from rkodist.middlemile.model.network import INBOUND, OUTBOUND, Network
from rkodist.middlemile.model.plan import Plan, empty_plan
from rkodist.middlemile.model.rules import busiest_hour, dock_load, has_room, hourly_load
from rkodist.middlemile.model.side_constraints import SideConstraints

# The number of slots that share some hour with a given slot, itself included.
REACH = 2 * HOUR - 1
# A truck moves fewer slots than this. Further on, the hours around the first and the last of the later slots would
# overlap.
FURTHEST = DAY - REACH
ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Pruned:
    """The slots that are left to each leg, and how many were removed for each reason."""

    domains: np.ndarray  # bool (leg, slot)
    infeasible: int  # open slots that no valid plan uses
    dominated: int  # further slots for which a later one is always as good


def prune(network: Network, constraints: SideConstraints) -> Pruned:
    """Reduce each leg's domain. What is left holds an optimal plan for any demand, weights and objective."""
    pinned = empty_plan(network) if constraints.pinned is None else constraints.pinned
    shifts = sort_shifts(network)
    feasible = network.open_slots & (pinned | _room_left_by_pins(network, pinned))
    feasible &= pinned | _room_to_sort(network, shifts, feasible, pinned, constraints.serve_all)
    kept = pinned
    if constraints.start is not None and (constraints.max_changes is not None or constraints.min_gain):
        kept = pinned | constraints.start
    kept = kept | _moves_affect_others(network, constraints)[:, None]
    domains = feasible
    # Fewer departures from a sort center mean fewer connections to keep on the legs into it.
    for _ in range(ROUNDS):
        dominated = _dominated(network, shifts, domains) & ~kept
        if not dominated.any():
            break
        domains = domains & ~dominated
    return Pruned(domains, int((network.open_slots & ~feasible).sum()), int((feasible & ~domains).sum()))


def _moves_affect_others(network: Network, constraints: SideConstraints) -> np.ndarray:
    """Return by leg whether a later truck can do harm that the test for dominance does not look for.

    A truck into a sorter can delay the packages of others. One of several waves carries another load at another
    time, and may then need one more vehicle.
    """
    has_queue = np.isin(network.legs.destination, network.sorters)
    has_varying_cost = (network.legs.waves > 1) & np.isfinite(network.vehicle_capacity)
    return has_queue | (has_varying_cost & (constraints.max_cost is not None))


def _ends(network: Network) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """Return, for each side of a dock, every leg's node and the slot in which each of its departures is there."""
    legs = network.legs
    departure = np.broadcast_to(np.arange(DAY), (network.n_legs, DAY))
    arrival = (departure + network.leg_lag[:, None]) % DAY
    return [(OUTBOUND, legs.origin, departure), (INBOUND, legs.destination, arrival)]


def _room_left_by_pins(network: Network, pinned: Plan) -> np.ndarray:
    """Return, by leg and slot, whether docks, waves and spacing allow one more truck than the pinned ones."""
    nodes = network.nodes
    spare = has_room(dock_load(network, pinned), nodes.per_slot, nodes.per_hour)
    room = np.repeat((pinned.sum(axis=1) < network.legs.waves)[:, None], DAY, axis=1)
    for side, node, slots in _ends(network):
        room &= spare[node[:, None], side, slots]
    for leg, slot in np.argwhere(pinned):
        room[leg] &= slots_apart(np.arange(DAY), slot) >= nodes.spacing[network.legs.origin[leg]]
    return room


def _ready(network: Network, shifts: SortShifts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the legs under the labor rule, their rows in `shifts`, and when each departure can be sorted."""
    legs = np.flatnonzero(shifts.row_of_leg >= 0)
    row = shifts.row_of_leg[legs]
    return legs, row, shifts.ready_offset(row[:, None], np.arange(DAY) + network.leg_lag[legs, None])


def _room_to_sort(
    network: Network, shifts: SortShifts, domains: np.ndarray, pinned: Plan, serve_all: bool
) -> np.ndarray:
    """Return, by leg and slot, whether a truck's packages can be sorted within the station's shift.

    The other trucks that must run are taken to come as early as they can.
    """
    legs, row, ready = _ready(network, shifts)
    must_run = network.is_on_a_path[legs, None] & serve_all
    must_use = np.where(pinned[legs].any(axis=1)[:, None], pinned[legs], domains[legs] & must_run)
    earliest = np.where(must_use.any(axis=1), np.where(must_use, ready, DAY).min(axis=1), -1)
    volume = shifts.leg_volume[legs, None]
    own = volume * (np.arange(DAY + 1) <= earliest[:, None])
    certain = np.zeros_like(shifts.capacity)
    np.add.at(certain, row, own)
    # Twice the rule's tolerance, so that another order of summing cannot prune a feasible slot.
    spare = (shifts.capacity + 2 * TOLERANCE * shifts.volume[:, None] - certain)[row] + own
    room = np.ones_like(domains)
    room[legs] = np.take_along_axis(np.minimum.accumulate(spare, axis=1), ready, axis=1) >= volume
    return room


def _dominated(network: Network, shifts: SortShifts, domains: np.ndarray) -> np.ndarray:
    """Return a mask of the slots whose truck could, in every plan, leave later and still make all its connections."""
    deadline = _deadlines(network, domains)
    labor_pressure = _labor_pressure(network, shifts)
    never_blocked, max_blocked = _blocking(network, domains)
    dominated = np.zeros_like(domains)
    leg, slot = np.nonzero(domains & ~deadline)
    choices = np.zeros(len(leg), int)
    for step in range(1, FURTHEST):
        later = (slot + step) % DAY
        usable = domains[leg, later] & (labor_pressure[leg, later] <= labor_pressure[leg, slot])
        choices += usable
        found = usable & (never_blocked[leg, later] | (choices > max_blocked[leg]))
        dominated[leg[found], slot[found]] = True
        go_on = ~found & ~deadline[leg, later]
        leg = leg[go_on]
        slot = slot[go_on]
        choices = choices[go_on]
    return dominated


def _deadlines(network: Network, domains: np.ndarray) -> np.ndarray:
    """Return a mask of the slots that can be the last to make a connection or a cutoff."""
    paths = network.paths
    delay = network.leg_delay
    deadline = np.zeros_like(domains)
    inner = np.setdiff1d(np.arange(len(paths.legs)), paths.offsets[1:] - 1)
    pairs = np.unique(paths.legs[inner].astype(np.int64) * network.n_legs + paths.legs[inner + 1])
    leg, onward = np.divmod(pairs, network.n_legs)
    np.logical_or.at(deadline, leg, domains[onward[:, None], (np.arange(DAY) + delay[leg, None]) % DAY])
    last = paths.last_leg
    deadline[last, network.cutoff_departure[last] % DAY] = True
    deadline = _with_delays(network, deadline)
    # The station's midnight is a deadline for a first leg that can take no time.
    first = paths.first_leg
    shortest = np.minimum(network.legs.transit, network.at_its_fastest().legs.transit)
    instant = shortest[first] + network.entry_stay[paths.offsets[:-1]] == 0
    deadline[first[instant], network.last_start[instant] % DAY] = True
    # A leg without any deadline could otherwise be delayed forever.
    deadline[~deadline.any(axis=1), DAY - 1] = True
    return deadline


def _with_delays(network: Network, on_time: np.ndarray) -> np.ndarray:
    """Return the deadlines `on_time`, and those for every other transit time that a truck may take.

    A move that passes none of them loses nothing, whatever the delay.
    """
    if (times := network.transit_times) is None:
        return on_time
    deadline = on_time.copy()
    leg = times.leg_of_bar
    delays = (times.slots - network.legs.transit[leg]) % DAY
    for delay in np.unique(delays):
        late = leg[delays == delay]
        deadline[late] |= np.roll(on_time[late], -delay, axis=1)
    return deadline


def _labor_pressure(network: Network, shifts: SortShifts) -> np.ndarray:
    """Return a rank by leg and slot, such that moving a truck to an equal or lower rank cannot break the labor rule."""
    legs, row, ready = _ready(network, shifts)
    labor_pressure = np.zeros((network.n_legs, DAY), int)
    labor_pressure[legs] = np.where(
        shifts.capacity[row[:, None], ready] >= shifts.volume[row, None], 0, ready
    )
    return labor_pressure


def _blocking(network: Network, domains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the slots that other trucks can never block, and by leg how many they can block at once."""
    nodes = network.nodes
    waves = network.legs.waves * domains.any(axis=1)
    spacing = nodes.spacing[network.legs.origin]
    max_blocked = np.where(spacing > 1, np.maximum(waves - 1, 0) * (2 * spacing - 1), 0)
    never_blocked = np.repeat((max_blocked == 0)[:, None], DAY, axis=1)
    for side, node, slots in _ends(network):
        per_slot = nodes.per_slot[node, side]
        per_hour = nodes.per_hour[node, side]
        others = np.bincount(node, waves, network.n_nodes).astype(int)[node] - 1
        max_blocked = max_blocked + others // np.maximum(per_slot, 1)
        max_blocked += REACH * (others // np.maximum(per_hour, 1))

        at_dock = np.zeros((network.n_legs, DAY), np.int8)
        np.put_along_axis(at_dock, slots, domains, axis=1)
        in_hour = np.minimum(hourly_load(at_dock), waves[:, None])
        slot_peak, hour_peak = np.zeros((2, network.n_nodes, DAY), int)
        np.add.at(slot_peak, node, at_dock.astype(int))
        np.add.at(hour_peak, node, in_hour)
        hour_peak = busiest_hour(hour_peak)
        never_blocked &= slot_peak[node[:, None], slots] <= per_slot[:, None]
        never_blocked &= hour_peak[node[:, None], slots] <= per_hour[:, None]
    return never_blocked, max_blocked
