"""What the generators share."""

import numpy as np
from numba import njit

compiled = njit(cache=True)


def rng_for(*sizes):
    """The instance follows from its sizes."""
    return np.random.default_rng([int(size) for size in sizes])


def distances(rng, count):
    xy = 1000 * rng.random((count, 2))
    return np.linalg.norm(xy[:, None] - xy, axis=2).round()


def edges(rng, nodes, count):
    first = rng.integers(nodes, size=count)
    return first, (first + rng.integers(1, nodes, size=count)) % nodes
