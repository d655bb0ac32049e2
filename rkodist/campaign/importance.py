"""Each variable's share of the variation in cost, by a Gaussian process that is fitted to a run's evaluations.

The shares are Sobol's total effects over the whole space, by Jansen's estimator, and scaled to a sum of 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from rkodist.errors import InputError
from rkodist.search.engines.model.features import Features
from rkodist.search.evaluation.fronts import spread_rows
from rkodist.search.evaluation.seen import Solutions, solutions_of
from rkodist.space import Space
from rkodist.space.space import parts_of

MOST_VARIABLES = 50
MOST_KEYS = 1000
MOST_ROWS = 200  # the time of a fit grows with the cube of their number
MOST_CANDIDATES = 5000  # the most evaluations among which those rows are chosen
NEAR = 0.05  # points closer together than this are nearly redundant
ROWS_PER_VARIABLE = 5  # with fewer distinct rows per variable, the shares are doubtful
SAMPLES = 1024
LEAST_EXPLAINED = 0.7  # the least share of the variance in cost that leave-one-out predictions must explain
MOST_UNKNOWN = 0.03  # the largest ratio of the model's posterior variance to the variance of its predictions
# Each prior is the mean and the standard deviation of a hyperparameter's logarithm.
WEIGHT_PRIOR = (-3.0, 4.0)
LENGTH_PRIOR = (-0.3, 1.0)
NOISE_PRIOR = (-8.0, 5.0)
# The fit has three starts, which suit a smooth additive function, a typical one and a rough one.
STARTS = ((-8.0, 0.7, -22.0), (-3.0, -0.3, -8.0), (-1.0, -1.2, -4.0))


class Importance(NamedTuple):
    """Each variable's share of the variation in cost, with a warning if the shares are unreliable."""

    shares: dict[str, float]
    doubt: str | None  # why they may be far off


def importance_of(keys: np.ndarray, costs: np.ndarray, space: Space | None) -> Importance:
    """Return the shares from rows of keys and their costs. Without a space, each key is named by its position."""
    variables = _coordinates_by_name(keys.shape[1], space)
    finite = np.flatnonzero(np.isfinite(costs))
    rows = finite[:: len(finite) // MOST_CANDIDATES + 1]
    if len(rows):
        rows = rows[
            _distinct_rows(np.hstack([coordinates(keys[rows]) for coordinates in variables.values()]))
        ]
    equal = dict.fromkeys(variables, 1 / len(variables))
    if len(rows) < 4 or not np.ptp(costs[rows]):
        return Importance(
            equal, "The evaluations show too little variation to tell, so the shares are given as equal."
        )
    with threadpool_limits(1):  # small matrices are quicker on one thread
        model = _Model([coordinates(keys[rows]) for coordinates in variables.values()], costs[rows])
        samples = qmc.Sobol(2 * keys.shape[1], rng=0).random(SAMPLES)
        one, other = ([each(half) for each in variables.values()] for half in np.hsplit(samples, 2))
        effects, unknown = model.total_effects(one, other)
    shares = dict(zip(variables, (effects / effects.sum()).tolist(), strict=True)) if effects.sum() else equal
    return Importance(shares, _doubt(len(rows), len(variables), model.explained, unknown))


def _doubt(rows: int, variables: int, explained: float, unknown: float) -> str | None:
    if rows < min(MOST_ROWS, ROWS_PER_VARIABLE * (variables + 1)):
        cause = f"only {rows} of the evaluations differ clearly, which is too few for {variables} variables"
    elif explained < LEAST_EXPLAINED:
        cause = f"the model fits badly, and predicts only {max(0, explained):.0%} of the variation in cost"
    elif unknown > MOST_UNKNOWN:
        cause = "too few of the evaluations lie far from the best ones, so the model knows little of most of the space"
    else:
        return None
    return f"The shares may be far off: {cause}."


def _coordinates_by_name(n_keys: int, space: Space | None) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
    """Return for each variable the function that gives its coordinates in rows of keys."""
    count = len(parts_of(space)) if space else n_keys
    if count > MOST_VARIABLES or n_keys > MOST_KEYS:
        raise InputError(
            f"The importance is found for at most {MOST_VARIABLES} variables with {MOST_KEYS:,} keys, and this run has "
            f"{count:,} with {n_keys:,}. In a Space, a variable with a length counts as one."
        )
    if space is None:
        return {
            str(key): _by_features(Features(1, Solutions()), slice(key, key + 1)) for key in range(n_keys)
        }
    canonical = solutions_of(space).canonical
    found = {}
    for name, (_, place) in parts_of(space).items():
        own = [each for each in space.variables if place.start <= each.keys.start < place.stop]
        found[name] = _by_features(Features(n_keys, Solutions(own, canonical)), slice(None))
    return found


def _by_features(features: Features, keys: slice) -> Callable[[np.ndarray], np.ndarray]:
    return lambda rows: np.hstack([features.numbers(rows[:, keys]), features.others(rows[:, keys])])


def _distinct_rows(points: np.ndarray) -> list[int]:
    """Return rows that are spread out. A search crowds around its best point, which would mislead the fit."""
    rows, _ = spread_rows(points, MOST_ROWS, [0])
    gaps = cdist(points[rows], points[rows])
    return [row for place, row in enumerate(rows) if gaps[place, :place].min(initial=np.inf) > NEAR]


class _Model:
    """A Gaussian process whose kernel has a factor for each variable, so that it holds both sums and interactions."""

    def __init__(self, coordinates: list[np.ndarray], costs: np.ndarray) -> None:
        self._coordinates = coordinates
        self._distances = self._distances_to(coordinates)
        scaled = costs / np.abs(costs).max()
        self._costs = (scaled - scaled.mean()) / scaled.std()
        count = len(coordinates)
        self._usual, self._widths = np.array(
            [WEIGHT_PRIOR] * count + [LENGTH_PRIOR] * count + [NOISE_PRIOR]
        ).T
        bounds = [(-25.0, 3.0)] * count + [(-3.0, 2.0)] * count + [(-26.0, 2.0)]
        starts = [np.repeat(start, [count, count, 1]) for start in STARTS]
        fits = [
            minimize(self._loss, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 40})
            for start in starts
        ]
        self._logarithms = min(fits, key=lambda fit: fit.fun).x
        kernel = self._factors(self._distances, self._logarithms).prod(axis=0)
        self._root = _cholesky(kernel, self._logarithms)
        self._weights = cho_solve((self._root, True), self._costs)
        left_out_errors = self._weights / cho_solve((self._root, True), np.eye(len(kernel))).diagonal()
        self.explained = float(1 - (left_out_errors**2).mean())

    def total_effects(self, one: list[np.ndarray], other: list[np.ndarray]) -> tuple[np.ndarray, float]:
        """Return each variable's total effect from two samples of the space, and how unsure the predictions are."""
        factors = self._factors(self._distances_to(one), self._logarithms)
        replacements = self._factors(self._distances_to(other), self._logarithms)
        kernel = factors.prod(axis=0)
        predicted = kernel @ self._weights
        pairs = zip(factors, replacements, strict=True)
        effects = [(((kernel / own * new) @ self._weights - predicted) ** 2).mean() for own, new in pairs]
        amplitude = self._costs @ self._weights / len(self._costs)
        variance = (
            amplitude * (1 - (solve_triangular(self._root, kernel.T, lower=True) ** 2).sum(axis=0)).mean()
        )
        return np.array(effects), float(variance / (predicted.var() + 1e-300))

    def _distances_to(self, coordinates: list[np.ndarray]) -> np.ndarray:
        """Return the squared distances in each variable. A variable of many entries is scaled to be like one."""
        pairs = zip(coordinates, self._coordinates, strict=True)
        return np.array([cdist(new, own, "sqeuclidean") / max(1, own.shape[1]) for new, own in pairs])

    def _factors(self, distances: np.ndarray, logarithms: np.ndarray) -> np.ndarray:
        weights, lengths = np.exp(logarithms[:-1]).reshape(2, -1, 1, 1)
        return (1 + weights * np.exp(distances / (-2 * lengths**2))) / (1 + weights)

    def _loss(self, logarithms: np.ndarray) -> tuple[float, np.ndarray]:
        """Return minus the logarithm of the hyperparameters' posterior, and its gradient."""
        factors = self._factors(self._distances, logarithms)
        kernel = factors.prod(axis=0)
        root = _cholesky(kernel, logarithms)
        inverse = cho_solve((root, True), np.eye(len(kernel)))
        solved = cho_solve((root, True), self._costs)
        determinant = 2 * np.log(root.diagonal()).sum()
        amplitude = self._costs @ solved / len(solved)
        strays = (logarithms - self._usual) / self._widths
        loss = (len(solved) * np.log(amplitude) + determinant + strays @ strays) / 2
        by_kernel = (inverse - np.outer(solved, solved) / amplitude) / 2
        weights, lengths = np.exp(logarithms[:-1]).reshape(2, -1)
        # Of each factor, the part that depends on the distance.
        parts = (by_kernel * kernel) * (1 - 1 / ((1 + weights[:, None, None]) * factors))
        by_weights = parts.sum(axis=(1, 2)) - (by_kernel * kernel).sum() * weights / (1 + weights)
        by_lengths = (parts * self._distances).sum(axis=(1, 2)) / lengths**2
        by_noise = by_kernel.trace() * np.exp(logarithms[-1])
        return float(loss), np.concatenate([by_weights, by_lengths, [by_noise]]) + strays / self._widths


def _cholesky(kernel: np.ndarray, logarithms: np.ndarray) -> np.ndarray:
    """Return the lower factor of the kernel with its noise, which is the last of the hyperparameters."""
    return cholesky(kernel + np.exp(logarithms[-1]) * np.eye(len(kernel)), lower=True)
