"""The tables as plain records. Every time and duration is in slots of 15 minutes."""

import csv
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

SLOT_MINUTES, DAY_MINUTES, DAY = 15, 1440, 96


@dataclass
class Dock:
    hours: set[int]
    per_slot: float
    per_hour: float


@dataclass
class Node:
    is_station: bool
    utc_offset: int
    processing: int
    transfer: int
    cutoff: int | None
    outbound: Dock
    inbound: Dock
    spacing: int
    shift_start: int | None
    working: set[int]
    sort_rate: float | None


@dataclass
class Leg:
    transit: int
    waves: int
    vehicle_capacity: float
    vehicle_cost: float


@dataclass
class Route:
    warehouse: str
    station: str
    legs: list[tuple[str, str]]
    volume: float


@dataclass
class Network:
    nodes: dict[str, Node]
    legs: dict[tuple[str, str], Leg]
    paths: list[Route]
    stock: set[tuple[str, str]]  # warehouse and product
    demand: list[tuple[str, str, float]]  # station, product and orders
    placed_before: list[float]  # the share of a day's orders, for each slot from 0 to 96
    transit_times: dict[tuple[str, str], dict[int, float]]  # the chance of each duration


def read_network(folder, max_waves=None, transit_times=None):
    def table(name):
        file = Path(folder, f"{name}.csv")
        return _rows(file) if file.exists() else []

    return Network(
        nodes={row["node"]: _node(row) for row in table("nodes")},
        legs={_ends(row): _leg(row, max_waves) for row in table("legs")},
        paths=[_route(row) for row in table("paths")],
        stock={(row["warehouse"], row["product"]) for row in table("inventory")},
        demand=[(row["station"], row["product"], float(row["orders"])) for row in table("demand")],
        placed_before=_placed_before(table("order_profile") or [{"time": "00:00", "share": 1}]),
        transit_times=_chances(_rows(transit_times) if transit_times else table("transit_times")),
    )


def read_plan(file):
    plan = defaultdict(set)
    for row in _rows(file):
        if "departure" in row:
            plan[_ends(row)].add(_minutes(row["departure"]) // SLOT_MINUTES % DAY)
    return dict(plan)


def _rows(file):
    """Empty cells are left out, so that they take the default of an absent column."""
    with open(file, encoding="utf-8-sig", newline="") as text:
        return [{column: cell for column, cell in row.items() if cell} for row in csv.DictReader(text)]


def _ends(row):
    return row["origin"], row["destination"]


def _minutes(time):
    hours, minutes = time.split(":")
    return 60 * int(hours) + int(minutes)


def _slots(minutes):
    return math.ceil(float(minutes) / SLOT_MINUTES)


def _windows(hours):
    return [[_minutes(time) for time in window.split("-")] for window in hours.split()]


def _open_slots(hours):
    slots = set()
    for start, end in _windows(hours):
        length = (end - start) % DAY_MINUTES or DAY_MINUTES
        slots |= {slot for slot in range(DAY) if (slot * SLOT_MINUTES - start) % DAY_MINUTES < length}
    return slots


def _dock(row, side):
    return Dock(
        hours=_open_slots(row.get(f"{side}_hours", "00:00-24:00")),
        per_slot=float(row.get(f"{side}_per_slot", math.inf)),
        per_hour=float(row.get(f"{side}_per_hour", math.inf)),
    )


def _node(row):
    shift = row.get("sort_shift", "")
    return Node(
        is_station="station" in row["kind"],
        transfer=_slots(row.get("transfer_minutes", row.get("processing_minutes", 0))),
        utc_offset=round(4 * float(row.get("utc_offset", 0))),
        processing=_slots(row.get("processing_minutes", 0)),
        cutoff=_minutes(row["cutoff"]) // SLOT_MINUTES if "cutoff" in row else None,
        outbound=_dock(row, "outbound"),
        inbound=_dock(row, "inbound"),
        spacing=_slots(row.get("spacing_minutes", 0)),
        shift_start=_slots(_windows(shift)[0][0]) % DAY if shift else None,
        working=_open_slots(shift),
        sort_rate=float(row["sort_rate"]) if "sort_rate" in row else None,
    )


def _leg(row, max_waves):
    transit = _slots(row["transit_minutes"])
    waves = min(int(row.get("waves", 1)), max_waves or math.inf)
    return Leg(
        transit,
        waves,
        float(row.get("vehicle_capacity", math.inf)),
        float(row.get("vehicle_cost", transit / 4)),
    )


def _route(row):
    stops = row["route"].split(">")
    return Route(stops[0], stops[-1], list(pairwise(stops)), float(row["volume"]))


def _placed_before(profile):
    rows = sorted((_minutes(row["time"]), float(row["share"])) for row in profile)
    by_minute = [0.0] * DAY_MINUTES
    for (start, share), (end, _) in pairwise([*rows, (DAY_MINUTES, 0)]):
        for minute in range(start, end):
            by_minute[minute] = share / (end - start)
    total = sum(by_minute)
    return [sum(by_minute[: slot * SLOT_MINUTES]) / total for slot in range(DAY + 1)]


def _chances(rows):
    shares = defaultdict(Counter)
    for row in rows:
        shares[_ends(row)][_slots(row["minutes"])] += float(row.get("share", 1))
    return {
        leg: {slots: share / bars.total() for slots, share in bars.items()}
        for leg, bars in shares.items()
        if bars.total()
    }
