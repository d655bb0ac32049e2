"""Writes the tables of a synthetic network."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from rkodist.errors import InputError
from rkodist.middlemile.generate.delays import draw_histogram
from rkodist.middlemile.generate.geography import Places, Route, routes, scatter, with_parallel_routes
from rkodist.middlemile.generate.operations import Site, dock_limits, draw_site, first_timetable, hours_text
from rkodist.middlemile.io import csv_text
from rkodist.middlemile.io.schema import LEGS, NODES, TRANSIT_TIMES
from rkodist.middlemile.model.clock import HOUR, SLOT_MINUTES, clock_time
from rkodist.middlemile.model.network import INBOUND, KINDS, OUTBOUND, STATION, WAREHOUSE

FEWEST_NODES = 6
MOST_NODES = 10_000
MOST_TIME_ZONES = 6
MOST_PARALLEL_PATHS = 8
PRODUCTS = 40
# A station's shift can sort this many times its volume.
SPARE_LABOR = 1.4
VEHICLE_CAPACITY = 1500
COST_PER_TRIP = 100
COST_PER_MINUTE = 1.5
HOURS_TO_SORT_A_DAY = 10
PREFIXES = "WH", "SC", "DS"
ORDERS_BY_HOUR = 3, 1, 1, 1, 1, 2, 4, 7, 9, 11, 12, 12, 13, 12, 12, 12, 12, 13, 14, 16, 17, 15, 10, 6


def generate(
    folder: Path,
    n_nodes: int,
    seed: int,
    tight_docks: bool = False,
    time_zones: int = 1,
    delays: bool = False,
    parallel_paths: int = 1,
    freight: bool = False,
    paths_by_ends: bool = False,
) -> None:
    """Write a network, and a feasible plan for it, into a new or empty folder.

    `delays` adds transit times, and `freight` sorters and vehicles.
    """
    if not FEWEST_NODES <= n_nodes <= MOST_NODES:
        raise InputError(f"--nodes is {n_nodes}. Give a number from {FEWEST_NODES} to {MOST_NODES:,}.")
    if seed < 0:
        raise InputError(f"--seed is {seed}. Give a whole number from 0 up.")
    if not 1 <= time_zones <= MOST_TIME_ZONES:
        raise InputError(f"--time-zones is {time_zones}. Give a number from 1 to {MOST_TIME_ZONES}.")
    if not 1 <= parallel_paths <= MOST_PARALLEL_PATHS:
        raise InputError(
            f"--parallel-paths is {parallel_paths}. Give a number from 1 to {MOST_PARALLEL_PATHS}."
        )
    if freight and paths_by_ends:
        raise InputError(
            "--freight sizes the sorters for given routes. Leave out --freight or --paths-by-ends."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if others := sorted(file.name for file in folder.iterdir() if not file.name.startswith(".")):
            raise InputError(
                f"{folder} holds other files, such as {others[0]}. Choose a new or empty folder."
            )
        rng = np.random.default_rng(seed)
        tables = dict(_tables(n_nodes, rng, tight_docks, time_zones, delays, parallel_paths, freight))
        if paths_by_ends:
            tables["paths"] = _by_ends(tables["paths"])
        for name, text in tables.items():
            with (folder / f"{name}.csv").open("xb") as file:
                file.write(text.encode())
    except OSError as error:
        raise InputError(
            f"{folder} cannot hold a network: {error.strerror}. Choose another folder."
        ) from None


def _tables(
    n_nodes: int,
    rng: np.random.Generator,
    tight: bool,
    time_zones: int,
    delays: bool,
    parallel_paths: int,
    freight: bool,
) -> Iterator[tuple[str, str]]:
    """Yield the name and the CSV text of each table."""
    places = scatter(n_nodes, rng)
    names = _names(places)
    paths = with_parallel_routes(places, routes(places), parallel_paths)
    sites = [draw_site(kind, rng) for kind in places.kind.tolist()]
    orders, stocked = _market(places, rng)
    volumes = _volumes(places, paths, orders.sum(axis=1))
    arriving: Counter[int] = Counter()
    for route, volume in zip(paths, volumes, strict=True):
        # Without freight, only stations have a sort rate.
        for node in route[1:] if freight else route[-1:]:
            arriving[node] += volume
    hops = sorted({leg for route in paths for leg in pairwise(route)})
    legs = {leg: places.transit_minutes(*leg) for leg in hops}
    offsets = places.utc_offsets(time_zones).tolist()
    lags = {
        (a, b): math.ceil(minutes / SLOT_MINUTES) + HOUR * (offsets[b] - offsets[a])
        for (a, b), minutes in legs.items()
    }
    departures, load = first_timetable(sites, lags, rng)

    yield "nodes", _nodes(places, names, offsets, sites, arriving, *dock_limits(load, tight))
    waves = np.where(places.kind == STATION, 1, 2)
    columns = LEGS.columns if freight else LEGS.columns[:4]
    leg_rows = (
        (names[a], names[b], time, waves[b], VEHICLE_CAPACITY, round(COST_PER_TRIP + COST_PER_MINUTE * time))
        for (a, b), time in legs.items()
    )
    yield "legs", csv_text(columns, (row[: len(columns)] for row in leg_rows))
    route_names = (">".join(names[node] for node in route) for route in paths)
    yield "paths", csv_text(["route", "volume"], zip(route_names, volumes, strict=True))
    products = [f"P{number:02d}" for number in range(1, PRODUCTS + 1)]
    stock = ((names[node], products[item]) for node, item in np.argwhere(stocked))
    yield "inventory", csv_text(["warehouse", "product"], stock)
    demand = ((names[node], products[item], orders[node, item]) for node, item in np.argwhere(orders))
    yield "demand", csv_text(["station", "product", "orders"], demand)
    profile = ((clock_time(hour * HOUR), share) for hour, share in enumerate(ORDERS_BY_HOUR))
    yield "order_profile", csv_text(["time", "share"], profile)
    trucks = (
        (names[a], names[b], clock_time(slot), "no") for (a, b), slot in zip(legs, departures, strict=True)
    )
    yield "current_plan", csv_text(["origin", "destination", "departure", "pinned"], trucks)
    if delays:
        bars = (
            (names[a], names[b], *bar) for (a, b), time in legs.items() for bar in draw_histogram(time, rng)
        )
        yield "transit_times", csv_text(TRANSIT_TIMES.columns, bars)


def _by_ends(paths: str) -> str:
    """Return a table of paths with each route's two ends in its place."""
    volumes: Counter[tuple[str, str]] = Counter()
    for route, volume in (line.split(",") for line in paths.splitlines()[1:]):
        stops = route.split(">")
        volumes[stops[0], stops[-1]] += int(volume)
    return csv_text(
        ["origin", "destination", "volume"], ((*ends, volume) for ends, volume in volumes.items())
    )


def _names(places: Places) -> list[str]:
    counts = np.bincount(places.kind).tolist()
    return [
        f"{prefix}{number:0{len(str(count))}d}"
        for prefix, count in zip(PREFIXES, counts, strict=True)
        for number in range(1, count + 1)
    ]


def _market(places: Places, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the orders and the stock, by node and product. Products that sell well are stocked widely."""
    popularity = 1 / np.arange(1, PRODUCTS + 1) ** 0.7
    size = rng.lognormal(8, 0.5, len(places.kind)) * (places.kind == STATION)
    orders = rng.poisson(size[:, None] * popularity / popularity.sum())
    stocked = (rng.random(orders.shape) < 0.15 + 0.5 * popularity) & (places.kind == WAREHOUSE)[:, None]
    warehouses = places.of_kind(WAREHOUSE)
    stocked[rng.choice(warehouses, PRODUCTS), np.arange(PRODUCTS)] = True
    stocked[warehouses, rng.integers(PRODUCTS, size=len(warehouses))] = True
    return orders, stocked


def _volumes(places: Places, paths: list[Route], orders: np.ndarray) -> list[int]:
    """Return each path's volume. A station's orders are shared among its paths, and short ones carry more."""
    minutes = [sum(places.transit_minutes(*leg) + 60 for leg in pairwise(route)) for route in paths]
    pull = 1 / np.array(minutes)
    station = np.array([route[-1] for route in paths])
    return np.ceil(orders[station] * pull / np.bincount(station, pull)[station]).astype(int).tolist()


def _nodes(
    places: Places,
    names: list[str],
    offsets: list[int],
    sites: list[Site],
    arriving: Counter[int],
    per_slot: np.ndarray,
    per_hour: np.ndarray,
) -> str:
    """Return the table of nodes as CSV."""
    columns = [column for column in NODES.columns if column != "transfer_minutes"]
    rows = []
    latitude = places.latitude.round(4).tolist()
    longitude = places.longitude.round(4).tolist()
    for node, site in enumerate(sites):
        row = {
            "node": names[node],
            "kind": KINDS[places.kind[node]],
            "latitude": latitude[node],
            "longitude": longitude[node],
            "utc_offset": offsets[node],
            "processing_minutes": site.processing_minutes,
            "spacing_minutes": site.spacing_minutes,
        }
        for side, name, windows in (OUTBOUND, "outbound", site.outbound), (INBOUND, "inbound", site.inbound):
            if windows:
                row[f"{name}_hours"] = hours_text(windows)
                row[f"{name}_per_slot"], row[f"{name}_per_hour"] = per_slot[node, side], per_hour[node, side]
        if site.cutoff is not None:
            hours = sum(end - start for start, end in site.shift) / HOUR
            row["cutoff"] = clock_time(site.cutoff)
            row["sort_shift"] = hours_text(site.shift)
            row["sort_rate"] = 10 * int(SPARE_LABOR * arriving[node] / hours / 10 + 1)
        elif arriving[node]:
            row["sort_rate"] = 100 * math.ceil(arriving[node] / HOURS_TO_SORT_A_DAY / 100)
        rows.append([row.get(column) for column in columns])
    return csv_text(columns, rows)
