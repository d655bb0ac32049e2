"""The part of the world that the map shows, with its coasts and borders.

They are from Natural Earth, which is in the public domain. ``scripts/make_world_map.py`` makes the bundled file.
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

WORLD = Path(__file__).parent / "assets" / "world.npz"
STEPS_PER_DEGREE = 100  # of the bundled coordinates
# The size of the map, in the whole units that the page draws in.
WIDTH = 5000
HEIGHT = 4000
MARGIN = 1.12
LEAST_DEGREES = 0.2  # from south to north
MOST_STRETCHED_LATITUDE = 80


class Projection(NamedTuple):
    """An equirectangular projection that is true to shape at the middle of the map."""

    middle: np.ndarray  # longitude and latitude
    units_per_degree: np.ndarray

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return (points - self.middle) * self.units_per_degree + (WIDTH / 2, HEIGHT / 2)


class Map(NamedTuple):
    """The nodes, land and borders in the map's units."""

    points: np.ndarray  # x and y of each node, NaN without coordinates
    land: str  # as an SVG path
    borders: str


def map_of(longitude: np.ndarray, latitude: np.ndarray) -> Map:
    """Return a map that is just large enough for the nodes. At least one node needs coordinates."""
    placed = np.isfinite(longitude + latitude)
    west = _western_edge(longitude[placed])
    points = np.column_stack([west + (longitude - west) % 360, latitude])
    points[~placed] = np.nan
    project = _fitted(points[placed])
    with np.load(WORLD) as world:
        land, borders = (
            "".join(_paths(project, world[f"{layer}_steps"], world[f"{layer}_sizes"]))
            for layer in ("land", "borders")
        )
    return Map(project(points), land, borders)


def _western_edge(longitude: np.ndarray) -> float:
    """Return the longitude at which the map starts.

    It follows the widest gap between nodes, so that a network across the date line stays whole.
    """
    ordered = np.sort(longitude)
    return float(ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()])


def _fitted(points: np.ndarray) -> Projection:
    """Return the projection that fits these points into the map, with a margin."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    middle = (low + high) / 2
    (across, up) = high - low
    squeeze = math.cos(math.radians(min(abs(middle[1]), MOST_STRETCHED_LATITUDE)))
    degrees_high = MARGIN * max(up, across * squeeze * HEIGHT / WIDTH, LEAST_DEGREES)
    return Projection(middle, np.array([squeeze, -1]) * HEIGHT / degrees_high)


def _paths(project: Projection, steps: np.ndarray, sizes: np.ndarray) -> Iterator[str]:
    """Yield an SVG path for each outline that may reach into the map."""
    degrees = steps.cumsum(axis=1).T / STEPS_PER_DEGREE
    starts = sizes.cumsum() - sizes
    for turn in -360, 0, 360:
        points = np.rint(project(degrees + np.array([turn, 0]))).astype(np.int64)
        # One bit for each edge of the map that a point lies beyond, as in Cohen and Sutherland's clipping.
        beyond = np.hstack([points < 0, points > (WIDTH, HEIGHT)]) @ (1, 2, 4, 8)
        for line in np.flatnonzero(np.bitwise_and.reduceat(beyond, starts) == 0):
            part = slice(starts[line], starts[line] + sizes[line])
            yield _path(points[part], beyond[part])


def _path(points: np.ndarray, beyond: np.ndarray) -> str:
    """Return one outline as an SVG path.

    A stretch that stays beyond the same edges shrinks to its ends, which changes nothing on the map.
    """
    needed = np.ones(len(points), bool)
    needed[1:-1] = (beyond[1:-1] == 0) | (beyond[1:-1] != beyond[:-2]) | (beyond[1:-1] != beyond[2:])
    steps = np.diff(points[needed], axis=0)
    moves = " ".join(map(str, steps[steps.any(axis=1)].ravel().tolist()))
    return f"M{points[0, 0]} {points[0, 1]}l{moves}".replace(" -", "-") if moves else ""
