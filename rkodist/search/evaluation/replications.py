"""The index of a noisy run: the replications of each solution, and what they say of its true values.

A solution's values are a vector: its cost, and then each constraint. So every constraint has a mean of its own.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from rkodist.search.evaluation.records import ABSENT, Name, Records, excess_of
from rkodist.search.evaluation.seeds import HELD_OUT, SeedEffects
from rkodist.search.evaluation.seen import CAPACITY, EXACT_KEYS, Solutions

MOST_BYTES = 100_000_000
BYTES_BESIDE_KEYS = 1000  # roughly the memory of a sample, apart from its keys
RECENT = 256  # the latest solutions, among which the race looks for candidates
# A solution's own variance is blended with that of all, which counts as this many replications.
POOLED_WEIGHT = 2
SAFETY_ERRORS = 2.0  # the standard errors by which a constraint has to hold for a solution to be safe
# The race ends up giving its winner about this share of all evaluations, and at least this many.
WINNERS_SHARE = 0.05
WINNERS_FEWEST = 8


class Moments:
    """The running count, means and sums of squared deviations of vectors (Welford, 1962)."""

    __slots__ = ("count", "mean", "squares")

    def __init__(
        self, count: int = 0, mean: np.ndarray | None = None, squares: np.ndarray | None = None
    ) -> None:
        self.count = count
        self.mean = np.zeros(1) if mean is None else mean
        self.squares = np.zeros(len(self.mean)) if squares is None else squares

    def add(self, values: np.ndarray) -> None:
        if not self.count:
            self.mean = values
            self.squares = np.zeros(len(values))
        elif len(values) != len(self.mean):
            # Constraints that were not given before begin at their first value.
            self.mean = np.concatenate([self.mean[:1], values[1:]])
            self.squares = np.concatenate([self.squares[:1], np.zeros(len(values) - 1)])
        self.count += 1
        error = values - self.mean
        self.mean = self.mean + error / self.count
        self.squares = self.squares + error * (values - self.mean)

    def copy(self) -> Moments:
        return Moments(self.count, self.mean, self.squares)

    def plus(self, other: Moments) -> Moments:
        """Return the moments of the vectors of both."""
        return self._combined(other, 1)

    def minus(self, part: Moments) -> Moments:
        """Return the moments of the vectors that are not in `part`."""
        return self._combined(part, -1) if part.count < self.count else Moments()

    def _combined(self, other: Moments, sign: int) -> Moments:
        if not other.count:
            return self.copy()
        width = max(len(self.mean), len(other.mean))
        own_mean = _fitted(self.mean, width)
        gap = _fitted(other.mean, width) - own_mean
        count = self.count + sign * other.count
        share = sign * other.count / count
        squares = _fitted(self.squares, width) + sign * _fitted(other.squares, width)
        return Moments(count, own_mean + share * gap, np.maximum(0.0, squares + self.count * share * gap**2))


@dataclass(eq=False, slots=True)
class Sample:
    """The replications of one solution."""

    keys: np.ndarray
    all: Moments = field(default_factory=Moments)
    # All but the held-out replications; these use the seeds that all points share.
    shared: Moments = field(default_factory=Moments)
    # These two exist while the solution is a candidate in the race. They leave out the lucky replications that made
    # it one.
    choosing: Moments | None = None
    held_out: Moments | None = None
    asked: int = 0  # how many of the shared seeds it has been given
    failures: int = 0
    costless: Moments | None = None  # the failures that still gave constraints, with 0 for their cost

    @property
    def is_usable(self) -> bool:
        return self.all.count > 0 and not mostly_fails(self.all.count, self.failures)

    @property
    def with_costless(self) -> Moments:
        """The moments for judging its constraints, which include failures that gave some. Their cost is meaningless."""
        return self.all.plus(self.costless) if self.costless else self.all

    def start_anew(self) -> None:
        """Reset the moments. A candidate in the race remains a candidate."""
        self.all = Moments()
        self.shared = Moments()
        if self.choosing is not None:
            self.choosing = Moments()
            self.held_out = Moments()


class Replications:
    """The index of a noisy run, with a `Sample` for each solution. Set `shares_seeds` if the function takes a seed."""

    def __init__(self, n_keys: int, solutions: Solutions = EXACT_KEYS, shares_seeds: bool = False) -> None:
        self.held_out_asked = 0
        self.solutions = solutions
        self._capacity = min(CAPACITY, MOST_BYTES // (8 * n_keys + BYTES_BESIDE_KEYS))
        self._shares_seeds = shares_seeds
        self.clear()

    def clear(self) -> None:
        """Forget every replication."""
        self.names: tuple[Name, ...] = ()
        self.recent: deque[Sample] = deque(maxlen=RECENT)
        self.count = 0
        self.closest: Sample | None = None  # the least infeasible of the solutions that gave no cost
        self._samples: dict[bytes, Sample] = {}
        self._effects = SeedEffects() if self._shares_seeds else None
        self._squares = np.zeros(1)  # summed over all samples
        self._freedom = 0
        # The same, for each constraint over the samples whose mean keeps it.
        self._holding_squares = np.zeros(0)
        self._holding_freedom = np.zeros(0)

    def samples_of(self, rows: np.ndarray) -> list[Sample]:
        """Return the sample of each row's solution, which is empty for a new one."""
        samples = self._samples
        if len(samples) > self._capacity:
            older = list(samples)[: self._capacity // 2]
            for digest in older:
                if samples[digest].choosing is None:
                    del samples[digest]
        found = []
        for digest, keys in zip(self.solutions.digests(rows), rows, strict=True):
            sample = samples.pop(digest, None) or Sample(keys.copy())
            samples[digest] = sample
            found.append(sample)
        return found

    def all_samples(self) -> Iterable[Sample]:
        return self._samples.values()

    def can_judge(self, sample: Sample) -> bool:
        """Return whether the sample has a cost, and also constraints if the run has any."""
        return sample.is_usable and not self._lacks_constraints(sample)

    def numbers_for_known(self, records: Records) -> list[int]:
        """Return a replication number for each row evaluated elsewhere: the row's own, unless that is taken."""
        rows = list(zip(self.samples_of(records.keys), records.replications, strict=True))
        kept: dict[tuple[Sample, int], int] = {}
        for row, (sample, number) in enumerate(rows):
            if number >= sample.asked:
                kept.setdefault((sample, number), row)
        for sample, number in kept:
            self.mark_asked(sample, number)
        return [
            number if kept.get((sample, number)) == row else self.next_replication(sample)
            for row, (sample, number) in enumerate(rows)
        ]

    def next_replication(self, sample: Sample, is_held_out: bool = False) -> int:
        """Return the number of a further replication. A held-out one gets a seed that no other has had."""
        if is_held_out:
            self.held_out_asked += 1
            return HELD_OUT + self.held_out_asked - 1
        sample.asked += 1
        return sample.asked - 1

    def mark_asked(self, sample: Sample, replication: int) -> None:
        """Make sure that a replication's number is not given out again."""
        if replication >= HELD_OUT:
            self.held_out_asked = max(self.held_out_asked, replication - HELD_OUT + 1)
        else:
            sample.asked = max(sample.asked, replication + 1)

    def add(self, records: Records, samples: Sequence[Sample] | None = None) -> None:
        """Add each row to its sample. A row without a cost counts only toward the means of its constraints."""
        had_names = bool(self.names)
        values = self.values_of(records)
        rows = zip(
            samples or self.samples_of(records.keys),
            values,
            records.replications,
            np.isfinite(values).all(axis=1).tolist(),
            records.has_constraints().tolist(),
            strict=True,
        )
        for sample, row, replication, is_finite, has_constraints in rows:
            self.count += 1
            self.mark_asked(sample, replication)
            had_names |= has_constraints
            if has_constraints and sample.all.count and self._lacks_constraints(sample):
                sample.start_anew()
            if is_finite:
                self._add_row(sample, row if had_names else row[:1], replication)
                continue
            sample.failures += 1
            if has_constraints and np.isfinite(row[1:]).all():
                self._add_costless(sample, row[1:])

    def add_spread(self, moments: Moments) -> None:
        """Add to the pooled variance the replications that a checkpoint holds and the log does not."""
        self._pool(moments.squares, max(0, moments.count - 1), moments.mean)

    def deviations(self) -> np.ndarray:
        """Return the standard deviation of one replication in each value, pooled over all solutions.

        It is 0 until `knows_noise`.
        """
        return np.sqrt(_fitted(self._squares, 1 + len(self.names)) / max(1, self._freedom))

    def constraint_deviations(self) -> np.ndarray:
        """Return each constraint's standard deviation, pooled over the solutions that keep it, if there are any.

        A constraint is often much noisier where it is far from holding, as the wait in a queue that overflows is.
        """
        freedom = _fitted(self._holding_freedom, len(self.names))
        holding = np.sqrt(_fitted(self._holding_squares, len(self.names)) / np.maximum(1, freedom))
        return np.where(freedom > 0, holding, self.deviations()[1:])

    @property
    def knows_noise(self) -> bool:
        return self._freedom > 0

    @property
    def freedom(self) -> int:
        """The degrees of freedom of the pooled `deviations`."""
        return self._freedom

    def comparing_deviation(self) -> float:
        """Return the part of the cost's deviation that sharing a seed does not cancel."""
        deviations = self.deviations()
        if self._effects is None:
            return deviations.item(0)
        return deviations.item(0) * math.sqrt(1 - self._effects.shares(deviations).item(0))

    def means(self, sample: Sample, moments: Moments) -> np.ndarray:
        """Return the means of the sample's latest shared replications, less the estimated effects of their seeds."""
        if self._effects is None:
            return moments.mean
        last = sample.shared.count
        return moments.mean - self._effects.offsets(
            max(0, last - moments.count), last, self.deviations(), moments.mean
        )

    def estimates(
        self, samples: Sequence[Sample], errors: float = 0.0
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Return each sample's cost and constraint excess as engines see them, made worse by `errors` standard errors.

        Each constraint gets a margin, so that the engines aim at points which the race can show to be safe.
        """
        width = 1 + len(self.names)
        values = np.full((len(samples), width), math.inf)
        for row, sample in enumerate(samples):
            if sample.shared.count and self.can_judge(sample):
                values[row] = _fitted(self.means(sample, sample.shared), width)
            if sample.costless:
                values[row, 1:] = _fitted(sample.with_costless.mean, width)[1:]
        if errors:
            counts = np.array([max(1, sample.shared.count) for sample in samples])
            deviations = np.array([self.comparing_deviation(), *self.constraint_deviations()])
            values += errors * deviations / np.sqrt(counts)[:, None]
        if not self.names:
            return values[:, 0].copy(), None
        margins = (
            SAFETY_ERRORS
            * self.constraint_deviations()
            / math.sqrt(max(WINNERS_FEWEST, WINNERS_SHARE * self.count))
        )
        return values[:, 0].copy(), excess_of(values[:, 1:] + margins)

    def constraint_bounds(self, sample: Sample, errors: float) -> np.ndarray:
        """Return each constraint's mean over all the sample's replications, plus `errors` standard errors."""
        moments = sample.with_costless
        pooled = _fitted(self.constraint_deviations(), len(moments.mean) - 1) ** 2
        variances = (moments.squares[1:] + POOLED_WEIGHT * pooled) / (moments.count - 1 + POOLED_WEIGHT)
        return moments.mean[1:] + errors * np.sqrt(variances / moments.count)

    def violation(self, sample: Sample, errors: float) -> float:
        """Return the sum of the `constraint_bounds` that are above 0. It is infinite where they are unknown."""
        if len(sample.all.mean) > 1 or sample.costless:
            return float(excess_of(self.constraint_bounds(sample, errors)))
        return math.inf if self.names else 0.0

    def values_of(self, records: Records) -> np.ndarray:
        """Return each row's cost followed by its constraints. A constraint that a row lacks counts as 0."""
        if records.names != self.names:
            self.names = tuple(dict.fromkeys(self.names + records.names))
        if not self.names:
            return records.costs[:, None].copy()
        constraints = records.constraints_named(self.names)
        return np.column_stack([records.costs, np.where(constraints == ABSENT, 0.0, constraints)])

    def _lacks_constraints(self, sample: Sample) -> bool:
        return bool(self.names) and len(sample.all.mean) == 1

    def _add_costless(self, sample: Sample, constraints: np.ndarray) -> None:
        sample.costless = sample.costless or Moments()
        sample.costless.add(np.concatenate([[0.0], constraints]))
        least = self.violation(self.closest, 0.0) if self.closest else 0.0
        if 0 < self.violation(sample, 0.0) < (least or math.inf):
            self.closest = sample

    def _pool(self, squares: np.ndarray, freedom: int, mean: np.ndarray) -> None:
        self._squares = _fitted(self._squares, len(squares)) + squares
        self._freedom += freedom
        if len(holds := mean[1:] <= 0):
            self._holding_squares = _fitted(self._holding_squares, len(holds)) + holds * squares[1:]
            self._holding_freedom = _fitted(self._holding_freedom, len(holds)) + holds * freedom

    def _add_row(self, sample: Sample, values: np.ndarray, replication: int) -> None:
        before = sample.all.squares
        sample.all.add(values)
        if sample.all.count == 1:
            self.recent.append(sample)
        elif len(before) == len(values):
            self._pool(sample.all.squares - before, 1, sample.all.mean)
        if replication >= HELD_OUT:
            if sample.held_out is not None:
                sample.held_out.add(values)
            return
        if self._effects is not None and sample.shared.count:
            self._effects.add(replication, values, sample.shared.mean, sample.shared.count)
        sample.shared.add(values)
        if sample.choosing is not None:
            sample.choosing.add(values)


def _fitted(vector: np.ndarray, width: int) -> np.ndarray:
    """Return the vector cut to this width, or filled up with zeros."""
    if len(vector) >= width:
        return vector[:width]
    return np.concatenate([vector, np.zeros(width - len(vector))])


def mostly_fails(successes: int, failures: int) -> bool:
    """Return whether a noisy solution fails too often to be a result."""
    return failures > successes + 1
