"""Steps toward the model's own minimum, by sequential quadratic programming on its derivatives."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

# The finite-difference step, in units of the trust region. The model is smooth, so a smaller step would only add
# rounding error.
DIFFERENCE = 0.1
DAMPINGS = np.geomspace(1e-4, 1.0, 30)


class Derivatives(NamedTuple):
    """The values and gradients of the cost and then of each constraint, and the Hessian of the cost."""

    values: np.ndarray
    gradients: np.ndarray
    hessian: np.ndarray


def derivatives(means: Callable[[np.ndarray], np.ndarray], count: int) -> Derivatives:
    """Return the derivatives at 0 of a function of rows of `count` numbers, by finite differences."""
    stencil, (first, second) = _stencil(count)
    found = means(DIFFERENCE * stencil)
    values = found[0]
    up = found[1 : count + 1]
    down = found[count + 1 : 2 * count + 1]
    hessian = np.diag(up[:, 0] + down[:, 0] - 2 * values[0])
    hessian[first, second] = found[2 * count + 1 :, 0] - up[first, 0] - up[second, 0] + values[0]
    hessian[second, first] = hessian[first, second]
    return Derivatives(values, (up - down).T / (2 * DIFFERENCE), hessian / DIFFERENCE**2)


def newton_step(found: Derivatives, radius: float, rows: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Return a step of at most `radius` that lowers the quadratic model, and keeps ``rows @ step <= limits``."""
    curvatures, axes = np.linalg.eigh(found.hessian)
    gradient = found.gradients[0] @ axes
    slope = float(np.linalg.norm(gradient)) + 1e-100
    curvatures = np.maximum(curvatures, 0.0) + 1e-9 * (np.abs(curvatures).max() + slope)
    # The least damping that keeps the free step within the radius.
    dampings = np.concatenate([[0.0], DAMPINGS * slope / radius])
    lengths = np.linalg.norm(gradient / (curvatures + dampings[:, None]), axis=1)
    damping = dampings[min(len(dampings) - 1, int((lengths > radius).sum()))]
    step = -axes @ (gradient / (curvatures + damping))
    if (rows @ step <= limits).all():
        return step
    # Constraints shorten the step, so less damping may do.
    for weaker in damping, damping / 5, damping / 25:
        trial = _constrained(gradient, curvatures + weaker, rows @ axes, limits)
        if trial is None or (weaker != damping and np.linalg.norm(trial) > radius):
            break
        step = axes @ trial
    return step * min(1.0, radius / (np.linalg.norm(step) + 1e-100))


def _constrained(
    gradient: np.ndarray, curvatures: np.ndarray, rows: np.ndarray, limits: np.ndarray
) -> np.ndarray | None:
    """Solve a quadratic program with a diagonal Hessian as a least-distance problem (Lawson and Hanson, 1974).

    Returns None where the constraints exclude each other.
    """
    free = -gradient / curvatures
    stretch = np.sqrt(curvatures.max() / curvatures)
    normals = -rows * stretch
    norms = np.linalg.norm(normals, axis=1) + 1e-100
    system = np.vstack([normals.T, rows @ free - limits]) / norms
    unit = max(system[-1].max(), 1e-100)
    system[-1] /= unit
    target = np.zeros(len(system))
    target[-1] = 1.0
    try:
        residual = system @ nnls(system, target, maxiter=20 * len(limits))[0] - target
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None
    return free - stretch * unit * residual[:-1] / residual[-1] if residual[-1] < -1e-10 else None


@lru_cache(maxsize=8)
def _stencil(count: int) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Return the origin, a step up and down each axis, and a step along each pair of axes, with those pairs."""
    unit = np.eye(count)
    (first, second) = np.triu_indices(count, 1)
    return np.concatenate([np.zeros((1, count)), unit, -unit, unit[first] + unit[second]]), (first, second)
