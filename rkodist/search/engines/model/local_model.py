"""The surrogate model around the center of a trust region, and the candidates that it proposes and scores."""

import math

import numpy as np
from scipy.special import log_ndtr, ndtr

from rkodist.search.engines.model.features import Features
from rkodist.search.engines.model.gaussian_process import NOISE, NOISY_FROM, GaussianProcess
from rkodist.search.engines.model.newton import Derivatives, derivatives, newton_step
from rkodist.search.engines.model.region import Region
from rkodist.search.evaluation.records import ABSENT, Records
from rkodist.search.problem import LARGEST_KEY

FEWEST_ROWS = 40
MOST_ROWS = 250  # the most records that the model is fitted to, which bounds the time of a proposal
MOST_CONSTRAINTS = 30  # with more, only the largest constraint at each point is modelled
MOST_DIFFERENTIATED = 30  # numeric variables; a larger Hessian would take too long
# Only the latest pending points shape the prediction, whose time grows with the cube of their number.
MOST_PENDING = 128
RANDOM_CANDIDATES = 60
ROWS_PER_TERM = 2  # records to fit per term of a full quadratic
# These are in units of the trust region.
NEWTON_RADII = (1.0, 0.4)
INNER_RADIUS = 0.3  # of the candidates around the Newton step
NEAR = 2.0  # a candidate has to beat the points this close, so that a new descent ignores an old one's best
CELL = 0.02  # points closer together than this are redundant, unless there is noise


class LocalModel:
    """Fits a Gaussian process to the records that are nearest to `center`, a key vector."""

    def __init__(
        self,
        features: Features,
        region: Region,
        center: np.ndarray,
        records: Records,
        hyperparameters: np.ndarray,
    ) -> None:
        self._features = features
        self._drops_repeats = hyperparameters[NOISE] < NOISY_FROM
        self._center = center
        self._factor = region.factor
        self._inverse = region.inverse
        self._center_numbers = features.numbers(center[None])[0]
        self._center_others = features.others(center[None])[0]
        self._all_inputs = self.inputs(records.keys)
        self.rows = self._nearest_rows(records)
        self._outputs = _outputs_of(records, self.rows)
        self.process = GaussianProcess(self._all_inputs[self.rows], self._outputs, hyperparameters)

    def inputs(self, keys: np.ndarray) -> np.ndarray:
        """Return the model's coordinates of rows of keys."""
        numbers = (self._features.numbers(keys) - self._center_numbers) @ self._inverse
        if not self._features.has_others:
            return numbers
        return np.hstack([numbers, self._features.others(keys) - self._center_others])

    def likeliest_best(self) -> int:
        """Return the row in the region with the best prediction. Under noise, it becomes the region's center."""
        inputs = self._all_inputs[self.rows]
        means = self.process.means(inputs)
        is_outside = (inputs**2).sum(axis=1) > 4
        return int(
            self.rows[np.lexsort((means[:, 0], np.maximum(means[:, 1:], 0).sum(axis=1), is_outside))[0]]
        )

    def derivatives_at(self, keys: np.ndarray, directions: np.ndarray | None = None) -> Derivatives:
        """Return the model's derivatives at a point, along the rows of `directions` or else its coordinates."""
        at = self.inputs(keys[None])
        count = len(self._factor)
        directions = np.eye(count) if directions is None else directions
        padded = np.hstack([directions, np.zeros((len(directions), at.shape[1] - count))])
        return derivatives(lambda steps: self.process.means(at + steps @ padded), len(directions))

    def candidates(self, at_center: Derivatives | None, rng: np.random.Generator) -> np.ndarray:
        """Return rows of keys: steps to the model's minimum, and random points around it and the center."""
        features = self._features
        count = len(self._factor)
        steps = np.zeros((1, count))
        if at_center is not None:
            steps = np.array(self._newton_steps(self._center, at_center, self._factor))
        directions = rng.standard_normal((RANDOM_CANDIDATES, count))
        # Moves of few numbers find what separate variables gain, and do not get lost in many dimensions.
        directions[::3] *= rng.random(directions[::3].shape) < 2 / max(1, count)
        directions /= np.linalg.norm(directions, axis=1, keepdims=True) + 1e-100
        offsets = directions * np.sqrt(rng.random((RANDOM_CANDIDATES, 1)))
        offsets[::2] = steps[0] + INNER_RADIUS * offsets[::2] * max(0.3, float(np.linalg.norm(steps[0])))
        rows = self._moved(self._center, np.concatenate([steps, offsets]) @ self._factor)
        if features.has_others:
            mutated = np.concatenate([rows[len(steps) :], np.tile(self._center, (RANDOM_CANDIDATES // 2, 1))])
            features.mutate(mutated, rng)
            features.mutate(mutated[::4], rng)
            rows = np.concatenate([rows, mutated])
        return rows

    def polished(self, keys: np.ndarray) -> np.ndarray:
        """Return variants of `keys` with the real variables re-optimized, and all other variables fixed."""
        is_real = self._features.levels == 0
        if not 0 < is_real.sum() <= MOST_DIFFERENTIATED:
            return keys[None]
        # An orthonormal basis of the model's directions that change only real numbers.
        directions = np.linalg.qr(self._inverse[is_real].T)[0].T
        offsets = directions @ self._factor * is_real
        steps = self._newton_steps(keys, self.derivatives_at(keys, directions), offsets)
        return self._moved(keys, np.array(steps) @ offsets)

    def merits(self, rows: np.ndarray, pending: np.ndarray, boldness: float, is_noisy: bool) -> np.ndarray:
        """Return the logarithm of each row's expected improvement, and minus infinity for a point that is known.

        The improvement counts only where the constraints hold. Until a point keeps them, it is that of the violation.
        """
        inputs = self.inputs(rows)
        out = self.inputs(pending)
        means, deviations = self.process.predict(inputs, out[-MOST_PENDING:])
        deviations = boldness * deviations + 1e-100
        known = self._outputs.copy()
        known[:, 0] = self.process.warped(known[:, 0])
        if is_noisy:
            known = self.process.means(self._all_inputs[self.rows])
        known = known[np.linalg.norm(self._all_inputs[self.rows], axis=1) <= max(NEAR, self._nearest)]
        # A pending point is assumed to turn out as the model predicts.
        known = np.concatenate([known, self.process.means(out)])
        violations = np.maximum(known[:, 1:], 0).sum(axis=1)
        if violations.min() > 0:
            expected = (deviations[:, 1:] * _improvement(means[:, 1:] / deviations[:, 1:])).sum(axis=1)
            merits = -expected
        else:
            gains = (known[violations == 0, 0].min() - means[:, 0]) / deviations[:, 0]
            merits = np.log(deviations[:, 0]) + _log_improvement(gains)
            merits += log_ndtr(np.clip(-means[:, 1:] / deviations[:, 1:], -1e6, 1e6)).sum(axis=1)
        taken = np.concatenate([out, out[:0] if is_noisy else self._all_inputs[self._close]])
        if len(taken):
            gaps = (inputs**2).sum(axis=1)[:, None] + (taken**2).sum(axis=1) - 2 * inputs @ taken.T
            merits[gaps.min(axis=1) <= 1e-13 * (inputs**2).sum(axis=1) + 1e-20] = -math.inf
        return merits

    def _newton_steps(self, keys: np.ndarray, found: Derivatives, offsets: np.ndarray) -> list[np.ndarray]:
        """Return Newton steps within the bounds and modelled constraints. `offsets` gives each direction in keys."""
        numbers = self._features.numbers(keys[None])[0]
        rows = np.concatenate([offsets.T, -offsets.T, found.gradients[1:]])
        limits = np.concatenate([1 - numbers, numbers, -found.values[1:]])
        norms = np.linalg.norm(rows, axis=1)
        is_near = (norms > 0) & (limits < 2 * norms)
        steps = [newton_step(found, radius, rows[is_near], limits[is_near]) for radius in NEWTON_RADII]
        if len(found.values) > 1:
            # The constraints are curved, so each step is also corrected by its predicted violation plus a margin.
            is_constraint = np.arange(len(limits)) >= 2 * len(numbers)
            for radius, step in zip(NEWTON_RADII, steps.copy(), strict=True):
                means, deviations = self.process.predict(
                    self.inputs(self._moved(keys, step[None] @ offsets)), self._all_inputs[:0]
                )
                for margin in 0.5, 2.0:
                    tighter = limits.copy()
                    tighter[is_constraint] = (
                        found.gradients[1:] @ step
                        - means[0, 1:]
                        - margin * deviations[0, 1:]
                        - 1e-9 * norms[is_constraint]
                    )
                    steps.append(newton_step(found, radius, rows[is_near], tighter[is_near]))
        return steps

    def _moved(self, keys: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        rows = np.tile(keys, (len(offsets), 1))
        numbers = self._features.numbers(keys[None]) + offsets
        # A step that was meant to end on a bound gets there exactly.
        numbers[np.abs(numbers) < 1e-13] = 0.0
        numbers[np.abs(numbers - 1) < 1e-13] = 1.0
        rows[:, self._features.numeric] = np.clip(numbers, 0.0, LARGEST_KEY)
        return rows

    def _nearest_rows(self, records: Records) -> np.ndarray:
        """Return the rows to fit. Of points that are very close to each other, one is enough."""
        inputs = self._all_inputs
        count = len(self._factor) + min(10, self._all_inputs.shape[1] - len(self._factor))
        distances = np.linalg.norm(inputs, axis=1)
        order = distances.argsort(kind="stable")
        self._nearest = float(distances[order[0]])
        self._close = order[distances[order] < 3]
        if self._drops_repeats:
            cells = np.round(inputs[order] / CELL) @ np.sqrt(np.arange(2, inputs.shape[1] + 2) + math.pi)
            order = order[np.sort(np.unique(cells, return_index=True)[1])]
        terms = (count + 1) * (count + 2) / 2
        return order[: int(min(MOST_ROWS, max(FEWEST_ROWS, ROWS_PER_TERM * terms)))]


def _outputs_of(records: Records, rows: np.ndarray) -> np.ndarray:
    """Return the scaled cost and constraints of these rows. A missing value is replaced by the column's worst."""
    costs = records.usable_costs[rows, None]
    if records.constraints is not None:
        constraints = np.where(records.constraints[rows] == ABSENT, 0.0, records.constraints[rows])
        if constraints.shape[1] > MOST_CONSTRAINTS:
            constraints = constraints.max(axis=1, keepdims=True)
        costs = np.hstack([costs, constraints])
    is_missing = ~np.isfinite(costs)
    if is_missing.any():
        worst = np.where(is_missing, -math.inf, costs).max(axis=0)
        worst = np.where(np.isfinite(worst), worst, 0.0)
        costs = np.where(is_missing, worst, costs)
        # Where the function fails is one more constraint to keep away from.
        costs = np.hstack([costs, np.where(is_missing.any(axis=1, keepdims=True), 1.0, -1.0)])
    outputs = costs / (np.abs(costs).max(axis=0) + 1e-300)
    # This keeps each constraint's sign, and tames those that explode far from their limit.
    typical = np.median(np.abs(outputs[:, 1:]), axis=0) + 1e-12
    outputs[:, 1:] = np.arcsinh(outputs[:, 1:] / (3 * typical))
    return outputs


def _improvement(gains: np.ndarray) -> np.ndarray:
    """Return the mean of the positive part of a normal variable with this mean and a deviation of 1."""
    gains = np.clip(gains, -30.0, 1e100)
    return gains * ndtr(gains) + np.exp(-(np.minimum(gains, 30.0) ** 2) / 2) / math.sqrt(2 * math.pi)


def _log_improvement(gains: np.ndarray) -> np.ndarray:
    """Return the logarithm of `_improvement`, by its asymptote where that would underflow."""
    far = np.clip(gains, -1e100, -6.0)
    tail = -(far**2) / 2 - 2 * np.log(-far) - math.log(2 * math.pi) / 2
    return np.where(gains > -6, np.log(_improvement(np.maximum(gains, -6.0))), tail)
