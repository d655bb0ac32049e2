"""A validated network, as arrays indexed by node, leg and path. Times are in slots, on their node's own clock."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from rkodist.middlemile.model.account import Account, OwnColumns
from rkodist.middlemile.model.clock import DAY, HOUR
from rkodist.middlemile.model.transit_times import TransitTimes

KINDS = ("warehouse", "sort_center", "station")
WAREHOUSE, SORT_CENTER, STATION = range(3)
SIDES = ("outbound", "inbound")
OUTBOUND, INBOUND = range(2)
MAX_WAVES = 4
NO_LIMIT = 1_000_000


@dataclass(frozen=True, eq=False)
class Nodes:
    """The warehouses, sort centers and stations, as arrays by node."""

    names: tuple[str, ...]
    kind: np.ndarray  # of a node with several roles, the last of them in KINDS
    latitude: np.ndarray  # NaN where unknown
    longitude: np.ndarray
    processing: np.ndarray
    cutoff: np.ndarray  # 0..96 for a station, else 0
    hours: np.ndarray  # bool (node, side, slot)
    per_slot: np.ndarray  # (node, side), at most NO_LIMIT
    per_hour: np.ndarray
    spacing: np.ndarray
    shift_start: np.ndarray  # -1 without a sort shift
    working: np.ndarray  # bool (node, slot): the sort shift by the clock
    sort_rate: np.ndarray  # packages an hour, NaN for the default
    utc_offset: np.ndarray | None = None  # None where all nodes are on one clock
    # These are None where the tables do not use them, so that a stored run without them can still be resumed.
    sorting: np.ndarray | None = None  # (node, slot): the packages that a sort center's sorter sorts
    transfer: np.ndarray | None = None  # how long packages stay that pass through
    roles: np.ndarray | None = None  # bool (node, kind)

    def has_role(self, kind: int) -> np.ndarray:
        """Return by node whether it has this role, alone or among others."""
        return self.kind == kind if self.roles is None else self.roles[:, kind]

    def kind_name(self, node: int) -> str:
        """Return a node's kind as the table of nodes has it, such as ``warehouse+sort_center``."""
        return KINDS[self.kind[node]] if self.roles is None else "+".join(compress(KINDS, self.roles[node]))


@dataclass(frozen=True, eq=False)
class Legs:
    """The legs, as arrays by leg. `waves` is the most trucks that a leg may have in a day."""

    origin: np.ndarray
    destination: np.ndarray
    transit: np.ndarray
    waves: np.ndarray
    vehicle_capacity: np.ndarray | None = None  # infinite where a leg has none
    vehicle_cost: np.ndarray | None = None  # NaN for the default

    @property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """By side: the node whose dock each leg uses."""
        return self.origin, self.destination


@dataclass(frozen=True, eq=False)
class Paths:
    """The paths' legs and daily volumes. An entry is one leg of one path: a position in `legs`."""

    offsets: np.ndarray  # path p runs over legs[offsets[p]:offsets[p + 1]]
    legs: np.ndarray
    volume: np.ndarray

    @property
    def first_leg(self) -> np.ndarray:
        return self.legs[self.offsets[:-1]]

    @property
    def last_leg(self) -> np.ndarray:
        return self.legs[self.offsets[1:] - 1]

    @cached_property
    def path_of_entry(self) -> np.ndarray:
        """The path that each entry of `legs` belongs to."""
        return np.repeat(np.arange(len(self.volume)), np.diff(self.offsets))

    def route(self, path: int) -> np.ndarray:
        return self.legs[self.offsets[path] : self.offsets[path + 1]]


@dataclass(frozen=True, eq=False)
class Unrouted:
    """The paths that are given by their ends, and have no route. Their volume is unserved in every plan."""

    warehouse: np.ndarray
    station: np.ndarray
    volume: np.ndarray


@dataclass(frozen=True, eq=False)
class Demand:
    """The inventory and demand tables, with nodes and products as indices."""

    products: tuple[str, ...]
    stock_warehouse: np.ndarray  # one entry an inventory row
    stock_product: np.ndarray
    station: np.ndarray  # one entry a demand row
    product: np.ndarray
    orders: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Nodes, legs, paths and demand. Get one from `read_network`.

    Attributes
    ----------
    n_nodes, n_legs, n_paths
        Its size.
    warnings
        What its tables hold that is allowed, but probably not meant. The other fields are not public.
    """

    nodes: Nodes
    legs: Legs
    paths: Paths
    demand: Demand | None
    placed_by: np.ndarray  # share of a day's orders placed before each slot, from 0 to 96
    warnings: tuple[str, ...] = ()
    source: str = ""  # where it was read from
    transit_times: TransitTimes | None = None  # None where every truck takes its planned time
    transit_times_source: str = ""  # the file that took the place of its own table
    account: Account = field(default_factory=Account)
    own_columns: OwnColumns | None = None  # the planner's extra columns, which written plans repeat
    service_level: float | None = None  # the chance with which a promise has to be kept
    unrouted: Unrouted | None = None
    has_paths_by_ends: bool = False

    def __repr__(self) -> str:
        return f"Network({self.n_nodes} nodes, {self.n_legs} legs, {self.n_paths} paths)"

    def __getstate__(self) -> dict[str, object]:
        # The cached tables are large, and a worker can compute those that it needs.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def n_nodes(self) -> int:
        return len(self.nodes.names)

    @property
    def n_legs(self) -> int:
        return len(self.legs.origin)

    @property
    def n_paths(self) -> int:
        return len(self.paths.volume)

    @property
    def unrouted_paths(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The warehouse, the station and the volume of each path without a route."""
        if self.unrouted is None:
            return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
        return self.unrouted.warehouse, self.unrouted.station, self.unrouted.volume

    @property
    def total_volume(self) -> float:
        return float(self.paths.volume.sum() + self.unrouted_paths[2].sum())

    @cached_property
    def is_on_a_path(self) -> np.ndarray:
        """By leg: whether any path uses it."""
        return np.bincount(self.paths.legs, minlength=self.n_legs) > 0

    @cached_property
    def open_slots(self) -> np.ndarray:
        """For each leg, the departures that keep the hours at both of its ends."""
        arrival = (np.arange(DAY) + self.leg_lag[:, None]) % DAY
        may_arrive = self.nodes.hours[self.legs.destination[:, None], INBOUND, arrival]
        return self.nodes.hours[self.legs.origin, OUTBOUND] & may_arrive

    @cached_property
    def leg_volume(self) -> np.ndarray:
        """By leg: the total volume of the paths over it."""
        on_each_leg = np.repeat(self.paths.volume, np.diff(self.paths.offsets))
        return np.bincount(self.paths.legs, on_each_leg, self.n_legs)

    def clock_shift(self, origin: np.ndarray | int, destination: np.ndarray | int) -> np.ndarray:
        """Return what to add to a time on the origin's clock to get that on the destination's."""
        offset = self.nodes.utc_offset
        return np.zeros(np.shape(origin), int) if offset is None else offset[destination] - offset[origin]

    @cached_property
    def leg_lag(self) -> np.ndarray:
        """A truck's arrival time less its departure time. Westward across time zones, that can be negative."""
        return self.legs.transit + self.clock_shift(self.legs.origin, self.legs.destination)

    @cached_property
    def leg_delay(self) -> np.ndarray:
        """By leg: the time from a truck's departure until its packages can travel on, if they meet no queue."""
        return self.leg_lag + self.transfer[self.legs.destination]

    @cached_property
    def cutoff_departure(self) -> np.ndarray:
        """By leg: the departure that just meets the cutoff of day 0, if the leg ends at a station."""
        destination = self.legs.destination
        return self.nodes.cutoff[destination] - self.nodes.processing[destination] - self.leg_lag

    @property
    def transfer(self) -> np.ndarray:
        """By node: how long packages stay that pass through it, if they meet no queue."""
        return self.nodes.processing if self.nodes.transfer is None else self.nodes.transfer

    @cached_property
    def entry_stay(self) -> np.ndarray:
        """By entry of ``paths.legs``: the transfer time at the leg's end, or at the path's end the processing."""
        stay = self.transfer[self.legs.destination[self.paths.legs]]
        stay[self.paths.offsets[1:] - 1] = self.nodes.processing[self.path_station]
        return stay

    @cached_property
    def entry_delay(self) -> np.ndarray:
        """By entry: the time from a truck's departure until the path's packages are ready, if they meet no queue."""
        return self.leg_lag[self.paths.legs] + self.entry_stay

    @cached_property
    def entry_shift(self) -> np.ndarray:
        """By entry: the shift from the clock of the leg's origin to that of the path's station."""
        station = self.path_station[self.paths.path_of_entry]
        return self.clock_shift(self.legs.origin[self.paths.legs], station)

    @cached_property
    def sorters(self) -> np.ndarray:
        """The nodes at which packages queue for a sorter."""
        if self.nodes.sorting is None:
            return np.zeros(0, int)
        return np.flatnonzero(self.nodes.sorting.any(axis=1))

    @cached_property
    def starting_volume(self) -> np.ndarray:
        """By leg and slot: the volume that starts on the leg, and has become ready that day up to that slot."""
        first_leg = self.paths.first_leg
        # An order is ready one slot after that in which it is placed, and the warehouse's processing later.
        delay = (1 + self.nodes.processing[self.path_warehouse] - self.path_shift) % DAY
        volume = np.bincount(first_leg * DAY + delay, self.paths.volume, self.n_legs * DAY).reshape(-1, DAY)
        placed = np.diff(self.placed_by)
        ready = np.zeros((self.n_legs, DAY))
        for slots in np.unique(delay):
            legs = np.flatnonzero(volume[:, slots])
            ready[legs] += volume[legs, slots, None] * np.roll(placed, slots)
        return ready.cumsum(axis=1)

    @cached_property
    def passing_volume(self) -> np.ndarray:
        """By leg: the volume that has come from another leg."""
        volume = self.paths.volume[self.paths.path_of_entry]
        volume[self.paths.offsets[:-1]] = 0
        return np.bincount(self.paths.legs, volume, self.n_legs)

    @cached_property
    def vehicle_capacity(self) -> np.ndarray:
        """By leg: the packages that one vehicle holds."""
        stated = self.legs.vehicle_capacity
        return np.full(self.n_legs, np.inf) if stated is None else stated

    @cached_property
    def vehicle_cost(self) -> np.ndarray:
        """By leg: what one vehicle costs. The default is the planned transit time in hours."""
        hours = self.legs.transit / HOUR
        stated = self.legs.vehicle_cost
        return hours if stated is None else np.where(np.isnan(stated), hours, stated)

    @property
    def has_certain_promises(self) -> bool:
        """Whether each path has one promise, which holds always or at the service level."""
        return self.transit_times is None or self.service_level is not None

    @cached_property
    def path_shift(self) -> np.ndarray:
        """By path: the shift from its warehouse's clock to its station's, on which orders and promises are counted."""
        return self.clock_shift(self.path_warehouse, self.path_station)

    @cached_property
    def last_start(self) -> np.ndarray:
        """By path: the last slot, on its warehouse's clock, that is still in day 0 on its station's clock.

        It is the latest first departure for delivery on day 0, since an order cannot be promised for the day before
        it leaves.
        """
        return DAY - 1 - self.path_shift

    @cached_property
    def path_warehouse(self) -> np.ndarray:
        return self.legs.origin[self.paths.first_leg]

    @cached_property
    def path_station(self) -> np.ndarray:
        return self.legs.destination[self.paths.last_leg]

    def end_names(self, leg: int | np.integer) -> tuple[str, str]:
        names = self.nodes.names
        return names[self.legs.origin[leg]], names[self.legs.destination[leg]]

    def leg_name(self, leg: int | np.integer) -> str:
        return ">".join(self.end_names(leg))

    def route_name(self, path: int) -> str:
        """Return a path's route as text, such as ``SW1>SC1>DS1``."""
        stops = [self.path_warehouse[path], *self.legs.destination[self.paths.route(path)]]
        return ">".join(self.nodes.names[node] for node in stops)

    def route_names(self, paths: list[int]) -> list[str]:
        """Return `route_name` for many paths, much faster than one call for each."""
        names = np.array(self.nodes.names, object)
        offsets = self.paths.offsets.tolist()
        firsts = names[self.path_warehouse]
        stops = names[self.legs.destination[self.paths.legs]].tolist()
        return [">".join([firsts[path], *stops[offsets[path] : offsets[path + 1]]]) for path in paths]

    def with_certain_transit(self, transit: np.ndarray) -> Network:
        """Return this network with other transit times, none of which varies. Arrivals at the docks move with them."""
        return replace(self, legs=replace(self.legs, transit=transit), transit_times=None)

    def with_nodes(self, **columns: Any) -> Network:
        """Return this network with other cutoffs or sorters.

        The cached tables of volumes are kept, since they are slow to build and depend on neither.
        """
        changed = replace(self, nodes=replace(self.nodes, **columns))
        for name in vars(self).keys() & {"starting_volume", "passing_volume"}:
            vars(changed)[name] = vars(self)[name]
        return changed

    def without_sorters(self) -> Network:
        return self if self.nodes.sorting is None else self.with_nodes(sorting=None)

    def at_its_fastest(self) -> Network:
        """Return this network without queues, and with every truck taking its shortest time."""
        transit = self.legs.transit if self.transit_times is None else self.transit_times.shortest
        return self.without_sorters().with_certain_transit(transit)

    def with_service_level(self, level: float | None) -> Network:
        return replace(self, service_level=level)

    def with_max_waves(self, max_waves: int | None) -> Network:
        """Return this network with no leg allowed more than `max_waves` trucks. None leaves it unchanged."""
        if max_waves is None:
            return self
        waves = np.minimum(self.legs.waves, min(max_waves, MAX_WAVES))
        return replace(self, legs=replace(self.legs, waves=waves))
