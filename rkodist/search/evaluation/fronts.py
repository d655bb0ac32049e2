"""Pareto fronts of points that have several objectives, all of which are minimized."""

import math

import numpy as np

MOST_POINTS = 1000  # the most points of a front that are kept or shown
MOST_CANDIDATES = 5000  # the most points among which those are chosen
SLACK = 1.25  # a kept front grows by this factor before it is thinned again


def nondominated_rows(points: np.ndarray) -> np.ndarray:
    """Return the indices of the nondominated rows. Of equal rows, one is returned."""
    import moocore  # a run with one objective need not load it

    return np.flatnonzero(moocore.is_nondominated(points)) if len(points) else np.zeros(0, int)


def pareto_ranks(points: np.ndarray) -> np.ndarray:
    """Return each row's rank in nondominated sorting, which is lowest for the Pareto front."""
    import moocore

    return moocore.pareto_rank(points)


def normalized(points: np.ndarray) -> np.ndarray:
    """Return the points with each objective scaled to run from 0 to 1."""
    halves = points / 2  # so that no range overflows
    spans = np.ptp(halves, axis=0)
    return (halves - halves.min(axis=0)) / np.where(spans > 0, spans, 1.0)


def balanced_row(front: np.ndarray) -> int:
    """Return the row that is nearest to the best value of every objective, each in units of its range."""
    return int(np.linalg.norm(normalized(front), axis=1).argmin())


def spread_rows(points: np.ndarray, count: int, first: list[int]) -> tuple[list[int], float]:
    """Choose up to `count` rows by farthest-point sampling, beginning with `first`.

    Return those rows, and the largest distance from any other row to its nearest chosen one.
    """
    rows: list[int] = []
    distances = np.full(len(points), math.inf)
    waiting = list(dict.fromkeys(first))
    while len(rows) < count and distances.max(initial=0.0) > 0:
        rows.append(waiting.pop(0) if waiting else int(distances.argmax()))
        offsets = points - points[rows[-1]]
        distances = np.minimum(distances, np.einsum("ij,ij->i", offsets, offsets))
    return rows, math.sqrt(distances.max(initial=0.0))


def thinned_rows(front: np.ndarray) -> tuple[list[int], float]:
    """Thin a front to `MOST_POINTS` with `spread_rows`, keeping the balanced point and each objective's best."""
    points = normalized(front)
    first = [balanced_row(front), *front.argmin(axis=0).tolist()]
    candidates = np.arange(len(front))
    if len(front) > MOST_CANDIDATES:
        # One point for each cell of a fine grid leaves the sparse parts whole.
        candidates = np.unique(np.round(2 * MOST_POINTS * points), axis=0, return_index=True)[1]
        candidates = np.union1d(candidates[:: len(candidates) // MOST_CANDIDATES + 1], first)
    rows, spacing = spread_rows(points[candidates], MOST_POINTS, np.searchsorted(candidates, first).tolist())
    return candidates[rows].tolist(), spacing


class KeptFront:
    """The Pareto front of the records in a full log, which decides whether a further point is worth keeping."""

    def __init__(self, points: np.ndarray) -> None:
        self._points = points[nondominated_rows(points)]
        self._spacing = 0.0
        self._thin()

    def admits(self, point: np.ndarray) -> bool:
        """Add a point if it dominates a member or fills a gap between members, and return whether it was added."""
        points = self._points
        if (points <= point).all(axis=1).any():
            return False
        is_beaten = (point <= points).all(axis=1)
        if self._spacing and not is_beaten.any():
            scaled = normalized(np.vstack([points, point]))
            if np.linalg.norm(scaled[:-1] - scaled[-1], axis=1).min() <= self._spacing:
                return False
        self._points = np.vstack([points[~is_beaten], point])
        self._thin()
        return True

    def _thin(self) -> None:
        if len(self._points) > SLACK * MOST_POINTS:
            rows, self._spacing = thinned_rows(self._points)
            self._points = self._points[rows]
