"""Networks that are small enough to try every plan."""

import csv
import tempfile
from functools import cache
from itertools import combinations, pairwise, product
from pathlib import Path

import numpy as np

from rkodist.middlemile.io import read_network
from rkodist.middlemile.model.clock import DAY, clock_time
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, package_speed
from rkodist.middlemile.model.groups import demand_groups
from rkodist.middlemile.model.objective import plan_coverage
from rkodist.middlemile.model.plan import empty_plan
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist_cp.middlemile.task import Task

KINDS = {"W": "warehouse", "C": "sort_center", "S": "station"}
SEEDS = range(24)
ROUTES = (
    ("W1>C1>S1", "W2>C1>S1", "W1>C1>S2"),
    ("W1>C1>C2>S1", "W1>S1"),
    ("W1>S1", "W2>S1", "W1>S2", "W2>S2"),
    ("W1>C1>S1", "W2>S1", "W1>C1>S2"),
)


def build(nodes, legs, paths, **tables):
    """Nodes by name, whose initial gives the kind; legs by name as (minutes, waves); volumes by route."""
    tables["nodes"] = [{"node": name, "kind": KINDS[name[0]], **cells} for name, cells in nodes.items()]
    tables["legs"] = [
        dict(
            zip(
                ("origin", "destination", "transit_minutes", "waves"), (*name.split(">"), *cells), strict=True
            )
        )
        for name, cells in legs.items()
    ]
    tables["paths"] = [{"route": route, "volume": volume} for route, volume in paths.items()]
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in tables.items():
            with Path(folder, f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
                writer.writeheader()
                writer.writerows(rows)
        return read_network(folder)


def hours(slots):
    return " ".join(f"{clock_time(slot)}-{clock_time(slot + 1)}" for slot in slots)


def times(network, plan):
    return {
        network.leg_name(leg): [clock_time(s) for s in np.flatnonzero(row)] for leg, row in enumerate(plan)
    }


def task_of(network, constraints=None, objective="coverage", weights=DEFAULT_WEIGHTS):
    return Task(network, demand_groups(network), weights, constraints or SideConstraints(), objective)


def score(network, plan, objective="coverage", weights=DEFAULT_WEIGHTS):
    if objective == "speed":
        return package_speed(network, plan, weights)
    return float(np.dot(weights, plan_coverage(network, demand_groups(network), plan, weights)))


def random_network(seed, routes, n_slots):
    """Departures lie close together and limits are low, so that every rule gets to bind."""
    rng = np.random.default_rng(seed)
    stops = [route.split(">") for route in routes]
    names = sorted({name for route in stops for name in route})
    base, nodes = int(rng.choice([rng.integers(DAY), DAY - 3])), {}
    zones = np.random.default_rng([seed, 1]).integers(-44, 56, len(names)) * (seed % 3 == 1)
    for name, zone in zip(names, zones.tolist(), strict=True):
        node = nodes[name] = {"processing_minutes": rng.choice([0, 0, 15, 45]), "utc_offset": zone / 4}
        if name[0] != "S":
            slots = base + zone + rng.choice(n_slots + 4, n_slots, replace=False)
            node["outbound_hours"] = hours(sorted(slots % DAY))
            node["outbound_per_slot"], node["outbound_per_hour"] = rng.choice(["", "", 1, 2], 2)
            node["spacing_minutes"] = rng.choice([0, 0, 30, 60])
        if name[0] != "W":
            node["inbound_per_slot"], node["inbound_per_hour"] = rng.choice(["", "", 1, 2], 2)
        if name[0] == "S":
            last = base + zone + int(rng.integers(4, 12))
            node["cutoff"] = clock_time(last + node["processing_minutes"] // 15)
            if rng.random() < 0.6:
                node["sort_shift"] = f"{clock_time(last - 6)}-{clock_time(last + int(rng.integers(2, 5)))}"
                node["sort_rate"] = rng.choice(["", "", 30, 100])
    legs = {
        f"{origin}>{end}": (rng.choice([15, 30, 45, 60, 1455]), 1 if end[0] == "S" else rng.choice([1, 2]))
        for route in stops
        for origin, end in pairwise(route)
    }
    warehouses, stations = ([name for name in names if name[0] == kind] for kind in "WS")
    return build(
        nodes,
        legs,
        {route: rng.integers(1, 40) for route in routes},
        inventory=[{"warehouse": name, "product": item} for name in warehouses for item in ("all", name)],
        demand=[
            {"station": name, "product": item, "orders": rng.integers(1, 30)}
            for name in stations
            for item in ("all", *warehouses)
        ],
        order_profile=[{"time": clock_time(slot), "share": rng.integers(1, 9)} for slot in (0, 30, 70)],
    )


@cache
def enumerated(seed):
    """A tiny network, and each of its feasible plans."""
    routes = ROUTES[seed % len(ROUTES)]
    network = random_network(seed, routes, 3)
    choices = [
        [list(slots) for count in range(waves + 1) for slots in combinations(np.flatnonzero(row), count)]
        for row, waves in zip(network.open_slots, network.legs.waves, strict=True)
    ]
    plans = []
    for choice in product(*choices):
        plan = empty_plan(network)
        for leg, slots in enumerate(choice):
            plan[leg, slots] = True
        if not violations(network, plan):
            plans.append(plan)
    return network, plans


def all_side_constraints(seed, plans):
    """One of each kind. Some plan meets each, except perhaps `serve_all`."""
    rng = np.random.default_rng(seed)
    start = plans[rng.integers(len(plans))]
    pinned = start & (rng.random(start.shape) < 0.4)
    return [
        SideConstraints(),
        SideConstraints(serve_all=True),
        SideConstraints(start=start, pinned=pinned),
        SideConstraints(start=start, max_changes=1),
        SideConstraints(start=start, pinned=pinned, max_changes=2, serve_all=True),
        SideConstraints(pinned=pinned, max_trucks=max(1, int(pinned.sum()), int(start.sum()) - 1)),
    ]


@cache
def larger_network():
    """Too many legs for the whole model."""
    routes = [f"W{w}>C{w % 3}>S{s}" for w in range(6) for s in range(12)]
    routes += [f"W{s % 6}>S{s}" for s in range(12)] + [f"W0>C0>C1>S{s}" for s in range(4)]
    return random_network(1, routes, 30)
