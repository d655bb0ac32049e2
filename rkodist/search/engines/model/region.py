"""The trust region: an ellipsoid around the center, which takes the shape of the model's contours."""

import numpy as np

from rkodist.search.problem import Arrays

LEAST_LEVELS = 1.2  # the region's least width in an integer, in levels, so that it reaches the next value
WIDEST = 2.0  # in keys
SLOPE_AS_CURVATURE = 0.1
MOST_STRETCH = 100.0  # the largest ratio between two curvatures in one update


class Region:
    """The trust region, kept as a matrix in an engine's state. Its axes have length 1 in the model's coordinates."""

    def __init__(self, state: Arrays, levels: np.ndarray) -> None:
        self._state = state
        self._floor = np.where(levels > 0, LEAST_LEVELS / np.maximum(levels, 1), 0.0)

    @property
    def factor(self) -> np.ndarray:
        """The symmetric matrix that turns the model's coordinates into offsets of keys."""
        return self._state["region"]

    @property
    def inverse(self) -> np.ndarray:
        return self._state["region_inverse"]

    @property
    def widths(self) -> np.ndarray:
        """How far the region extends along each key."""
        return np.linalg.norm(self.factor, axis=1)

    def reset(self, radius: float) -> None:
        self._set(radius * np.eye(len(self._floor)))

    def scale(self, by: float) -> None:
        self._set(self.factor * by)

    def follow(self, hessian: np.ndarray, slope: float, rate: float) -> None:
        """Reshape the region part of the way toward the Hessian's contours, and keep its volume."""
        curvatures, axes = np.linalg.eigh(hessian)
        # Where the slope dominates, the curvature is poorly known and matters little.
        curvatures = np.abs(curvatures) + SLOPE_AS_CURVATURE * slope + 1e-100
        logarithms = np.log(np.maximum(curvatures, curvatures.max() / MOST_STRETCH))
        self._set(self.factor @ (axes * np.exp(-rate / 2 * (logarithms - logarithms.mean()))))

    def _set(self, factor: np.ndarray) -> None:
        if len(factor):
            lacking = np.sqrt(np.maximum(0.0, self._floor**2 - (factor**2).sum(axis=1)))
            axes, lengths, _ = np.linalg.svd(np.hstack([factor, np.diag(lacking)]), full_matrices=False)
            lengths = np.clip(lengths, max(1e-16, 1e-9 * lengths[0]), WIDEST)
            self._state["region"] = (axes * lengths) @ axes.T
            self._state["region_inverse"] = (axes / lengths) @ axes.T
        else:
            self._state["region"] = self._state["region_inverse"] = factor
