"""The caps on changed legs and on trucks, as a walk sees them.

No move may exceed a cap, so at the cap nothing new could come in. Each unit therefore has a price, which rises
while the cap is reached and falls while it is not. Poor changes and trucks then make room for better ones.
"""

from typing import NamedTuple

import numpy as np

from rkodist.search.problem import Arrays

NO_CAP = -1
PRICE_STEP = 1.15
MOVES_PER_PRICE_UPDATE = 4000


class Cap(NamedTuple):
    """The names of a cap's fields in the kernels' counters."""

    used: str
    limit: str
    price: str

    def is_set(self, counters: np.void) -> bool:
        return bool(counters[self.limit] != NO_CAP)

    def excess(self, counters: np.void) -> int:
        return max(0, int(counters[self.used] - counters[self.limit])) if self.is_set(counters) else 0

    def update_price(
        self, counters: np.void, memory: Arrays, first: float, least: float, most: float
    ) -> None:
        price = float(memory.get(self.price, first))
        price *= PRICE_STEP if counters[self.used] >= counters[self.limit] else 1 / PRICE_STEP
        counters[self.price] = min(max(price, least), most)
        memory[self.price] = np.array(counters[self.price])


CHANGES = Cap("n_changed", "max_changes", "change_price")
TRUCKS = Cap("n_trucks", "max_trucks", "truck_price")
CAPS = CHANGES, TRUCKS
