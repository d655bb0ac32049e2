"""Readers for clean CSV folders."""

import csv
import math
import os
from itertools import pairwise
from pathlib import Path

import numpy as np

from rkodist.middlemile.network import KINDS, NO_LIMIT, SIDES, Demand, Legs, Network, Nodes, Paths
from rkodist.middlemile.plan import Plan, empty_plan


def _rows(file: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(file.read_text("utf-8").splitlines())) if file.exists() else []


def _minutes(text: str) -> int:
    return int(text.split(":")[0]) * 60 + int(text.split(":")[1])


def _slots(text: str | None) -> list[int]:
    slots: list[int] = []
    for window in (text or "0:00-0:00").split():
        a, b = map(_minutes, window.split("-"))
        slots += [s % 96 for s in range(math.ceil(a / 15), math.ceil((b + 1440 * (b <= a)) / 15))]
    return slots


def _numbers(rows: list[dict[str, str]], column: str, default: float = 0) -> np.ndarray:
    return np.array([float(row.get(column) or default) for row in rows])


def _up(rows: list[dict[str, str]], column: str) -> np.ndarray:
    return np.ceil(_numbers(rows, column) / 15).astype(np.int64)


def read_network(path: str | os.PathLike) -> Network:
    tables = "nodes", "legs", "paths", "inventory", "demand", "order_profile"
    n, e, p, inv, dem, prof = (_rows(Path(path, f"{name}.csv")) for name in tables)
    at = {r["node"]: i for i, r in enumerate(n)}
    hours, working = np.zeros((len(n), 2, 96), bool), np.zeros((len(n), 96), bool)
    for i, r in enumerate(n):
        for s, side in enumerate(SIDES):
            hours[i, s, _slots(r.get(f"{side}_hours"))] = True
        working[i, _slots(r.get("sort_shift"))] = bool(r.get("sort_shift"))
    per_slot, per_hour = (
        np.stack([_numbers(n, f"{s}_per_{w}", NO_LIMIT) for s in SIDES], 1).astype(np.int64)
        for w in ("slot", "hour")
    )
    nodes = Nodes(
        tuple(at), np.array([KINDS.index(r["kind"]) for r in n]),
        _numbers(n, "latitude", np.nan), _numbers(n, "longitude", np.nan), _up(n, "processing_minutes"),
        np.array([_minutes(r.get("cutoff") or "0:0") // 15 for r in n]), hours, per_slot, per_hour,
        _up(n, "spacing_minutes"),
        np.array([_slots(r["sort_shift"])[0] if r.get("sort_shift") else -1 for r in n]),
        working, _numbers(n, "sort_rate", np.nan),
    )  # fmt: skip

    def ids(rows: list[dict[str, str]], column: str, index: dict[str, int] = at) -> np.ndarray:
        return np.array([index[r[column]] for r in rows], np.int64)

    waves = _numbers(e, "waves", 1).astype(np.int64)
    legs = Legs(ids(e, "origin"), ids(e, "destination"), _up(e, "transit_minutes"), waves)
    leg_at = {(r["origin"], r["destination"]): i for i, r in enumerate(e)}
    routes = [[leg_at[x] for x in pairwise(r["route"].split(">"))] for r in p]
    flat = np.array([x for r in routes for x in r])
    paths = Paths(np.cumsum([0, *map(len, routes)]), flat, _numbers(p, "volume"))
    demand = None
    if dem:
        products = {x: i for i, x in enumerate(dict.fromkeys(r["product"] for r in inv + dem))}
        demand = Demand(
            tuple(products), ids(inv, "warehouse"), ids(inv, "product", products),
            ids(dem, "station"), ids(dem, "product", products), _numbers(dem, "orders"),
        )  # fmt: skip
    shares = sorted((_minutes(r["time"]), float(r["share"])) for r in prof) or [(0, 1.0)]
    total = np.cumsum([0, *(s for _, s in shares)])
    curve = np.interp(np.arange(97) * 15, [*(t for t, _ in shares), 1440], total / total[-1])
    return Network(nodes, legs, paths, demand, curve)


def read_plan(path: str | os.PathLike, network: Network) -> Plan:
    plan = empty_plan(network)
    at = {network.leg_name(leg): leg for leg in range(network.n_legs)}
    for r in _rows(Path(path)):
        if r["departure"]:
            plan[at[r["origin"] + ">" + r["destination"]], _minutes(r["departure"]) // 15 % 96] = True
    return plan


def read_pinned(path: str | os.PathLike, network: Network) -> Plan:
    return empty_plan(network)
