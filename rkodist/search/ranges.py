"""Ranges to which advisers confine the engines. Keys keep their meaning, so no known cost goes out of date."""

import math

import numpy as np

from rkodist.search.problem import Point


class Ranges:
    """The bounds that advisers have put on the keys.

    `ends` has the lows and the highs as two rows. It is None until an adviser gives a range.
    """

    def __init__(self) -> None:
        self.ends: np.ndarray | None = None
        self._by_adviser: dict[str, np.ndarray] = {}

    def set(self, adviser: str, ends: np.ndarray) -> None:
        """Set one adviser's ranges, and intersect those of all advisers.

        For a key on which they do not overlap, the smallest range that covers them all is used.
        """
        self._by_adviser[adviser] = ends
        lows, highs = np.stack(list(self._by_adviser.values()), axis=1)
        common = [lows.max(axis=0), highs.min(axis=0)]
        hull = [lows.min(axis=0), highs.max(axis=0)]
        self.ends = np.where(common[0] <= common[1], common, hull)

    def admit(self, point: Point) -> bool:
        """Return whether the point lies within the ranges."""
        return self.ends is None or not _outside(point.keys, self.ends).any()

    def confined(self, point: Point) -> Point:
        """Return the point, or if it lies outside the ranges, its reflection into them with an infinite cost.

        If it kept its old cost, an engine might never find a better point inside the ranges.
        """
        if self.admit(point):
            return point
        return Point(confine(point.keys.copy(), self.ends), math.inf)


def confine(keys: np.ndarray, ends: np.ndarray | None) -> np.ndarray:
    """Reflect keys into their ranges. Clipping would pile them up at the ends.

    It works in place, so that the engine's own rows are those that were evaluated.
    """
    if ends is None or not (outside := _outside(keys, ends)).any():
        return keys
    low, high = (np.broadcast_to(end, keys.shape)[outside] for end in ends)
    width = high - low
    folded = (keys[outside] - low) % np.where(width > 0, 2 * width, 1.0)
    keys = keys if keys.flags.writeable else keys.copy()
    keys[outside] = np.clip(high - np.abs(folded - width), low, high)
    return keys


def _outside(keys: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return (keys < ends[0]) | (keys > ends[1])
