"""The caps on changed legs, on trucks and on their cost, as a walk sees them.

No move may exceed a cap, so at the cap nothing new could come in. Each unit therefore has a price, which rises
while the cap is reached and falls while it is not. Poor changes and trucks then make room for better ones.
"""

import math
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.kernel.layout import CHANGES, COST, TRUCKS
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.side_constraints import COST_TOLERANCE, SideConstraints
from rkodist.search.problem import Arrays

# The factor by which a price rises or falls at each update.
PRICE_STEP = 1.15
MOVES_PER_PRICE_UPDATE = 4000


class Cap(NamedTuple):
    """A run's cap on changed legs, on trucks or on their cost."""

    kind: int  # its place in the kernels' counters
    limit: float
    unit: float  # how much of the cap one more change or truck usually takes
    price_name: str  # the key of its price in an island's memory

    def excess(self, counters: np.void) -> int:
        """Return by how many units the loaded plan passes the cap."""
        return max(0, math.ceil((counters["used"][self.kind] - self.limit) / self.unit))

    def update_price(
        self, counters: np.void, memory: Arrays, first: float, least: float, most: float
    ) -> None:
        """Raise or lower the price of a unit by one step. It starts at `first`."""
        is_reached = counters["used"][self.kind] + self.unit > self.limit
        price = float(memory.get(self.price_name, first))
        price *= PRICE_STEP if is_reached else 1 / PRICE_STEP
        price = min(max(price, least), most)
        memory[self.price_name] = np.array(price)
        counters["price"][self.kind] = price / self.unit


def caps_of(network: Network, constraints: SideConstraints) -> list[Cap]:
    """Return the caps that are set."""
    caps = []
    if constraints.max_changes is not None:
        caps.append(Cap(CHANGES, constraints.max_changes, 1, "change_price"))
    if constraints.max_trucks is not None:
        caps.append(Cap(TRUCKS, constraints.max_trucks, 1, "truck_price"))
    if constraints.max_cost is not None:
        # Half of the tolerance leaves room for the model to sum the same costs in another order.
        limit = constraints.max_cost * (1 + COST_TOLERANCE / 2)
        caps.append(Cap(COST, limit, float(network.vehicle_cost.mean()) or 1.0, "cost_price"))
    return caps
