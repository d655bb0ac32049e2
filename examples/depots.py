"""Named variables: where to open three depots, and which fleet serves the customers from them."""

import numpy as np

import rkodist

rng = np.random.default_rng(0)
CUSTOMERS, SITES = rng.random((60, 2)), rng.random((12, 2))
DISTANCES = np.linalg.norm(CUSTOMERS[:, None] - SITES, axis=2)
RENT, LOAD = {"van": 1.0, "truck": 1.7}, {"van": 1.0, "truck": 2.0}

space = rkodist.Space(
    sites=rkodist.Subset(12, 3), vehicle=rkodist.Choice(["van", "truck"]), fleet=rkodist.Integer(1, 8)
)


def cost(values: dict) -> float:
    haul = DISTANCES[:, values["sites"]].min(axis=1).sum()
    waiting = 2 * haul / (LOAD[values["vehicle"]] * values["fleet"])
    return haul + waiting + RENT[values["vehicle"]] * values["fleet"]


today = {"sites": [0, 1, 2], "vehicle": "van", "fleet": 5}
result = rkodist.minimize(cost, space, start=today, max_evaluations=600)
print(f"{cost(today):.2f} today, and {result.cost:.2f} with", result.solution)
