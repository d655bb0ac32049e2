"""A Gaussian process for the neighborhood of one point: a quadratic trend, and a Matérn kernel for the residual.

Inputs are measured from that point, in units of the trust region. The residual is assumed to grow with the square of
the distance, as the trend does. So distant points shape the trend, and leave the fine detail to the near ones.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs

# The hyperparameters, as powers of ten. The first four are variances, relative to a slope of 1: of the curvature, of
# its terms that couple two inputs, of the residual (`REST`) and of the noise. The last two are the residual's length
# scale, and how strongly high costs are compressed.
CURVATURE, COUPLING, REST, NOISE, LENGTH, WARP = range(6)
FIRST = np.array([0.0, -1.0, -1.5, -8.0, 0.3, -2.0])
LOWEST = np.array([-6.0, -6.0, -12.0, -8.0, -0.7, -2.0])
HIGHEST = np.array([3.0, 0.5, 2.0, 2.0, 1.0, 2.0])
STEPS = np.array([1.0, 1.0, 1.0, 1.0, 0.25, 1.0])
PRIOR_WIDTHS = np.array([2.0, 2.0, 4.0, 100.0, 0.5, 3.0])
NOISY_FROM = -3.0  # the least noise of a function that has any
JITTER = 1e-13  # on the diagonal; it is raised until the matrix can be factored


class GaussianProcess:
    """A Gaussian process fitted to `inputs`. Column 0 of `outputs` is the cost, and the others are constraints."""

    def __init__(self, inputs: np.ndarray, outputs: np.ndarray, hyperparameters: np.ndarray) -> None:
        self._inputs = inputs
        self._scales = 1 + (inputs**2).sum(axis=1)
        self._terms = _Terms(inputs, inputs)
        self._outputs = outputs
        self._least = outputs[:, 0].min()
        self._spread = float(np.median(outputs[:, 0]) - self._least) or float(np.ptp(outputs[:, 0])) or 1.0
        self.likelihood = -math.inf
        self.hyperparameters = hyperparameters
        self._jitter = JITTER
        while not self._fit(hyperparameters):
            self._jitter *= 100
            if self._jitter > 1e100:
                raise ArithmeticError("The model cannot be fitted, since its inputs are not finite.")

    def tune(self, tries: int, is_noisy: bool, rng: np.random.Generator) -> None:
        """Try random changes of one hyperparameter each, and keep those that make the data likelier."""
        tuned = [each for each in range(len(FIRST)) if is_noisy or each != NOISE] + [REST]
        lowest = np.where(np.arange(len(FIRST)) == NOISE, NOISY_FROM if is_noisy else LOWEST, LOWEST)
        for place, size in zip(rng.choice(tuned, tries), rng.standard_normal(tries), strict=True):
            changed = self.hyperparameters.copy()
            changed[place] += STEPS[place] * (size + math.copysign(0.3, size))
            self._fit(np.clip(changed, lowest, HIGHEST))

    def warped(self, costs: np.ndarray) -> np.ndarray:
        """Return costs on the scale on which they are modelled and predicted."""
        return self._warp(costs, self.hyperparameters)[0] - self._centers[0]

    def means(self, inputs: np.ndarray) -> np.ndarray:
        """Return the predicted warped cost and constraints, a row for each input."""
        return self._means(self._covariances(inputs), inputs)

    def predict(self, inputs: np.ndarray, pending: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the means, and the deviations that will be left once the `pending` inputs have been evaluated."""
        both = np.concatenate([pending, inputs])
        covariances = self._covariances(both)
        count = len(pending)
        explained = dtrtrs(self._factor, covariances.T, lower=1)[0]
        variances = _own_variances(inputs, self.hyperparameters) - (explained[:, count:] ** 2).sum(axis=0)
        if count:
            left = _Terms(pending, both).kernel(self.hyperparameters) - explained[:, :count].T @ explained
            own = left[:, :count] + np.diag(self._noise(self.hyperparameters, 1 + (pending**2).sum(axis=1)))
            factor, failed = dpotrf(own + (1e-6 * own.diagonal().max() + JITTER) * np.eye(count), lower=1)
            if not failed:
                variances -= (dtrtrs(factor, left[:, count:], lower=1)[0] ** 2).sum(axis=0)
        deviations = np.sqrt(np.maximum(variances, 0.0)) * (1 + (inputs**2).sum(axis=1))
        return self._means(covariances[count:], inputs), deviations[:, None] * self._amplitudes

    def _means(self, covariances: np.ndarray, inputs: np.ndarray) -> np.ndarray:
        means = (covariances @ self._weights) * (1 + (inputs**2).sum(axis=1))[:, None]
        means[:, 1:] += self._centers[1:]
        return means

    def _covariances(self, inputs: np.ndarray) -> np.ndarray:
        return _Terms(inputs, self._inputs).kernel(self.hyperparameters)

    def _warp(self, costs: np.ndarray, hyperparameters: np.ndarray) -> tuple[np.ndarray, float]:
        """Return costs with the high ones compressed, and the sum of the logarithms of that map's slopes."""
        plain = (costs - self._least) / self._spread
        if hyperparameters[WARP] <= LOWEST[WARP]:
            return plain, 0.0
        strength = 10 ** hyperparameters[WARP]
        logarithms = np.log1p(strength * np.maximum(plain, 0.0))
        return logarithms / strength + np.minimum(plain, 0.0), -float(logarithms.sum())

    def _noise(self, hyperparameters: np.ndarray, scales: np.ndarray) -> np.ndarray:
        is_noisy = hyperparameters[NOISE] > LOWEST[NOISE]
        jitter = self._jitter * (1 + 10 ** hyperparameters[CURVATURE])
        return is_noisy * 10 ** hyperparameters[NOISE] / scales**2 + jitter

    def _fit(self, hyperparameters: np.ndarray) -> bool:
        """Adopt these hyperparameters if they raise the likelihood, and return whether they do."""
        matrix = self._terms.kernel(hyperparameters)
        count = len(self._inputs)
        matrix.flat[:: count + 1] += self._noise(hyperparameters, self._scales)
        factor, failed = dpotrf(matrix, lower=1, overwrite_a=1)
        if failed:
            return False
        outputs = self._outputs.copy()
        outputs[:, 0], slopes = self._warp(outputs[:, 0], hyperparameters)
        centers = outputs[self._scales.argmin()].copy()
        whitened = dtrtrs(factor, (outputs - centers) / self._scales[:, None], lower=1)[0]
        amplitudes = np.sqrt((whitened**2).mean(axis=0)) + 1e-100
        # The constraints together weigh as much as the cost. One that is the same everywhere says nothing.
        logarithms = np.log(amplitudes[1:][amplitudes[1:] > 1e-99])
        each = [math.log(amplitudes[0]) - slopes / count]
        if len(logarithms):
            each.append(logarithms.mean())
        likelihood = -count * float(np.mean(each)) - float(np.log(factor.diagonal()).sum())
        likelihood -= float((((hyperparameters - FIRST) / PRIOR_WIDTHS) ** 2).sum()) / 2
        if not likelihood > self.likelihood:
            return False
        self.likelihood = likelihood
        self.hyperparameters = hyperparameters
        self._factor = factor
        self._centers = centers
        self._amplitudes = amplitudes
        self._weights = dtrtrs(factor, whitened, lower=1, trans=1)[0]
        return True


class _Terms:
    """The parts of the kernel between two sets of inputs, each divided by 1 plus their squared distances from 0."""

    def __init__(self, one: np.ndarray, other: np.ndarray) -> None:
        squares = one**2
        other_squares = other**2
        norms = squares.sum(axis=1)
        other_norms = other_squares.sum(axis=1)
        shrink = 1 / (1 + norms[:, None])
        other_shrink = 1 / (1 + other_norms[:, None])
        products = one @ other.T
        scales = shrink * other_shrink.T
        self._linear = (1 + products) * scales
        self._coupled = products**2 * scales
        # An isotropic bowl is the likeliest curvature, and an axis-aligned one the next likeliest.
        self._separate = (np.column_stack([squares, norms]) * shrink) @ (
            np.column_stack([other_squares, other_norms]) * other_shrink
        ).T
        self._distances = np.sqrt(np.maximum(norms[:, None] + other_norms - 2 * products, 0.0))
        self._length = math.nan

    def kernel(self, hyperparameters: np.ndarray) -> np.ndarray:
        curvature, coupling, rest, _, length, _ = (10**hyperparameters).tolist()
        if length != self._length:
            distances = self._distances * (math.sqrt(5) / length)
            self._matern = (1 + distances * (1 + distances / 3)) * np.exp(-np.minimum(distances, 50.0))
            self._length = length
        return (
            self._linear
            + curvature * self._separate
            + curvature * coupling * self._coupled
            + rest * self._matern
        )


def _own_variances(inputs: np.ndarray, hyperparameters: np.ndarray) -> np.ndarray:
    """Return the diagonal of the kernel of these inputs with themselves."""
    curvature, coupling, rest, *_ = (10**hyperparameters).tolist()
    norms = (inputs**2).sum(axis=1)
    trend = 1 + norms + curvature * ((1 + coupling) * norms**2 + (inputs**4).sum(axis=1))
    return trend / (1 + norms) ** 2 + rest
