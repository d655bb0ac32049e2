"""The incumbent of a noisy function.

The best of several means is too good, since luck helped it to win. So each draw serves either to choose among
the candidates or to estimate the cost of the chosen one, and never both.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import astuple, dataclass, field

import numpy as np

from rkodist.search.incumbent import BestFeasible
from rkodist.search.problem import Arrays, Outcome, Point, Problem

MOST_CANDIDATES = 12
FEWEST_DRAWS = 4  # of each kind, before a candidate takes over
OPTIMISM, CAUTION = 2.0, 1.0  # in standard errors: for whom to evaluate next, and for whom to choose


@dataclass
class Sample:
    """A running mean and sum of squared deviations (Welford, 1962)."""

    count: float = 0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, value: float) -> None:
        self.count, error = self.count + 1, value - self.mean
        self.mean += error / self.count
        self.squares += error * (value - self.mean)


@dataclass(eq=False)
class Candidate:
    """The draw that brought it here was a lucky one, and is in none of its samples."""

    keys: np.ndarray
    choosing: Sample = field(default_factory=Sample)
    held_out: Sample = field(default_factory=Sample)
    excess: Sample = field(default_factory=Sample)
    failures: int = 0

    @property
    def violation(self) -> float:
        return max(0.0, self.excess.mean)


Draw = tuple[Candidate, bool]  # and whether it is held out


class BestMean(BestFeasible):
    """Until a candidate has held-out draws, it keeps the best single draw, with an infinite standard error."""

    is_exact, is_noisy, standard_error = False, True, math.inf

    def __init__(self) -> None:
        self.candidates: list[Candidate] = []
        self._is_estimated = False

    def observe(self, problem: Problem, outcome: Outcome) -> None:
        if not self._is_estimated:
            super().observe(problem, outcome)

    def find(self, keys: np.ndarray) -> Candidate | None:
        return next((each for each in self.candidates if np.array_equal(each.keys, keys)), None)

    def admit(self, keys: np.ndarray) -> bool:
        """It takes the place of the least promising one. Returns false if all have yet to be evaluated."""
        if len(self.candidates) >= MOST_CANDIDATES:
            kept = self.front_runner, self._chosen()
            if not (others := [each for each in self._ranked(-OPTIMISM) if each not in kept]):
                return False
            self.candidates.remove(others[-1])
        self.candidates.append(Candidate(keys.copy()))
        return True

    def plan(self, count: int, out: Counter[Draw], estimates: bool = True) -> list[Draw]:
        """The draws that tell the most, given those that are `out`. Long plans repeat each one."""
        draws: list[Draw] = []
        out, repeats = out.copy(), 1 + count // 16
        while len(draws) < count and self.candidates:
            draw = self._next_draw(out, estimates)
            out[draw] += repeats
            draws += [draw] * repeats
        return draws[:count]

    @property
    def front_runner(self) -> Candidate | None:
        return next(iter(self._ranked(CAUTION)), None)

    def record(self, draw: Draw, outcome: Outcome) -> None:
        candidate, is_held_out = draw
        if math.isfinite(outcome.cost + outcome.excess):
            (candidate.held_out if is_held_out else candidate.choosing).add(outcome.cost)
            candidate.excess.add(outcome.excess)
            return
        candidate.failures += 1
        if candidate.failures > candidate.excess.count + 1 and candidate in self.candidates:
            self.candidates.remove(candidate)

    def choose(self, winner: Candidate | None = None) -> None:
        if (chosen := winner or self._chosen()) and chosen.held_out.count:
            self.point, self.violation = Point(chosen.keys, chosen.held_out.mean), chosen.violation
            deviation = _deviation([chosen.choosing, chosen.held_out])
            self.standard_error, self._is_estimated = deviation / math.sqrt(chosen.held_out.count), True

    def pack(self) -> Arrays:
        figures = [
            [*astuple(each.choosing), *astuple(each.held_out), *astuple(each.excess), each.failures]
            for each in self.candidates
        ]
        keys = [each.keys for each in self.candidates]
        return (
            super().pack() | {"candidates": np.array(keys), "samples": np.array(figures)}
            if self.point
            else {}
        )

    def restore(self, stored: Arrays) -> None:
        super().restore(stored)
        for keys, row in zip(stored.get("candidates", ()), stored.get("samples", ()), strict=True):
            choosing, held_out, excess = (Sample(*part) for part in row[:9].reshape(3, 3).tolist())
            self.candidates.append(Candidate(keys, choosing, held_out, excess, int(row[9])))
        self.choose()

    def _chosen(self) -> Candidate | None:
        ranked = self._ranked(CAUTION)
        enough = min(FEWEST_DRAWS, max((each.held_out.count for each in ranked), default=0))
        return next((each for each in ranked if each.held_out.count >= enough), None)

    def _ranked(self, errors: float, out: Counter[Draw] | None = None) -> list[Candidate]:
        """Those that have been evaluated, by their mean plus that many standard errors."""
        deviation = _deviation([each.choosing for each in self.candidates])
        margin = errors * deviation if deviation < math.inf else 0.0

        def bound(each: Candidate) -> tuple[float, float]:
            count = each.choosing.count + (out[each, False] if out else 0)
            return each.violation, each.choosing.mean + margin / math.sqrt(count)

        return sorted((each for each in self.candidates if each.choosing.count), key=bound)

    def _next_draw(self, out: Counter[Draw], estimates: bool) -> Draw:
        def counts(each: Candidate) -> tuple[float, float]:
            return each.choosing.count + out[each, False], each.held_out.count + out[each, True]

        least = min(self.candidates, key=counts)
        if not (leader := self.front_runner) or not counts(least)[0]:
            return least, False
        choosing, held_out = counts(leader)
        if estimates and choosing >= FEWEST_DRAWS and held_out < max(FEWEST_DRAWS, choosing / 2):
            return leader, True
        # The leader and its likeliest rival take turns, as in the LUCB algorithm (Kalyanakrishnan et al., 2012).
        rival = next((each for each in self._ranked(-OPTIMISM, out) if each is not leader), leader)
        return (leader if choosing <= max(FEWEST_DRAWS - 1, counts(rival)[0]) else rival), False


def _deviation(samples: list[Sample]) -> float:
    """Of one draw, pooled over the samples."""
    freedom = sum(max(0, sample.count - 1) for sample in samples)
    return math.sqrt(sum(sample.squares for sample in samples) / freedom) if freedom else math.inf
