"""The model engine's trust-region descent, which restarts from a new center once it has converged."""

import math
from typing import NamedTuple

import numpy as np

from rkodist.search.context import Context, dispatcher_of
from rkodist.search.engines.model.features import Features
from rkodist.search.engines.model.gaussian_process import FIRST, NOISE, NOISY_FROM, REST
from rkodist.search.engines.model.local_model import MOST_DIFFERENTIATED, LocalModel
from rkodist.search.engines.model.newton import Derivatives
from rkodist.search.engines.model.region import Region
from rkodist.search.evaluation.records import LAST, Rank, Records
from rkodist.search.evaluation.seen import solutions_of
from rkodist.search.problem import LARGEST_KEY, Arrays

FIRST_RADIUS = 0.3  # in keys, for five numeric variables; it scales with the diagonal of their box
GROWTH = 1.5  # the factor on the trust region after a gain near its edge
LATER_PATIENCE = 3  # later descents shrink this many times more slowly, and so see more of a rough landscape
STUCK_FAILURES = 6  # consecutive failures per numeric variable that end a descent
TIMIDITY = 0.3  # every other proposal gives the model's uncertainty only this weight
SHAPE_RATE = 0.3  # how far each result turns the region toward the model's contours, in few dimensions
TUNING_TRIES = 3  # random changes of the hyperparameters that are tried per result
MOST_TUNING_TRIES = 12
HALVINGS = 10  # how often a point that breaks a cheap constraint is moved halfway to the best point


class Step(NamedTuple):
    """The note on a proposed point: its descent, its step length in the trust region, and the rank to beat."""

    descent: int
    length: float  # NaN for a point that the model did not choose
    to_beat: Rank


class Descent:
    """Proposes points in a trust region, and updates that region. All its data is in the engine's state or the log."""

    def __init__(self, context: Context, state: Arrays) -> None:
        self._context = context
        self._state = state
        self._dispatcher = dispatcher_of(context)
        problem = self._dispatcher.problem
        if "features" not in context.scratch:
            context.scratch["features"] = Features(
                context.n_keys, solutions_of(getattr(problem, "space", None))
            )
        self._features: Features = context.scratch["features"]
        self._is_noisy = getattr(problem, "is_noisy", False)
        self._region = Region(state, self._features.levels)
        self._count = len(self._features.numeric)

    @property
    def is_struggling(self) -> bool:
        return bool(self._state["failures"] > self._count + 2 * self._context.width)

    def begin_first(self) -> None:
        """Begin the first descent in the middle of each numeric range. An existing record replaces that center."""
        self._state.update(descent=np.array(-1), best_rank=np.array(LAST))
        center = self._context.rng.random(self._context.n_keys)
        center[self._features.numeric] = 0.5
        self._begin(center)

    def propose(self, pending: np.ndarray) -> tuple[np.ndarray, Step]:
        """Return the next point to evaluate and its `Step`, given the `pending` rows that have no result yet."""
        state = self._state
        records = self._records()
        if records is not None:
            self._follow_best(records)
        state["asked"] += 1
        if records is None or not self._are_enough(records):
            keys = self._first_point(int(state["asked"]) - 1)
            return self._first_admissible(keys[None]), self._step(math.nan)
        center = state["center_keys"][0]
        model = LocalModel(self._features, self._region, center, records, state["hyperparameters"])
        at_center = self._update(model)
        rows, merits = self._candidates(model, at_center, pending)
        if merits.max() == -math.inf or self._has_ended(model, records):
            keys = self._begin_next(records)
            return self._first_admissible(keys[None]), self._step(math.nan)
        if self._is_noisy:
            # The lowest cost is mostly luck, so the model says where the center is.
            state["center_keys"][0] = records.keys[model.likeliest_best()]
        order = np.argsort(-merits, kind="stable")
        keys = self._first_admissible(rows[order[merits[order] > -math.inf]])
        return keys, self._step(float(np.linalg.norm(model.inputs(keys[None])[0, : self._count])))

    def learn(self, step: Step, keys: np.ndarray) -> None:
        """Move to a point that has gained, and widen or shrink the trust region."""
        state = self._state
        records = self._records()
        width = self._context.width
        if step.descent != state["descent"] or records is None:
            return
        rows = np.flatnonzero((records.keys == keys).all(axis=1))
        rank = records.take(rows[-1:]).best()[1] if len(rows) else LAST
        state["told"] += 1
        if rank < self._center_rank:
            self._move_to(keys, rank)
        if math.isnan(step.length):
            return
        if rank < step.to_beat:
            state["failures"][...] = 0
            # A short step that gains shows that the optimum is near.
            factor = GROWTH if step.length > 0.7 else min(1.0, max(0.5, 3 * step.length))
            self._region.scale(factor ** (1 / math.sqrt(width)))
        else:
            state["failures"] += 1
            is_patient = state["descent"] > 0 or self._is_noisy
            failures_to_halve = (2 + self._count / 2) * (LATER_PATIENCE if is_patient else 1)
            self._region.scale(0.5 ** (1 / max(failures_to_halve, width / 2)))

    @property
    def _center_rank(self) -> Rank:
        return tuple(self._state["center_rank"].tolist())

    def _begin(self, center: np.ndarray, rank: Rank = LAST) -> None:
        state = self._state
        state["descent"] += 1
        state.update(
            center_keys=center[None].copy(), center_rank=np.array(rank), hyperparameters=FIRST.copy()
        )
        state.update(asked=np.array(0), told=np.array(0), failures=np.array(0))
        if self._is_noisy:
            state["hyperparameters"][NOISE] = NOISY_FROM + 1
        self._region.reset(FIRST_RADIUS * math.sqrt(max(1, self._count) / 5))

    def _begin_next(self, records: Records) -> np.ndarray:
        """Begin a descent, from the best point and from a random one in turn. Return its first point."""
        if self._state["descent"] % 2 == 0:
            row, rank = records.best()
            self._begin(records.keys[row], rank)
            return self._first_point(2 * self._count + 1)
        self._begin(0.1 + 0.8 * self._context.rng.random(self._context.n_keys))
        return self._first_point(0)

    def _records(self) -> Records | None:
        """Return the log's records. An island in a worker process has only its own, and its best migrant."""
        if observations := self._dispatcher.books.observations:
            return observations.records()
        state = self._state
        keys, costs = (np.concatenate([state[name], state[f"own_{name}"]]) for name in ("keys", "costs"))
        return Records.of(keys, costs)

    def _follow_best(self, records: Records) -> None:
        """Move the center to the best record, if that came from elsewhere and beats this engine's best."""
        row, rank = records.best()
        if rank < tuple(self._state["best_rank"].tolist()):
            self._move_to(records.keys[row], rank)

    def _move_to(self, keys: np.ndarray, rank: Rank) -> None:
        state = self._state
        state["center_keys"][0] = keys
        state["center_rank"][:] = rank
        state["best_rank"][:] = min(rank, tuple(state["best_rank"].tolist()))

    def _first_point(self, number: int) -> np.ndarray:
        """Return a point of the initial design: the center, then a step each way on each axis, then random points."""
        rng = self._context.rng
        center = self._state["center_keys"][0]
        numeric = self._features.numeric
        if number == 0 and self._center_rank == LAST:
            return center.copy()
        keys = rng.random(self._context.n_keys)
        if 0 < number <= 2 * self._count:
            axis = (number - 1) % self._count
            keys[numeric] = center[numeric]
            step = self._region.widths[axis] * (1 if number <= self._count else -1)
            keys[numeric[axis]] += step if 0 <= center[numeric[axis]] + step <= 1 else -step / 2
        elif self._count and self._center_rank != LAST:
            direction = rng.standard_normal(self._count)
            direction *= rng.uniform(0.5, 1.5) / np.linalg.norm(direction)
            keys[numeric] = center[numeric] + direction @ self._region.factor
        return np.clip(keys, 0, LARGEST_KEY)

    def _first_admissible(self, rows: np.ndarray) -> np.ndarray:
        """Return the first row that meets the cheap constraints. If none does, move row 0 toward the best point."""
        violations = self._dispatcher.cheap_violations
        if violations is None:
            return rows[0]
        records = self._records()
        best = (
            records.keys[records.best()[0]]
            if records
            else np.concatenate([self._dispatcher.pending_keys(), rows])[0]
        )
        nearer = best + (rows[0] - best) * 0.5 ** np.arange(1, HALVINGS + 1)[:, None]
        return next((keys for keys in [*rows, *nearer] if violations(keys[None])[0] <= 0), rows[0])

    def _step(self, length: float) -> Step:
        return Step(int(self._state["descent"]), length, self._center_rank)

    def _are_enough(self, records: Records) -> bool:
        """Return whether there are enough records to estimate a gradient."""
        return len(records) >= self._context.n_keys + 2 and (records.usable_costs < math.inf).sum() >= 2

    def _update(self, model: LocalModel) -> Derivatives | None:
        """Fit the hyperparameters and the region's shape to the new results. Return the derivatives at the center."""
        state = self._state
        news = int(state["told"])
        state["told"][...] = 0
        model.process.tune(min(MOST_TUNING_TRIES, TUNING_TRIES * news), self._is_noisy, self._context.rng)
        state["hyperparameters"] = model.process.hyperparameters.copy()
        if not 0 < self._count <= MOST_DIFFERENTIATED:
            return None
        found = model.derivatives_at(state["center_keys"][0])
        if news:
            # The more the quadratic trend leaves unexplained, the less its Hessian is trusted.
            trust = 1 / (1 + 10 * 10 ** state["hyperparameters"][REST])
            rate = min(0.7, SHAPE_RATE * news * trust * 5 / (self._count + 5))
            self._region.follow(found.hessian, float(np.linalg.norm(found.gradients[0])), rate)
        return found

    def _candidates(
        self, model: LocalModel, at_center: Derivatives | None, pending: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return rows of keys that could be tried next, and their merits."""
        boldness = 1.0 if self._state["failures"] % 2 or len(pending) else TIMIDITY
        rows = model.candidates(at_center, self._context.rng)
        merits = model.merits(rows, pending, boldness, self._is_noisy)
        if self._features.has_others or self._features.levels.any():
            polished = model.polished(rows[merits.argmax()])
            rows = np.concatenate([rows, polished])
            merits = np.concatenate([merits, model.merits(polished, pending, boldness, self._is_noisy)])
        return rows, merits

    def _has_ended(self, model: LocalModel, records: Records) -> bool:
        """Return whether the descent is over: its costs are flat, it keeps failing, or its region has collapsed."""
        state = self._state
        count = self._count + 3
        near = records.usable_costs[model.rows[:count]]
        is_flat = False
        if near.max() < math.inf and state["asked"] > count and state["center_rank"][1] < math.inf:
            # A descent that is far behind the best one need not be finished.
            gap = state["center_rank"][1] - state["best_rank"][1]
            is_flat = np.ptp(near) <= max(1e-13 * abs(near.min()), 1e-2 * gap)
        is_stuck = state["failures"] > STUCK_FAILURES * count + 2 * self._context.width
        return bool(is_flat or is_stuck or (self._count and self._region.widths.max() < 1e-12))
