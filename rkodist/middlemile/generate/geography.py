"""Places the nodes of a synthetic network, and chooses the routes between them."""

from dataclasses import dataclass

import numpy as np

from rkodist.middlemile.model.network import SORT_CENTER, STATION, WAREHOUSE

MIDDLE = (49.5, 12.0)  # degrees north and east
MIDDLE_UTC_OFFSET = 1
KM_A_DEGREE = 111.2
DETOUR = 1.25  # the distance by road over that in a straight line
KM_AN_HOUR = 72
YARD_MINUTES = 15
CENTERS_A_WAREHOUSE = 2
TRUNKS_A_CENTER = 6
SOURCES_A_STATION = 14
DIRECT_KM = 220  # within this distance, a station's nearest warehouse serves it directly

Route = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Places:
    """The kind and the position of each node."""

    kind: np.ndarray
    km: np.ndarray  # (node, east and north)

    @property
    def latitude(self) -> np.ndarray:
        return MIDDLE[0] + self.km[:, 1] / KM_A_DEGREE

    @property
    def longitude(self) -> np.ndarray:
        return MIDDLE[1] + self.km[:, 0] / KM_A_DEGREE / np.cos(np.radians(self.latitude))

    def utc_offsets(self, n_zones: int) -> np.ndarray:
        """Return each node's offset in hours. The zones are bands from west to east, with about equal node counts."""
        band = self.km[:, 0].argsort().argsort() * n_zones // len(self.kind)
        return MIDDLE_UTC_OFFSET + band - (n_zones - 1) // 2

    def of_kind(self, kind: int) -> np.ndarray:
        return np.flatnonzero(self.kind == kind)

    def distance(self, origin: int, destination: int) -> float:
        return float(np.hypot(*(self.km[origin] - self.km[destination])))

    def transit_minutes(self, origin: int, destination: int) -> int:
        return YARD_MINUTES + round(self.distance(origin, destination) * DETOUR / KM_AN_HOUR * 60)

    def nearest(self, node: int, among: np.ndarray, count: int) -> list[int]:
        """Return the `count` nodes of `among` that are nearest to a node, the nearest first."""
        distance = np.hypot(*(self.km[among] - self.km[node]).T)
        return among[np.argsort(distance, kind="stable")[:count]].tolist()


def scatter(n_nodes: int, rng: np.random.Generator) -> Places:
    """Place the nodes at random. Each region has a sort center, with warehouses close by and stations all around."""
    n_centers = max(2, round(n_nodes / 10))
    n_warehouses = max(2, round(n_nodes / 5))
    radius = min(1500.0, 170 * n_centers**0.45)
    # The sunflower (golden angle) spiral fills a disc evenly for any count.
    turn = np.arange(n_centers) * np.pi * (3 - 5**0.5) + rng.uniform(0, 2 * np.pi)
    reach = radius * np.sqrt((np.arange(n_centers) + 0.5) / n_centers)
    region = radius / n_centers**0.5
    centers = np.column_stack([1.2 * reach * np.cos(turn), 0.85 * reach * np.sin(turn)])
    centers += rng.normal(0, 0.2 * region, centers.shape)

    def around(count: int, spread: float) -> np.ndarray:
        homes = np.resize(rng.permutation(n_centers), count)
        return centers[homes] + rng.normal(0, spread * region, (count, 2))

    counts = n_warehouses, n_centers, n_nodes - n_warehouses - n_centers
    km = np.vstack([around(counts[0], 0.35), centers, around(counts[2], 0.5)])
    return Places(np.repeat([WAREHOUSE, SORT_CENTER, STATION], counts), km)


def routes(places: Places) -> list[Route]:
    """Return the routes to each station: through one or two sort centers, and direct from a nearby warehouse.

    Every station and every warehouse gets at least one route.
    """
    warehouses, centers, stations = map(places.of_kind, (WAREHOUSE, SORT_CENTER, STATION))
    feeds: dict[int, list[int]] = {center: [] for center in centers.tolist()}
    for warehouse in warehouses.tolist():
        for center in places.nearest(warehouse, centers, CENTERS_A_WAREHOUSE):
            feeds[center].append(warehouse)
    ways_in = {center: _ways_in(places, center, centers, feeds) for center in feeds}
    found: list[Route] = []
    for station in stations.tolist():
        local = places.nearest(station, centers, 2)
        via_local = ways_in[local[0]][:SOURCES_A_STATION]
        if places.distance(station, local[1]) < 2 * places.distance(station, local[0]):
            via_local += ways_in[local[1]][: SOURCES_A_STATION // 4]
        found += [(*way, station) for way in via_local]
        [warehouse] = places.nearest(station, warehouses, 1)
        if not via_local or places.distance(warehouse, station) < DIRECT_KM:
            found.append((warehouse, station))
    used = {route[0] for route in found}
    found += [(idle, *places.nearest(idle, stations, 1)) for idle in warehouses.tolist() if idle not in used]
    return sorted(found)


def with_parallel_routes(places: Places, found: list[Route], count: int) -> list[Route]:
    """Give each warehouse that serves a station up to `count` routes to it, through the station's nearest centers."""
    centers = places.of_kind(SORT_CENTER)
    between: dict[tuple[int, int], list[Route]] = {}
    for route in found:
        between.setdefault((route[0], route[-1]), []).append(route)
    for (warehouse, station), known in between.items():
        for center in places.nearest(station, centers, count):
            if len(known) < count and (route := (warehouse, center, station)) not in known:
                known.append(route)
    return sorted(route for known in between.values() for route in known)


def _ways_in(places: Places, center: int, centers: np.ndarray, feeds: dict[int, list[int]]) -> list[Route]:
    """Return a route to a sort center from each warehouse that feeds it or one of its neighbors."""
    ways: dict[int, Route] = {warehouse: (warehouse, center) for warehouse in feeds[center]}
    for other in places.nearest(center, centers, TRUNKS_A_CENTER + 1)[1:]:
        for warehouse in feeds[other]:
            ways.setdefault(warehouse, (warehouse, other, center))
    return list(ways.values())
