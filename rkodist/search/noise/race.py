"""The race evaluates the candidates of a noisy run again: a little after each epoch, and much at the end."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from typing import NamedTuple

import numpy as np

from rkodist.search.evaluation.replications import SAFETY_ERRORS, Sample
from rkodist.search.execution.batch import Batch
from rkodist.search.ledger import RACE
from rkodist.search.loop import IslandSearch, Participant
from rkodist.search.noise.best_mean import FEWEST_TO_TRUST, BestMean
from rkodist.search.problem import NUMERIC, Point

SHARE = 0.1  # replications between epochs, per evaluation of the search
FINAL_SHARE = 0.15  # the share of the budget that is reserved for the final race
FEWEST_FINAL = 12  # replications
REPLICATIONS_A_CANDIDATE = 6
MOST_NEW_CANDIDATES = 4  # after one epoch
FINALISTS = 8
MOST_AN_EPOCH = 256
MOST_AT_ONCE = 4096
PATIENCE = 8  # epochs after which a pending replication is no longer expected
AVERAGED_SHARE = 0.25  # the best share of the recent solutions, which `_average` combines


class Replication(NamedTuple):
    """A planned evaluation of a candidate, either to choose the winner or, if held out, to estimate its cost."""

    sample: Sample
    is_held_out: bool


class Race(Participant):
    """The participant that nominates candidates for the incumbent, and replicates the most informative ones."""

    def __init__(self, incumbent: BestMean) -> None:
        self._incumbent = incumbent
        self._replications = incumbent.replications
        self._out: list[tuple[int, Replication]] = []  # with the epoch in which each was requested
        self._reserve = ExitStack()
        self._counted = 0  # the evaluations of others that have earned it credit
        self._replications_due = 0.0
        self._candidates_due = 1.0

    def start(self, search: IslandSearch) -> None:
        budget = search.driver.budget
        self._counted = self._spent_by_others(search)
        # A run of epochs has no budget to keep back, and its epochs are long enough for a race.
        if not budget.resumes_exactly:
            most = budget.limits.max_evaluations or 0
            count = min(most // 2, max(FEWEST_FINAL, int(FINAL_SHARE * most)))
            self._reserve.enter_context(
                budget.reserving(FINAL_SHARE * (budget.limits.time_limit or 0), count)
            )

    def between_epochs(self, search: IslandSearch) -> None:
        earned = SHARE * (self._spent_by_others(search) - self._counted)
        self._counted = self._spent_by_others(search)
        epoch = search.driver.ledger.totals.epochs
        self._out = [entry for entry in self._out if entry[0] > epoch - PATIENCE]
        self._replications_due = min(MOST_AN_EPOCH, self._replications_due + earned)
        self._candidates_due = min(
            MOST_NEW_CANDIDATES, self._candidates_due + earned / REPLICATIONS_A_CANDIDATE
        )
        self._candidates_due -= self._nominate(search, int(self._candidates_due))
        while self._replications_due >= 1 and search.room and search.can_evaluate:
            due = self._replications_due
            count = int(
                min(due, max(FEWEST_TO_TRUST, due / 2), search.room, search.driver.budget.evaluations_left)
            )
            self._replications_due -= count
            self._request(search, self._plan(count, estimates=True))
        self._correct_archive(search)

    def finish(self, search: IslandSearch, stop_reason: str) -> None:
        """Spend the reserved budget: half to choose the winner, and half to estimate its cost."""
        self._reserve.close()
        budget = search.driver.budget
        incumbent = self._incumbent
        if budget.resumes_exactly or stop_reason not in ("max_evaluations", "time_limit"):
            return
        seconds = budget.seconds_left
        evaluations = budget.evaluations_left
        self._out = []
        self._nominate(search, min(FINALISTS, max(1, evaluations / (2 * REPLICATIONS_A_CANDIDATE))))
        done = 0
        while search.can_evaluate:
            count = int(min(max(search.width, done // 8), MOST_AT_ONCE, budget.evaluations_left))
            is_half_over = budget.seconds_left < seconds / 2 or done >= evaluations / 2
            # The held-out replications test the winner's constraints too, so it may yet be replaced.
            winner = incumbent.front_runner if is_half_over else None
            planned = [Replication(winner, True)] * count if winner else self._plan(count, estimates=False)
            if not planned:
                break
            self._request(search, planned)
            done += count

    @staticmethod
    def _spent_by_others(search: IslandSearch) -> int:
        ledger = search.driver.ledger
        return ledger.totals.evaluations - (ledger.efforts[RACE].evaluations if RACE in ledger.efforts else 0)

    def _nominate(self, search: IslandSearch, most: float) -> int:
        """Admit at most that many new candidates, and return how many."""
        admitted = 0
        for keys in self._nominees(search) if most >= 1 else ():
            (sample,) = self._replications.samples_of(keys[None])
            if sample.choosing is None and (sample.is_usable or not sample.failures):
                admitted += self._incumbent.admit(sample)
            if admitted >= most:
                break
        return admitted

    def _nominees(self, search: IslandSearch) -> Iterator[np.ndarray]:
        """Yield the keys of possible candidates, with the most urgent first."""
        incumbent = self._incumbent
        replications = self._replications
        recent = [sample for sample in replications.recent if sample.is_usable]
        others = [sample for sample in recent if sample.choosing is None and len(sample.all.mean) > 1]
        leader = incumbent.front_runner
        if others and (leader is None or replications.violation(leader, SAFETY_ERRORS)):
            yield min(
                others, key=lambda sample: replications.constraint_bounds(sample, SAFETY_ERRORS).max()
            ).keys
        leaders = search.coordinator.leaders()
        nominees = [point.keys for point in leaders[:1]]
        if recent:
            nominees.append(self._average(search, recent))
        if safe := [sample for sample in others if not replications.violation(sample, SAFETY_ERRORS)]:
            nominees.append(min(safe, key=lambda sample: sample.all.mean.item(0)).keys)
        # The kinds of nominee take turns at being first, since there is often room for only one.
        turn = search.driver.ledger.totals.epochs % max(1, len(nominees))
        yield from nominees[turn:] + nominees[:turn]
        yield from (point.keys for point in leaders[1:])
        incumbent.refresh()
        if incumbent.point:
            yield incumbent.point.keys

    def _average(self, search: IslandSearch, recent: list[Sample]) -> np.ndarray:
        """Return the best recent solution with its numbers averaged over the next best.

        Noise scatters the good points around an optimum, so their middle is often better than any of them.
        """
        costs, excess = self._replications.estimates(recent)
        order = costs.argsort(kind="stable") if excess is None else np.lexsort((costs, excess))
        rows = np.array([recent[place].keys for place in order[: math.ceil(AVERAGED_SHARE * len(recent))]])
        keys = rows.mean(axis=0)
        for variable in getattr(search.coordinator.problem, "variables", ()):
            if variable.kind not in NUMERIC:
                keys[variable.keys] = rows[0, variable.keys]
        return keys

    def _plan(self, count: int, estimates: bool) -> list[Replication]:
        """Return the `count` most informative replications, given the pending ones. A long plan repeats each one."""
        out = Counter(replication for _, replication in self._out)
        candidates = [each for each in self._incumbent.candidates if each.failures <= each.all.count + 1]
        repeats = 1 + count // 16
        planned: list[Replication] = []
        while len(planned) < count and candidates:
            replication = self._next(candidates, out, estimates)
            out[replication] += repeats
            planned += [replication] * repeats
        return planned[:count]

    def _next(self, candidates: list[Sample], out: Counter[Replication], estimates: bool) -> Replication:
        def count(sample: Sample, is_held_out: bool = False) -> int:
            moments = sample.held_out if is_held_out else sample.choosing
            return (moments.count if moments else 0) + out[Replication(sample, is_held_out)]

        least = min(candidates, key=count)
        leader = self._incumbent.front_runner
        if leader is None or not count(least):
            return Replication(least, False)
        if count(leader) < FEWEST_TO_TRUST:
            return Replication(leader, False)
        if estimates and count(leader, True) < max(FEWEST_TO_TRUST, count(leader) / 2):
            return Replication(leader, True)
        # The leader and its likeliest rival take turns, as in the LUCB algorithm (Kalyanakrishnan et al., 2012).
        to_come = {each.sample: number for each, number in out.items() if not each.is_held_out}
        rival = next((each for each in self._incumbent.promising(to_come) if each is not leader), leader)
        return Replication(leader if count(leader) <= count(rival) else rival, False)

    def _request(self, search: IslandSearch, planned: list[Replication]) -> None:
        if not planned:
            return
        entries = [(search.driver.ledger.totals.epochs, replication) for replication in planned]
        self._out += entries
        batch = Batch(np.array([replication.sample.keys for replication in planned]), RACE)
        batch.replications = [self._replications.next_replication(*replication) for replication in planned]
        search.request(batch, partial(self._on_done, entries), archives=False)

    def _on_done(self, entries: list[tuple[int, Replication]], rows: list[int]) -> None:
        back = Counter(entries[row] for row in rows)
        self._out = list((Counter(self._out) - back).elements())

    def _correct_archive(self, search: IslandSearch) -> None:
        """Replace the archive's lucky scores with means, since islands restart from the archive."""
        archived = search.coordinator.archive.points
        rows = np.array(
            [point.keys for point in archived] + [each.keys for each in self._incumbent.candidates]
        )
        samples = self._replications.samples_of(rows)
        costs, excess = self._replications.estimates(samples)
        if not search.coordinator.ranking.is_by_cost:
            costs = search.coordinator.ranking.scores(costs, excess, {}, math.inf)
        elif excess is not None:
            costs = np.where(excess > 0, math.inf, costs)
        points = list(map(Point, rows, costs.tolist()))
        # A walk's points have no sample, and keep their scores.
        for place, point in enumerate(archived):
            if not (samples[place].all.count or samples[place].failures):
                points[place] = point
        if any(point.cost < math.inf for point in points):
            search.coordinator.refill_archive(points)
