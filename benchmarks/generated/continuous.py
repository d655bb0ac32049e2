"""Problems that read the keys as real numbers. All but the last two have a minimum of about 0."""

import numpy as np

from generated.common import rng_for


def _coordinates(n, rotated=True):
    """A function from keys to a box of width 10, in which the origin is off center."""
    rng = rng_for(n)
    origin = rng.uniform(0.2, 0.8, n)
    axes = 10 * (np.linalg.qr(rng.normal(size=(n, n)))[0] if rotated else np.eye(n))
    return lambda keys: (keys - origin) @ axes


def ellipsoid(n, condition):
    at, weight = _coordinates(n), np.geomspace(1, condition, n)
    return n, lambda keys: at(keys) ** 2 @ weight


def ridge(n):
    """A sharp, rotated valley."""
    at, weight = _coordinates(n), np.geomspace(1, 100, n - 1)

    def cost(keys):
        squares = at(keys) ** 2
        return squares[:, 0] + 10 * np.sqrt(squares[:, 1:] @ weight)

    return n, cost


def terraces(n):
    """A rotated ellipsoid that is flat between steps."""
    at, weight = _coordinates(n), np.geomspace(1, 100, n)
    return n, lambda keys: (2 * at(keys)).round() ** 2 @ weight


def rosenbrock(n):
    at = _coordinates(n)

    def cost(keys):
        x = at(keys) + 1
        return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)

    return n, cost


def rastrigin(n, rotated):
    at = _coordinates(n, rotated)

    def cost(keys):
        x = at(keys)
        return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)

    return n, cost


def schwefel(n):
    """The second best valley of each key is far from the best."""

    def cost(keys):
        x = 1000 * keys - 500
        return (418.9828872724338 - x * np.sin(np.sqrt(np.abs(x)))).sum(axis=1)

    return n, cost


def _squared_gaps(keys, dimensions, pairs):
    points = keys.reshape(len(keys), -1, dimensions)
    return ((points[:, pairs[0]] - points[:, pairs[1]]) ** 2).sum(axis=2)


def circles(count):
    """Spread points over a square. The cost is the inverse of the least distance."""
    pairs = np.triu_indices(count, 1)
    return 2 * count, lambda keys: (_squared_gaps(keys, 2, pairs).min(axis=1) + 1e-12) ** -0.5


def atoms(count):
    """The Lennard-Jones energy of a cluster."""
    pairs = np.triu_indices(count, 1)

    def cost(keys):
        attraction = 1 / (16 * _squared_gaps(keys, 3, pairs) + 1e-6) ** 3
        return 4 * (attraction**2 - attraction).sum(axis=1)

    return 3 * count, cost
