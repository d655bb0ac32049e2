"""Fits one station's answers as a weighted sum over groups of warehouses, in each of which the fastest counts.

Such groups can form any function with diminishing returns from overlap. They are grown greedily, by adding the
warehouses that explain most of the residual.
"""

from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

Group = frozenset[int]

GROWTH_STEPS = 6
MOST_PARENTS = 64
HELD_OUT = 0.15
RIDGE = 1e-5


class Fit(NamedTuple):
    """A station's fitted groups of warehouses, and their weights.

    `trust`, from 0 to 1, is how far the held-out answers favor the fit over the path volumes.
    """

    groups: list[Group]
    weights: np.ndarray
    trust: float


def fit_station(reach: np.ndarray, shares: np.ndarray, volumes: np.ndarray) -> Fit:
    """Fit a station's answers, and measure the fit on some that are held out.

    `reach` is what each warehouse would cover alone, by warehouse, day and query. `shares` holds the answers, by
    day and query. The final weights are fitted to all answers.
    """
    learned = len(shares[0]) - max(4, int(HELD_OUT * len(shares[0])))
    known = reach[..., :learned]
    target = _centered(shares[:, :learned]).ravel()
    groups = [Group([warehouse]) for warehouse in range(len(reach))]
    singles = groups.copy()
    for step in range(GROWTH_STEPS + 1):
        weights, residual = _solve(_features(known, groups), target)
        active = [groups[index] for index in np.argsort(-weights)[: np.count_nonzero(weights)]]
        if step == GROWTH_STEPS or 4 * len(active) > len(target):
            break
        groups = list(dict.fromkeys([*singles, *active, *_grown(known, active[:MOST_PARENTS], residual)]))

    by_fit = weights @ _features(reach[..., learned:], groups)
    by_volume = volumes @ _features(reach[..., learned:], singles)
    trust = _trust(by_fit - by_volume, _centered(shares[:, learned:]).ravel() - by_volume)
    weights, _ = _solve(_features(reach, groups), _centered(shares).ravel())
    used = weights > 0
    return Fit(list(compress(groups, used)), weights[used], trust)


def _trust(apart: np.ndarray, missed: np.ndarray) -> float:
    """Return the least-squares step from the volumes toward the fit, less its standard error, within 0 to 1.

    `apart` is the fit's prediction less the volumes', and `missed` is the answers less the volumes' prediction.
    """
    if not apart.any():
        return 0.0
    step = apart @ missed / (apart @ apart)
    return float(np.clip(step - np.std(missed - step * apart) / np.linalg.norm(apart), 0, 1))


def _centered(values: np.ndarray) -> np.ndarray:
    """Subtract each day's mean over the queries, since only differences between plans matter."""
    return values - values.mean(axis=-1, keepdims=True)


def _best(reach: np.ndarray, group: Group) -> np.ndarray:
    return reach[list(group)].max(axis=0)


def _features(reach: np.ndarray, groups: list[Group]) -> np.ndarray:
    return _centered(np.array([_best(reach, group) for group in groups])).reshape(len(groups), -1)


def _solve(features: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the non-negative least-squares weights, and the residual.

    The problem is solved on the Cholesky factor of the Gram matrix, which is small and square.
    """
    features = features.astype(float)
    gram = features @ features.T
    gram[np.diag_indices_from(gram)] += RIDGE * gram.diagonal().mean() + 1e-12
    lower = np.linalg.cholesky(gram)
    weights = nnls(lower.T, solve_triangular(lower, features @ target, lower=True), maxiter=30 * len(gram))[0]
    return weights, target - weights @ features


def _grown(reach: np.ndarray, parents: list[Group], residual: np.ndarray) -> list[Group]:
    """Return new groups: each parent plus either or both of the two warehouses that best explain the residual."""
    flat = reach.reshape(len(reach), -1)
    residual = residual.astype(np.float32)
    children = []
    for parent in parents:
        # max(a, b) = a + b - min(a, b). Both a and b have weights already, so only the overlap is new.
        overlap = _centered(np.minimum(reach, _best(reach, parent))).reshape(flat.shape)
        scores = -(overlap @ residual) / np.sqrt(np.einsum("ij,ij->i", overlap, overlap) + 1e-9)
        scores[list(parent)] = 0
        best = [warehouse for warehouse in np.argsort(-scores)[:2].tolist() if scores[warehouse] > 0]
        children += [parent | {warehouse} for warehouse in best] + [parent | set(best)]
    return children
