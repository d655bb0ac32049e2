"""Builds the kernels' arrays for a network, with no truck placed."""

import numpy as np

from rkodist.middlemile.kernel import layout
from rkodist.middlemile.kernel.build_delays import build_delays
from rkodist.middlemile.kernel.build_freight import build_freight
from rkodist.middlemile.kernel.layout import HORIZON, NO_TRUCK, Fleet, GroupState, Journeys, Move, PlanState
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.groups import DemandGroups
from rkodist.middlemile.model.labor import TOLERANCE, sort_shifts
from rkodist.middlemile.model.network import INBOUND, MAX_WAVES, OUTBOUND, STATION, Network
from rkodist.middlemile.model.promises import LEVEL_TOLERANCE

# Labor is counted in integers, so that undoing a move restores it exactly.
LABOR_UNITS = 2**50
# The room at a dock is cut to this, so that it fits into 16 bits.
MAX_ROOM = 30_000
BEYOND_HORIZON = HORIZON + 3 * DAY


def build_state(network: Network, groups: DemandGroups, value: np.ndarray) -> PlanState:
    """Return the kernels' state for a network, with no truck placed. `value` is the weighted coverage by level."""
    legs = _legs(network)
    suffixes, path_suffix, depths = _suffix_tree(network)
    suffixes["own"][path_suffix] = groups.own
    suffixes["shared"][path_suffix] = groups.shared * (1 + 1e-6)
    on_leg = _suffixes_by_leg(suffixes, depths, legs)
    docks, dock_trucks = _docks(network)
    fleet = Fleet(
        slots=np.full(len(legs) * MAX_WAVES, NO_TRUCK, np.int16),
        locked=np.zeros(len(legs) * MAX_WAVES, bool),
        legs=legs,
        docks=docks,
        dock_trucks=dock_trucks,
        shifts=_shifts(network, legs),
        links=_links(network, legs, groups.fair_share * value[-1] / 4),
    )
    allow_slots(fleet, network.open_slots)
    delays = build_delays(network, suffixes, value)
    level = "i2" if delays is None else "f8"
    # Each undo log has a spare entry, because an entry is written before it is known to be a change.
    move = Move(
        counters=np.zeros(1, layout.COUNTERS),
        relocations=np.zeros(layout.MAX_RELOCATIONS, layout.RELOCATION),
        legs=np.zeros(layout.MAX_RELOCATIONS + network.n_legs, np.uint32),
        times=np.zeros(depths.sum() + 1, layout.TIME_CHANGE),  # each leg after a suffix can retime it once
        levels=np.zeros(network.n_paths + 2, layout.change_record(level)),
        bests=np.zeros(len(groups.paths) + 1, layout.change_record(level)),
    )
    move.counters["limit"] = np.inf
    move.counters["times_vary"] = delays is not None
    if network.service_level is not None:
        move.counters["least_chance"] = network.service_level - LEVEL_TOLERANCE
    move.counters["max_waves"] = network.legs.waves.max(initial=1)
    journeys = Journeys(suffixes, on_leg, _waits(), value)
    demand = _group_state(
        groups, path_suffix, np.zeros(len(suffixes), level), value if delays is None else None
    )
    return PlanState(fleet, journeys, demand, move, build_freight(network), delays)


def allow_slots(fleet: Fleet, allowed: np.ndarray) -> None:
    """Set the slots that each leg's trucks may take, from a boolean table by leg and slot."""
    fleet.legs["allowed"] = allowed
    fleet.legs["choices"] = np.argsort(~allowed, axis=1, kind="stable")
    fleet.legs["n_choices"] = allowed.sum(axis=1)


def all_trucks(network: Network) -> np.ndarray:
    """Return the index of every truck that the legs' waves allow."""
    return np.flatnonzero(np.arange(MAX_WAVES) < network.legs.waves[:, None])


def _ranges(owners: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the order that sorts entries by owner, and each owner's start and end in it."""
    sizes = np.bincount(owners, minlength=count)
    return np.argsort(owners, kind="stable"), sizes.cumsum() - sizes, sizes.cumsum()


def _legs(network: Network) -> np.ndarray:
    nodes = network.nodes
    origin = network.legs.origin
    destination = network.legs.destination
    legs = np.zeros(network.n_legs, layout.LEG)
    legs["out_dock"] = 2 * origin + OUTBOUND
    legs["in_dock"] = 2 * destination + INBOUND
    legs["lag"] = network.leg_lag % DAY
    legs["spacing"] = nodes.spacing[origin].clip(1, DAY)  # equal departures would be one truck
    legs["waves"] = network.legs.waves
    legs["is_on_a_path"] = network.is_on_a_path
    legs["cutoff_departure"] = np.where(
        nodes.kind[destination] == STATION, network.cutoff_departure % DAY, -1
    )
    return legs


def _docks(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """Return the docks with all their room free, and the trucks that can use each."""
    docks = np.zeros(2 * network.n_nodes, layout.DOCK)
    docks["slot_room"] = np.minimum(network.nodes.per_slot, MAX_ROOM).reshape(-1, 1)
    docks["hour_room"] = np.minimum(network.nodes.per_hour, MAX_ROOM).reshape(-1, 1)
    trucks = all_trucks(network)
    leg = trucks // MAX_WAVES
    ends = [2 * network.legs.origin[leg] + OUTBOUND, 2 * network.legs.destination[leg] + INBOUND]
    order, docks["truck_start"], docks["truck_end"] = _ranges(np.concatenate(ends), len(docks))
    return docks, np.tile(trucks, 2)[order].astype(np.uint32)


def _shifts(network: Network, legs: np.ndarray) -> np.ndarray:
    """Return the sort shifts with all their labor free, and write each leg's shift and volume into `legs`."""
    labor = sort_shifts(network)
    shifts = np.zeros(len(labor.station), layout.SHIFT)
    shifts["start"] = labor.start
    shifts["last_arrival"] = labor.last_arrival
    capacity = np.minimum(labor.capacity / labor.volume[:, None], MAX_WAVES) + TOLERANCE / 2
    shifts["slack"][:, :-1] = capacity * LABOR_UNITS
    shifts["slack"][:, -1] = -1
    legs["shift"] = labor.row_of_leg
    ruled = labor.row_of_leg >= 0
    legs["volume"][ruled] = labor.leg_volume[ruled] / labor.volume[labor.row_of_leg[ruled]] * LABOR_UNITS
    return shifts


def _links(network: Network, legs: np.ndarray, path_weight: np.ndarray) -> np.ndarray:
    """Return the pairs of legs that follow each other on a path. Each pair is listed under both of its legs."""
    paths = network.paths
    position = np.delete(np.arange(len(paths.legs)), paths.offsets[1:] - 1)
    pairs, pair = np.unique(paths.legs[position] * len(legs) + paths.legs[position + 1], return_inverse=True)
    weight = np.bincount(pair, path_weight[paths.path_of_entry[position]], len(pairs))
    feeder, onward = np.divmod(pairs, len(legs))
    order, start, end = _ranges(np.concatenate([2 * onward, 2 * feeder + 1]), 2 * len(legs))
    legs["feeder_start"], legs["onward_start"], legs["onward_end"] = start[::2], start[1::2], end[1::2]
    links = np.zeros(2 * len(pairs), layout.LINK)
    links["leg"] = np.concatenate([feeder, onward])
    links["delay"] = np.tile(network.leg_delay[feeder] % DAY, 2)
    links["weight"] = np.tile(weight, 2)
    return links[order]


def _shared_suffixes(network: Network) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Merge the paths that end alike into a tree of suffixes for each station.

    Return each suffix's station or leg, its onward suffix and its depth, in depth-first order, and then the suffix
    at which each path starts.
    """
    paths = network.paths
    n_legs = np.diff(network.paths.offsets)
    backward = np.full((network.n_paths, n_legs.max() + 1), -1, np.int32)
    path = paths.path_of_entry
    backward[:, 0] = network.path_station
    backward[path, paths.offsets[path + 1] - np.arange(len(path))] = paths.legs
    order = np.lexsort(backward.T[::-1])
    backward = backward[order]
    n_legs = n_legs[order]
    # A path shares its end with the one before it, but never a first leg, which has to leave before the day ends.
    is_inner = np.arange(backward.shape[1]) < n_legs[:, None]
    is_same = (backward[1:] == backward[:-1]) & is_inner[1:] & is_inner[:-1]
    is_new = backward >= 0
    is_new[1:] &= ~np.logical_and.accumulate(is_same, axis=1)
    suffix = np.maximum.accumulate((is_new.cumsum().reshape(is_new.shape) - 1) * is_new, axis=0)
    row, depths = np.nonzero(is_new)
    path_suffix = suffix[np.arange(len(order)), n_legs][order.argsort()]
    return backward[is_new].astype(int), suffix[row, np.maximum(depths - 1, 0)], depths, path_suffix


def _suffix_tree(network: Network) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the suffixes in depth-first order, the one at which each path starts, and their depths."""
    step, onward, depths, path_suffix = _shared_suffixes(network)
    end = np.arange(1, len(step) + 1)
    for depth in range(depths.max(initial=0), 0, -1):
        np.maximum.at(end, onward[depths == depth], end[depths == depth])

    suffixes = np.zeros(len(step), layout.SUFFIX)
    suffixes["onward"] = onward
    suffixes["end"] = end
    suffixes["leg"] = np.where(depths > 0, step, 0)
    node = network.legs.destination[suffixes["leg"]]
    stay = np.where(depths == 1, network.nodes.processing[node], network.transfer[node])
    suffixes["stay"] = stay
    suffixes["delay"] = np.minimum(network.legs.transit[suffixes["leg"]] + stay, BEYOND_HORIZON)
    station = step[depths == 0][np.cumsum(depths == 0) - 1]
    suffixes["to_origin"] = DAY + network.clock_shift(station, network.legs.origin[suffixes["leg"]]) % DAY
    suffixes["time"][depths == 0] = HORIZON + network.nodes.cutoff[step[depths == 0]]
    handling = network.nodes.processing[network.path_warehouse]
    suffixes["handling"][path_suffix] = np.minimum(handling, BEYOND_HORIZON)
    return suffixes, path_suffix, depths


def _suffixes_by_leg(suffixes: np.ndarray, depths: np.ndarray, legs: np.ndarray) -> np.ndarray:
    """Return for each leg the suffixes that start with it, then those that reach it one leg later, and so on."""
    rows = ahead = np.flatnonzero(depths > 0)
    all_rows = [rows]
    owners = [suffixes["leg"][rows]]
    while len(rows):
        goes_on = depths[ahead] > 1
        rows = rows[goes_on]
        ahead = suffixes["onward"][ahead[goes_on]]
        all_rows.append(rows)
        owners.append(suffixes["leg"][ahead])
    order, legs["suffix_start"], legs["affected_end"] = _ranges(np.concatenate(owners), len(legs))
    legs["suffix_end"] = legs["suffix_start"] + np.bincount(owners[0], minlength=len(legs))
    return np.concatenate(all_rows)[order].astype(np.uint32)


def _waits() -> np.ndarray:
    """Return the table of `Journeys.wait`. The wait for a missing truck ends past the horizon."""
    index = np.arange(BEYOND_HORIZON - NO_TRUCK + 1)
    return np.where(index <= BEYOND_HORIZON, index % DAY, BEYOND_HORIZON).astype(np.int16)


def _group_state(
    groups: DemandGroups, path_suffix: np.ndarray, levels: np.ndarray, value: np.ndarray | None
) -> GroupState:
    """Return the demand groups in the kernels' layout, each padded to whole chunks."""
    table = np.zeros(len(groups.weight), layout.group_record(levels.dtype.str))
    n_suffixes = len(levels)
    room = (groups.sizes // layout.CHUNK + 1) * layout.CHUNK
    table["weight"] = groups.weight
    table["member_start"] = room.cumsum() - room
    members = path_suffix[groups.paths]
    membership_ranges = np.zeros(n_suffixes, layout.MEMBERSHIP_RANGE)
    order, membership_ranges["group_start"], membership_ranges["group_end"] = _ranges(members, n_suffixes)
    memberships = np.repeat(np.arange(len(table)), groups.sizes)[order]
    members = np.insert(members, groups.offsets[1:].repeat(room - groups.sizes), layout.PADDING).astype(
        np.uint32
    )
    return GroupState(levels, value, membership_ranges, memberships.astype(np.uint32), table, members)
