"""The elite archive: the best points so far, without near-duplicates."""

import math

import numpy as np

from rkodist.search.problem import Point

SIZE = 8
# Two points are near-duplicates when under this share of their keys differs.
NEAR_DUPLICATE = 0.1
SAME_KEY = 1e-3


def are_near_duplicates(one: np.ndarray, others: np.ndarray, share: float = NEAR_DUPLICATE) -> np.ndarray:
    """Return whether each of `others` differs from `one` in less than `share` of its keys."""
    return (np.abs(others - one) > SAME_KEY).mean(axis=-1) < share


class Archive:
    """The best points so far, best first. Of two near-duplicates or points of equal cost, only the better stays."""

    def __init__(self, points: list[Point] | None = None) -> None:
        self.points = points or []

    @property
    def best(self) -> Point:
        return self.points[0]

    @property
    def best_cost(self) -> float:
        return self.points[0].cost if self.points else math.inf

    def offer(self, point: Point) -> None:
        """Add the point, unless it is too poor or a near-duplicate is at least as good."""
        is_full = len(self.points) == SIZE and point.cost >= self.points[-1].cost
        # A point without a cost is kept only while there is no other to start from.
        if is_full or (self.points and point.cost == math.inf):
            return
        others = []
        for kept in self.points:
            if (
                kept.cost != point.cost
                and math.isfinite(kept.cost)
                and not are_near_duplicates(point.keys, kept.keys)
            ):
                others.append(kept)
            elif kept.cost <= point.cost:
                return
        self.points = sorted([*others, point], key=lambda kept: kept.cost)[:SIZE]

    def restart_points(self, rng: np.random.Generator, from_best: bool) -> list[Point]:
        """Return all points, with the one to restart from first. A better point is more likely to be chosen."""
        first = 0 if from_best else min(int(rng.geometric(0.5)) - 1, len(self.points) - 1)
        return [self.points[first], *self.points[:first], *self.points[first + 1 :]]
