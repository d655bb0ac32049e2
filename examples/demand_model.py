"""A demand model of one's own, for a network whose products are kept in tables.

rkodist solve examples/eu-366 --out runs/own --evaluator examples/demand_model.py:DemandModel
"""

import csv
import os
from collections import defaultdict
from pathlib import Path

import numpy as np
import pyarrow as pa

MINUTES_A_DAY = 24 * 60


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


class DemandModel:
    """Orders come evenly over the day, and each ships from the quickest warehouse that has the product."""

    def __init__(self) -> None:
        folder = Path(os.environ.get("DEMAND_TABLES", Path(__file__).parent / "eu-366"))
        demand, inventory = read_rows(folder / "demand.csv"), read_rows(folder / "inventory.csv")
        products = dict.fromkeys(row["product"] for row in demand + inventory)
        column = {product: index for index, product in enumerate(products)}
        total = sum(float(row["orders"]) for row in demand)
        self.shares: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(column)))
        self.stocks: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(len(column), bool))
        for row in demand:
            self.shares[row["station"]][column[row["product"]]] += float(row["orders"]) / total
        for row in inventory:
            self.stocks[row["warehouse"]][column[row["product"]]] = True

    def __call__(self, queries: pa.Table) -> np.ndarray:
        services = defaultdict(list)
        for row in queries.to_pylist():
            services[row["query"]].append(row)
        return np.array([self.covered(services[query]) for query in range(len(services))])

    def covered(self, rows: list[dict]) -> np.ndarray:
        # Orders before the cutoff arrive on the promised day, and the rest a day later.
        days_in_hand = np.array([row["cutoff_minutes"] / MINUTES_A_DAY - row["promise_days"] for row in rows])
        stocked = np.array([self.stocks[row["warehouse"]] for row in rows])
        best = np.where(stocked, days_in_hand[:, None], -np.inf).max(axis=0)
        return np.clip(np.arange(4)[:, None] + best, 0, 1) @ self.shares[rows[0]["station"]]
