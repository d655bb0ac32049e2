"""The search distribution of CMA-ES, with the settings of Hansen's tutorial (arXiv:1604.00772)."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rkodist.search.problem import Arrays

# Above this, only the variances are learned (Ros and Hansen, 2008): a full matrix would take too long.
MOST_CORRELATED = 128


class _Rates(NamedTuple):
    """The recombination weights and learning rates of CMA-ES, for one dimension and population size."""

    weights: np.ndarray  # by rank; the worse half's are negative
    parents: int
    effective: float  # the number of equal weights that would average as well
    for_step: float
    damping: float
    for_path: float
    rank_one: float
    rank_many: float


def new_gaussian(mean: np.ndarray, step: float) -> Arrays:
    """Return the arrays of a new isotropic distribution with this mean and step size."""
    n = len(mean)
    unit = np.eye(n) if n <= MOST_CORRELATED else np.ones(n)
    return {
        "mean": mean,
        "step": np.array(step),
        "covariance": unit,
        "factor": unit.copy(),  # its Cholesky factor
        "paths": np.zeros((2, n)),  # recent shifts of the mean: before that factor, and after it
    }


def offsets(gaussian: Arrays, normals: np.ndarray) -> np.ndarray:
    """Return the offsets from the mean for standard normal samples, in units of the step size."""
    factor = gaussian["factor"]
    return normals @ factor.T if factor.ndim == 2 else normals * factor


def deviations(gaussian: Arrays) -> np.ndarray:
    """Return the standard deviation in each coordinate."""
    covariance = gaussian["covariance"]
    return gaussian["step"] * np.sqrt(covariance.diagonal() if covariance.ndim == 2 else covariance)


def adapt(gaussian: Arrays, normals: np.ndarray, least: np.ndarray) -> bool:
    """Update the distribution from a generation's samples, sorted best first. No deviation falls below `least`.

    Returns false where rounding has spoiled the covariance.
    """
    size, n = normals.shape
    rates = _rates(n, size)
    paths = gaussian["paths"]
    covariance = gaussian["covariance"]
    steps = offsets(gaussian, normals)
    positive = rates.weights[: rates.parents]
    shift = positive @ steps[: rates.parents]
    gaussian["mean"] += gaussian["step"] * shift

    paths[0] *= 1 - rates.for_step
    paths[0] += _gain(rates.for_step, rates.effective) * (positive @ normals[: rates.parents])
    length = math.sqrt(paths[0] @ paths[0] / (n - 0.5 + 1 / (8 * n)))  # about 1 without selection
    paths[1] *= 1 - rates.for_path
    if length < 1.4 + 2 / (n + 1):
        paths[1] += _gain(rates.for_path, rates.effective) * shift
    gaussian["step"] *= math.exp(min(1.0, rates.for_step / rates.damping * (length - 1)))

    weights = rates.rank_many * rates.weights
    covariance *= 1 - rates.rank_one - weights.sum()
    weights[rates.parents :] *= n / ((normals[rates.parents :] ** 2).sum(axis=1) + 1e-12)
    floor = (least / gaussian["step"]) ** 2
    if covariance.ndim == 1:
        learned = covariance + rates.rank_one * paths[1] ** 2 + weights @ steps**2
        covariance[:] = np.maximum(learned, np.maximum(floor, covariance / 2))
        gaussian["factor"] = np.sqrt(covariance)
        return True
    # The path is one more weighted step, so that one matrix product does both updates.
    steps = np.concatenate([steps, paths[1:]])
    covariance += (steps.T * np.append(weights, rates.rank_one)) @ steps
    covariance.flat[:: n + 1] = np.maximum(covariance.diagonal(), floor)
    try:
        gaussian["factor"] = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        return False
    return True


def _gain(rate: float, effective: float) -> float:
    return math.sqrt(rate * (2 - rate) * effective)


@lru_cache(maxsize=32)
def _rates(n: int, size: int) -> _Rates:
    weights = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
    parents = size // 2
    good = weights[:parents]
    bad = weights[parents:]
    effective, effective_bad = (part.sum() ** 2 / (part @ part) for part in (good, bad))
    speed = 1.0 if n <= MOST_CORRELATED else (n + 2) / 3
    rank_one = speed * 2 / ((n + 1.3) ** 2 + effective)
    rank_many = min(1 - rank_one, speed * 2 * (effective - 1.75 + 1 / effective) / ((n + 2) ** 2 + effective))
    bounds = [1 + rank_one / rank_many, 1 + 2 * effective_bad / (effective + 2)]
    if n <= MOST_CORRELATED:
        bounds.append((1 - rank_one - rank_many) / (n * rank_many))
    good /= good.sum()
    bad *= min(bounds) / -bad.sum()
    for_step = (effective + 2) / (n + effective + 5)
    damping = 1 + for_step + 2 * max(0.0, math.sqrt((effective - 1) / (n + 1)) - 1)
    for_path = (4 + effective / n) / (n + 4 + 2 * effective / n)
    return _Rates(weights, parents, effective, for_step, damping, for_path, rank_one, rank_many)
