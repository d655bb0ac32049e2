"""Small seeded networks that use every rule, at its edges too."""

import itertools
import random
from collections import Counter

import numpy as np

from support import write_network

NODE_COLUMNS = (
    "node,kind,processing_minutes,cutoff,inbound_hours,outbound_hours,sort_shift,sort_rate,"
    "inbound_per_slot,inbound_per_hour,outbound_per_slot,outbound_per_hour,spacing_minutes"
)


def clock(minutes):
    return "{:02d}:{:02d}".format(*divmod(minutes % 1440, 60))


def write_random_network(folder, seed, size=3, delays=False, freight=False):
    rng = random.Random(seed)
    warehouses, centers, stations = (
        [f"{kind}{i}" for i in range(rng.randint(2, size + 1))] for kind in "WCS"
    )
    routes = {
        (
            rng.choice(warehouses),
            *rng.sample(centers, rng.randint(0, min(3, len(centers)))),
            rng.choice(stations),
        )
        for _ in range(2 * size * size)
    }
    legs = sorted({leg for route in routes for leg in itertools.pairwise(route)})
    transits = [0, 10, 45, 200, 400, 700, 1500]
    tables = {
        "nodes": [NODE_COLUMNS]
        + [_node(rng, name, "warehouse") for name in warehouses]
        + [_node(rng, name, "sort_center") for name in centers]
        + [_node(rng, name, "station") for name in stations],
        "legs": ["origin,destination,transit_minutes,waves"]
        + [f"{a},{b},{rng.choice(transits)},{1 if b in stations else rng.randint(1, 4)}" for a, b in legs],
        "paths": ["route,volume"] + [f"{'>'.join(route)},{rng.randint(1, 50)}" for route in sorted(routes)],
    }
    if seed % 3:
        stock = [(w, p) for w in warehouses for p in range(5) if p == 0 or rng.random() < 0.5]
        tables["inventory"] = ["warehouse,product"] + [f"{w},P{p}" for w, p in stock]
        orders = [f"{s},P{p},{rng.randint(1, 30)}" for s in stations for p in range(6)]
        tables["demand"] = ["station,product,orders", *orders]
    if seed % 2:
        times = sorted(rng.sample(range(0, 1440, 10), 4))
        tables["order_profile"] = ["time,share"] + [f"{clock(time)},{rng.randint(1, 9)}" for time in times]
    if seed % 4 == 1:
        # Far apart, so that arrivals also fall on the day before.
        offsets = ["utc_offset", *(rng.choice([-11, -3.5, 0, 0, 1, 5.75, 14]) for _ in tables["nodes"][1:])]
        tables["nodes"] = [f"{row},{offset}" for row, offset in zip(tables["nodes"], offsets, strict=True)]
    if delays:
        tables["transit_times"] = [
            "origin,destination,minutes,share",
            *_transit_times(rng, tables["legs"][1:]),
        ]
    if freight:
        _add_freight(rng, tables)
        if seed % 2:
            _join_roles(rng, tables)
    return write_network(folder, **{name: "\n".join(lines) for name, lines in tables.items()})


def random_plan(network, seed):
    """It breaks rules freely, and crowds its trucks into a part of the day."""
    rng = np.random.default_rng(seed)
    plan = np.zeros((network.n_legs, 96), bool)
    first, span = rng.integers(96), rng.choice([6, 30, 96])
    for leg, waves in enumerate(network.legs.waves):
        count = rng.choice([0, 1, waves, waves + 1], p=[0.1, 0.4, 0.4, 0.1])
        plan[leg, (first + rng.integers(span, size=count)) % 96] = True
    return plan


def _add_freight(rng, tables):
    """Sorters that are from nearly idle to exactly full, some with a shift, and vehicles of several sizes."""
    passing = Counter()
    for row in tables["paths"][1:]:
        route, volume = row.split(",")
        passing.update(dict.fromkeys(route.split(">")[1:-1], int(volume)))
    for number, row in enumerate(tables["nodes"]):
        cells = row.split(",")
        if "sort_center" in cells[1] and "station" not in cells[1] and rng.random() < 0.9:
            start = rng.randrange(0, 1440, 15)
            split = f"{clock(start)}-{clock(start + 360)} {clock(start + 600)}-{clock(start + 840)}"
            cells[6], hours = rng.choice([("", 24), ("", 24), (split, 10)])
            cells[7] = repr(max(1, passing[cells[0]]) / hours * rng.choice([1, 1.5, 3, 8]))
            tables["nodes"][number] = ",".join(cells)
    vehicles = [f"{rng.choice(['', 7, 20, 50])},{rng.randint(0, 900) / 10}" for _ in tables["legs"][1:]]
    columns = ["vehicle_capacity,vehicle_cost", *vehicles]
    tables["legs"] = [f"{row},{cells}" for row, cells in zip(tables["legs"], columns, strict=True)]


def _join_roles(rng, tables):
    """One sort center also stocks, another is also a station, and packages pass through some at another speed."""
    rows = [row.split(",") for row in tables["nodes"]]
    routes = [row.split(",")[0].split(">") for row in tables["paths"][1:]]
    added = []
    for cells in rows:
        over = [route for route in routes if cells[0] in route[1:-1]]
        if cells[0] == "C0":
            cells[1] = "warehouse+sort_center"
            added += [">".join(route[route.index("C0") :]) for route in over]
            tables.get("inventory", []).append("C0,P1")
        if cells[0] == "C1":
            cells[1], cells[3], cells[6], cells[7] = "sort_center+station", "09:30", "", ""
            added += [">".join(route[: route.index("C1") + 1]) for route in over]
            tables.get("demand", []).append("C1,P0,20")
        cells.append(
            "transfer_minutes"
            if cells[0] == "node"
            else rng.choice(["", "0", "130"])
            if cells[0][0] == "C"
            else ""
        )
    # The further volume has to fit the sorters.
    for cells in rows[1:]:
        if cells[0][0] == "C" and cells[7]:
            cells[7] = repr(float(cells[7]) + len(added))
    tables["nodes"] = list(map(",".join, rows))
    tables["paths"] += [f"{route},7" for route in sorted(set(added))]
    for number, row in enumerate(tables["legs"]):
        cells = row.split(",")
        cells[3] = "1" if cells[1] == "C1" else cells[3]
        tables["legs"][number] = ",".join(cells)


def _transit_times(rng, legs):
    """Some legs have no rows. Others may be early, a little late, or late by days."""
    for number, leg in enumerate(legs):
        origin, destination, planned, _ = leg.split(",")
        for _ in range(rng.choice([0, 1, 3, 8]) if number else 3):
            minutes = int(planned) * rng.uniform(0.7, 1.5) + rng.choice([0, 0, 20, 200, 3000]) * rng.random()
            yield f"{origin},{destination},{minutes:.1f},{rng.choice(['', rng.uniform(0.1, 5)])}"


def _node(rng, name, kind):
    def hours():
        start = rng.randrange(0, 1440, 5)
        gap = f"{clock(start)}-{clock(start + 300)} {clock(start + 400)}-{clock(start + 1100)}"
        return rng.choice(["", "", gap, f"{clock(start)}-{clock(start + 900)}"])

    processing = rng.choice([0, 0, 20, 60])
    cutoff = shift = rate = ""
    if kind == "station":
        minute = rng.choice([1440, rng.randrange(0, 1440, 15), rng.randrange(0, 1440, 15)])
        cutoff = "24:00" if minute == 1440 else clock(minute)
        if rng.random() < 0.7:
            shift = f"{clock(minute - 480)}-{clock(minute - 300)} {clock(minute - 240)}-{clock(minute + 60)}"
            rate = rng.choice(["", "", 15, 60])
    limits = [rng.choice(["", 1, 2]), rng.choice(["", 1, 3]), rng.choice(["", 1, 2]), rng.choice(["", 2, 3])]
    cells = [
        name,
        kind,
        processing,
        cutoff,
        hours(),
        hours(),
        shift,
        rate,
        *limits,
        rng.choice(["", 50, 240]),
    ]
    return ",".join(map(str, cells))
