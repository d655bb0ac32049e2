"""The incumbent of a noisy function.

The best of several means is too good, since luck helped it to win. So each replication serves either to choose
among the candidates, or to estimate the cost of the chosen one. Those of the second kind are held out.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable

import numpy as np

from rkodist.search.evaluation.replications import SAFETY_ERRORS, Moments, Replications, Sample
from rkodist.search.incumbent import BestPoint
from rkodist.search.problem import Arrays, Point, Problem

MOST_CANDIDATES = 12
MOST_READMITTED = 4
FEWEST_TO_TRUST = 4  # choosing replications, and held-out ones, before a candidate takes over
CAUTION = 1.0  # standard errors that are added to a candidate's mean cost when choosing
OPTIMISM = 2.0  # standard errors that are subtracted from it when deciding which to evaluate next
# Standard errors by which a constraint has to hold for more replications to be worth it.
PROMISING_SLACK = 0.5
# Standard errors by which any other solution must lead to take over at once. It is high, since among many solutions
# some will be lucky.
CLEAR_LEAD = 4.5
PARTS = ("all", "shared", "choosing", "held_out")


class BestMean(BestPoint):
    """The incumbent of a noisy run: the cheapest candidate that is safely feasible, or else the safest one."""

    is_exact = False
    is_noisy = True
    standard_error = math.inf

    def __init__(self, replications: Replications) -> None:
        super().__init__()
        self.replications = replications
        self.candidates: list[Sample] = []
        self._refreshed_at = 0  # the count of replications

    @property
    def is_surely_feasible(self) -> bool:
        """Whether a candidate has kept the constraints over enough replications to rule out plain luck."""
        tested = (each for each in self._evaluated() if each.all.count >= FEWEST_TO_TRUST)
        return self.cost < math.inf and any(not self.replications.violation(each, CAUTION) for each in tested)

    def update(self, problem: Problem, candidates: list[Point], final: bool = False) -> None:
        self.refresh()

    def forget(self) -> None:
        self.candidates = []
        self.point = None
        self.violation = 0.0
        self._refreshed_at = 0

    def admit(self, sample: Sample) -> bool:
        """Make the sample a candidate, in the place of the least promising one. Return whether there was room."""
        for failing in [each for each in self.candidates if each.failures > each.all.count + 1]:
            self._dismiss(failing)
        if len(self.candidates) >= MOST_CANDIDATES:
            kept = [self.front_runner, self._chosen(), *self._safest()]
            others = [each for each in self.promising() if each not in kept]
            if not others:
                return False
            self._dismiss(others[-1])
        sample.choosing = Moments()
        sample.held_out = Moments()
        self.candidates.append(sample)
        return True

    def observe_known(self, keys: np.ndarray) -> None:
        self.admit_most_replicated(dict.fromkeys(self.replications.samples_of(keys)))

    def admit_most_replicated(self, samples: Iterable[Sample]) -> None:
        """Admit the samples that an earlier race has spent the most on, since they were its leaders."""
        tested = (each for each in samples if each.all.count >= FEWEST_TO_TRUST and each.is_usable)
        for sample in heapq.nlargest(MOST_READMITTED, tested, key=lambda each: each.all.count):
            self.readmit(sample)

    def readmit(self, sample: Sample) -> None:
        """Make the sample a candidate with the replications that it has. The held-out ones stay held out."""
        if sample.choosing is None and self.admit(sample):
            sample.choosing = sample.shared.copy()
            sample.held_out = sample.all.minus(sample.shared)
            self._refreshed_at = -1

    def take_over(self, candidates: list[Sample]) -> None:
        """Restore the candidates after the replications have been cleared and added again."""
        for old in candidates:
            (sample,) = self.replications.samples_of(old.keys[None])
            self.readmit(sample)
            is_alike = (sample.all.count, len(sample.all.mean)) == (old.all.count, len(old.all.mean))
            if is_alike and np.allclose(sample.all.mean, old.all.mean, rtol=1e-9, atol=0.0):
                sample.choosing = old.choosing
                sample.held_out = old.held_out

    @property
    def front_runner(self) -> Sample | None:
        return next(iter(self._ranked(CAUTION, SAFETY_ERRORS)), None)

    def promising(self, out: dict[Sample, int] | None = None) -> list[Sample]:
        """Return the candidates by their optimistic bounds, best first. `out` counts their pending replications."""
        return self._ranked(-OPTIMISM, PROMISING_SLACK, out)

    def refresh(self) -> None:
        replications = self.replications
        if replications.count == self._refreshed_at:
            return
        self._refreshed_at = replications.count
        chosen = self._chosen()
        if leader := self._clear_leader(chosen):
            self._take(leader, leader.all)
        elif chosen:
            self._take(chosen, chosen.held_out if chosen.held_out and chosen.held_out.count else chosen.all)
        elif (closest := replications.closest) and replications.violation(closest, 0.0):
            self._take(closest, Moments(mean=np.array([math.inf])))

    def pack(self) -> Arrays:
        self.refresh()
        arrays = super().pack() | {"standard_error": np.array(self.standard_error)}
        arrays["held_out_asked"] = np.array(self.replications.held_out_asked)
        for number, sample in enumerate(self.candidates):
            arrays[f"candidates/{number}/keys"] = sample.keys
            arrays[f"candidates/{number}/counts"] = np.array([sample.asked, sample.failures])
            for part in PARTS:
                moments = getattr(sample, part)
                arrays[f"candidates/{number}/{part}"] = np.array(
                    [moments.count, *moments.mean, *moments.squares]
                )
        return arrays

    def restore(self, stored: Arrays) -> None:
        """Restore the candidates. Their stored figures replace those from the log, which may lack quick evaluations."""
        super().restore(stored)
        replications = self.replications
        replications.held_out_asked = max(replications.held_out_asked, int(stored.get("held_out_asked", 0)))
        while (prefix := f"candidates/{len(self.candidates)}/") + "keys" in stored:
            (sample,) = replications.samples_of(stored[prefix + "keys"][None])
            is_in_log = sample.all.count > 1
            sample.asked, sample.failures = stored[prefix + "counts"].tolist()
            for part in PARTS:
                figures = stored[prefix + part]
                setattr(sample, part, Moments(int(figures[0]), *np.split(figures[1:], 2)))
            if not is_in_log:
                replications.add_spread(sample.all)
            self.candidates.append(sample)
        self._refreshed_at = replications.count
        if "standard_error" in stored:
            self.standard_error = float(stored["standard_error"])
        elif chosen := self._chosen():
            self.standard_error = self._error_of(chosen, chosen.held_out or chosen.all)

    def _dismiss(self, sample: Sample) -> None:
        self.candidates.remove(sample)
        sample.choosing = sample.held_out = None

    def _evaluated(self) -> list[Sample]:
        judged = filter(self.replications.can_judge, self.candidates)
        return [each for each in judged if each.choosing and each.choosing.count]

    def _safest(self) -> list[Sample]:
        """Return the candidate whose constraints hold most surely. It is kept in case the cheaper ones fail."""
        constrained = [each for each in self._evaluated() if len(each.all.mean) > 1]
        bounds = self.replications.constraint_bounds
        return sorted(constrained, key=lambda each: bounds(each, SAFETY_ERRORS).max())[:1]

    def _ranked(self, cost_errors: float, slack: float, out: dict[Sample, int] | None = None) -> list[Sample]:
        """Return the candidates by violation plus `slack` standard errors, and then by cost plus `cost_errors`."""
        replications = self.replications
        margin = cost_errors * replications.comparing_deviation()

        def bounds(sample: Sample) -> tuple[float, float]:
            assert sample.choosing is not None
            count = sample.choosing.count + (out.get(sample, 0) if out else 0)
            mean = replications.means(sample, sample.choosing).item(0)
            return replications.violation(sample, slack), mean + margin / math.sqrt(count)

        return sorted(self._evaluated(), key=bounds)

    def _chosen(self) -> Sample | None:
        """Return the best candidate that has a held-out estimate of its cost. A safe one is preferred even without."""
        ranked = self._ranked(CAUTION, SAFETY_ERRORS)
        safe = [each for each in ranked if not self.replications.violation(each, SAFETY_ERRORS)]
        counts = {each: each.held_out.count for each in safe or ranked if each.held_out}
        enough = min(FEWEST_TO_TRUST, max(counts.values(), default=0))
        return next((each for each, count in counts.items() if count >= enough), None)

    def _clear_leader(self, chosen: Sample | None) -> Sample | None:
        """Return a recent solution that beats the chosen one by more than luck could, or the best if none is chosen."""
        replications = self.replications
        recent: Iterable[Sample] = filter(replications.can_judge, [*replications.recent, *self.candidates])
        errors = CLEAR_LEAD if chosen else CAUTION
        deviations = replications.deviations()

        def bounds(sample: Sample, errors: float) -> tuple[float, float]:
            """Return the sample's violation and cost, plus `errors` standard errors.

            The noise is pooled over all solutions, since a barely tested one may only seem to meet a constraint.
            """
            moments = sample.with_costless
            margins = errors * deviations[: len(moments.mean)] / math.sqrt(sample.all.count)
            constraints = (moments.mean + margins)[1:].tolist()
            return sum(max(0.0, value) for value in constraints), sample.all.mean.item(0) + margins.item(0)

        if chosen is None:
            return min(recent, key=lambda each: bounds(each, errors), default=None)
        if not replications.knows_noise:
            return None
        to_beat = replications.violation(chosen, SAFETY_ERRORS), bounds(chosen, -CAUTION)[1]
        if not to_beat[0]:
            recent = (each for each in recent if each.all.mean.item(0) < to_beat[1])
        leader = min(recent, key=lambda each: bounds(each, errors), default=chosen)
        return leader if bounds(leader, errors) < to_beat and leader is not chosen else None

    def _take(self, sample: Sample, costs: Moments) -> None:
        replications = self.replications
        self.point = Point(sample.keys, costs.mean.item(0))
        self.standard_error = self._error_of(sample, costs)
        self.violation = replications.violation(sample, 0.0)
        means = replications.constraint_bounds(sample, 0.0)
        moments = sample.with_costless
        errors = np.sqrt(moments.squares[1:] / max(1, moments.count - 1) / moments.count)
        errors = errors if moments.count > 1 else np.full(len(means), math.inf)
        self.constraints = dict(zip(replications.names, means.tolist(), strict=False))
        self.constraint_errors = dict(zip(replications.names, errors.tolist(), strict=False))

    def _error_of(self, sample: Sample, costs: Moments) -> float:
        """Return the standard error of a mean cost, from the solution's own spread where that is well known."""
        own = sample.all
        if own.count >= FEWEST_TO_TRUST:
            return math.sqrt(own.squares.item(0) / (own.count - 1) / max(1, costs.count))
        if not self.replications.knows_noise:
            return math.inf
        return self.replications.deviations().item(0) / math.sqrt(max(1, costs.count))
