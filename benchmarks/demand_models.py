"""Black boxes that know the demand of eu-366, and take 50 ms a call. Each call's size goes to the file in CALL_LOG."""

import csv
import os
import signal
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from inputs import network_folder

LATENCY, NOISE = 0.05, 0.03
DAY_MINUTES, NEVER = 1440, 30_000


def _columns(table, *names):
    with (network_folder("eu-366") / f"{table}.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return [[row[name] for row in rows] for name in names]


class Plain:
    def __init__(self):
        self.rng = np.random.default_rng()
        warehouses, stocked = _columns("inventory", "warehouse", "product")
        stations, ordered, orders = _columns("demand", "station", "product", "orders")
        self._nodes, products = pa.array(*_columns("nodes", "node")), pa.array(sorted({*stocked, *ordered}))
        self._has = np.zeros((len(self._nodes), len(products)), bool)
        self._has[_find(warehouses, self._nodes), _find(stocked, products)] = True
        self._shares = np.zeros(self._has.shape)
        np.add.at(self._shares, (_find(stations, self._nodes), _find(ordered, products)), np.double(orders))
        self._shares /= self._shares.sum()
        times, shares = _columns("order_profile", "time", "share")
        starts = [60 * int(clock[:2]) + int(clock[3:]) for clock in times]
        placed = np.cumsum([0, *np.double(shares)])
        self._placed_by = np.interp(np.arange(DAY_MINUTES + 1), [*starts, DAY_MINUTES], placed / placed[-1])

    def __call__(self, queries):
        query = queries["query"].to_numpy()
        leads = DAY_MINUTES * queries["promise_days"].to_numpy() - queries["cutoff_minutes"].to_numpy()
        has = self._has[_find(queries["warehouse"], self._nodes)]
        by_row = np.where(has, leads.astype(np.int16)[:, None], NEVER)
        best = np.array([rows.min(axis=0) for rows in np.split(by_row, np.flatnonzero(np.diff(query)) + 1)])
        stations = _find(queries["station"], self._nodes)[np.unique(query, return_index=True)[1]]
        covered = [self._placed_by.take(DAY_MINUTES * day - best, mode="clip") for day in range(4)]
        time.sleep(LATENCY)
        if log := os.environ.get("CALL_LOG"):
            with open(log, "a") as file:
                print(len(best), file=file)
        return (covered * self._shares[stations]).sum(axis=2).T


class Raising(Plain):
    def __call__(self, queries):
        if self.rng.random() < 0.1:
            raise ConnectionError("one call in ten fails")
        return super().__call__(queries)


class Killed(Plain):
    def __call__(self, queries):
        log = Path(os.environ["CALL_LOG"])
        if log.exists() and len(log.read_text().split()) > 100 and not log.with_suffix(".killed").exists():
            log.with_suffix(".killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return super().__call__(queries)


class Noisy(Plain):
    def __call__(self, queries):
        shares = super().__call__(queries)
        return shares * self.rng.normal(1, NOISE, shares.shape)


class Diminishing(Plain):
    def __call__(self, queries):
        """A station's further orders count for less and less."""
        return np.log1p(400 * super().__call__(queries)) / 400


def _find(names, among):
    return pc.index_in(names, among).to_numpy()
