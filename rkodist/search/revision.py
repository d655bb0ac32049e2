"""Carry points over to a revised problem. They keep their meaning as far as they can, and get its costs."""

from typing import cast

import numpy as np

from rkodist.search.evaluation.calling import Call, call_function
from rkodist.search.island import Island
from rkodist.search.problem import Arrays, Point, Problem, Revisable


def revised(problem: Problem, revision: Arrays) -> Problem:
    return cast(Revisable, problem).revised(revision) if revision else problem


def converted_keys(keys: np.ndarray, old: Problem, new: Problem) -> np.ndarray:
    """Return rows of keys that mean in the problem `new` what `keys` mean in `old`."""
    return keys if old is new else cast(Revisable, new).adopt(keys, cast(Revisable, old))


def carry_points(points: list[Point], old: Problem, new: Problem) -> list[Point]:
    """Convert points from the problem `old` to `new`, and evaluate them there."""
    if not points:
        return []
    keys = converted_keys(np.array([point.keys for point in points]), old, new)
    records, failure = call_function(new, Call(keys, repairs=hasattr(new, "walk")))
    if failure:
        raise failure.as_error("The revised problem could not be evaluated.")
    return list(map(Point, records.keys, records.usable_costs.tolist()))


def carry_island(island: Island, old: Problem, new: Problem) -> None:
    """Convert an island's state from the problem `old` to `new` in place, and evaluate its population there."""
    state = island.state
    if not state:
        return
    keys, costs = zip(*carry_points(list(map(Point, state["keys"], state["costs"])), old, new), strict=True)
    state |= {
        name: converted_keys(array, old, new) for name, array in state.items() if name.endswith("_keys")
    }
    state.update(keys=np.array(keys), costs=np.where(np.isinf(state["costs"]), np.inf, costs))
