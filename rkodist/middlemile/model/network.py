"""A validated network, as arrays indexed by node, leg and path. Times are in slots, on their node's own clock."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rkodist.middlemile.model.account import Account, OwnColumns
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.transit_times import TransitTimes

KINDS = ("warehouse", "sort_center", "station")
WAREHOUSE, SORT_CENTER, STATION = range(3)
SIDES = ("outbound", "inbound")
OUTBOUND, INBOUND = range(2)
MAX_WAVES = 4
NO_LIMIT = 1_000_000


@dataclass(frozen=True, eq=False)
class Nodes:
    names: tuple[str, ...]
    kind: np.ndarray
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


@dataclass(frozen=True, eq=False)
class Legs:
    origin: np.ndarray
    destination: np.ndarray
    transit: np.ndarray
    waves: np.ndarray

    @property
    def ends(self) -> tuple[np.ndarray, np.ndarray]:
        """By side: the node whose dock each leg uses."""
        return self.origin, self.destination


@dataclass(frozen=True, eq=False)
class Paths:
    offsets: np.ndarray  # path p runs over legs[offsets[p]:offsets[p + 1]]
    legs: np.ndarray
    volume: np.ndarray

    @property
    def first_leg(self) -> np.ndarray:
        return self.legs[self.offsets[:-1]]

    @property
    def last_leg(self) -> np.ndarray:
        return self.legs[self.offsets[1:] - 1]

    @property
    def path_of_entry(self) -> np.ndarray:
        """The path that each entry of `legs` belongs to."""
        return np.repeat(np.arange(len(self.volume)), np.diff(self.offsets))

    def route(self, path: int) -> np.ndarray:
        return self.legs[self.offsets[path] : self.offsets[path + 1]]


@dataclass(frozen=True, eq=False)
class Demand:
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
    placed_by: np.ndarray  # share of a day's orders placed before each of the 97 slot edges
    warnings: tuple[str, ...] = ()
    source: str = ""  # where it was read from
    transit_times: TransitTimes | None = None  # None where every truck takes its planned time
    transit_times_source: str = ""  # the file that took the place of its own table
    account: Account = field(default_factory=Account)
    own_columns: OwnColumns | None = None  # which every plan that is written repeats

    def __repr__(self) -> str:
        return f"Network({self.n_nodes} nodes, {self.n_legs} legs, {self.n_paths} paths)"

    @property
    def n_nodes(self) -> int:
        return len(self.nodes.names)

    @property
    def n_legs(self) -> int:
        return len(self.legs.origin)

    @property
    def n_paths(self) -> int:
        return len(self.paths.volume)

    @cached_property
    def open_slots(self) -> np.ndarray:
        """For each leg, the departures that keep the hours at both of its ends."""
        arrival = (np.arange(DAY) + self.leg_lag[:, None]) % DAY
        may_arrive = self.nodes.hours[self.legs.destination[:, None], INBOUND, arrival]
        return self.nodes.hours[self.legs.origin, OUTBOUND] & may_arrive

    @cached_property
    def leg_volume(self) -> np.ndarray:
        on_each_leg = np.repeat(self.paths.volume, np.diff(self.paths.offsets))
        return np.bincount(self.paths.legs, on_each_leg, self.n_legs)

    def clock_shift(self, origin: np.ndarray | int, destination: np.ndarray | int) -> np.ndarray:
        """What to add to a time on the origin's clock to get that on the destination's."""
        offset = self.nodes.utc_offset
        return np.zeros(np.shape(origin), int) if offset is None else offset[destination] - offset[origin]

    @cached_property
    def leg_lag(self) -> np.ndarray:
        """A truck's arrival time less its departure time. Westward across time zones, that can be negative."""
        return self.legs.transit + self.clock_shift(self.legs.origin, self.legs.destination)

    @cached_property
    def leg_delay(self) -> np.ndarray:
        """The same up to when its packages are ready at the destination."""
        return self.leg_lag + self.nodes.processing[self.legs.destination]

    @cached_property
    def path_shift(self) -> np.ndarray:
        """From each path's warehouse to its station, on whose clock orders and promises are counted."""
        return self.clock_shift(self.path_warehouse, self.path_station)

    @cached_property
    def last_start(self) -> np.ndarray:
        """By path, on its warehouse's clock: an order cannot be promised for the day before it leaves."""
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
        stops = [self.path_warehouse[path], *self.legs.destination[self.paths.route(path)]]
        return ">".join(self.nodes.names[node] for node in stops)

    def route_names(self, paths: list[int]) -> list[str]:
        """The same for many paths, and much quicker."""
        names, offsets = np.array(self.nodes.names, object), self.paths.offsets.tolist()
        firsts, stops = names[self.path_warehouse], names[self.legs.destination[self.paths.legs]].tolist()
        return [">".join([firsts[path], *stops[offsets[path] : offsets[path + 1]]]) for path in paths]

    def with_certain_transit(self, transit: np.ndarray) -> Network:
        """This network with other transit times, none of which varies. Arrivals at the docks move with them."""
        return replace(self, legs=replace(self.legs, transit=transit), transit_times=None)

    def with_max_waves(self, max_waves: int | None) -> Network:
        if max_waves is None:
            return self
        waves = np.minimum(self.legs.waves, min(max_waves, MAX_WAVES))
        return replace(self, legs=replace(self.legs, waves=waves))
