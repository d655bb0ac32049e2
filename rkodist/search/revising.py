"""Carry a search over to a revised problem. Points keep their meaning as far as they can."""

import numpy as np

from rkodist.search.problem import Point, Revisable
from rkodist.search.state import OUTSIDE, SearchState


def carry_over(state: SearchState, old: Revisable, new: Revisable) -> None:
    rng = state.rng(OUTSIDE)

    def rescored(keys: np.ndarray) -> list[Point]:
        return [Point(*new.walk(row, 0, 0.0, rng, None, {})[:2]) for row in keys]

    for island in state.islands:
        if island.state:
            arrays = {
                name: new.adopt(array, old) if name == "keys" or name.endswith("_keys") else array
                for name, array in island.state.items()
            }
            keys, costs = zip(*rescored(arrays["keys"]), strict=True)
            unknown = np.isinf(arrays["costs"])
            island.state = {**arrays, "keys": np.array(keys), "costs": np.where(unknown, np.inf, costs)}
    elites = rescored(new.adopt(np.array([point.keys for point in state.archive.points]), old))
    state.archive.points = []
    for point in elites:
        state.archive.offer(point)
