"""The check that a resumed run has the same function. A function has no fingerprint, so its best point is rerun."""

import math
from itertools import compress
from pathlib import Path

import numpy as np

from rkodist.campaign.front import front_of
from rkodist.errors import InputError
from rkodist.search.evaluation.records import ABSENT, Name, Records, joined
from rkodist.search.evaluation.replications import Replications, Sample
from rkodist.search.evaluation.seen import EXACT_KEYS
from rkodist.search.execution.batch import Batch
from rkodist.search.incumbent import BestPoint
from rkodist.search.ledger import CHECK, KNOWN
from rkodist.search.loop import IslandSearch, Participant
from rkodist.search.noise.best_mean import BestMean
from rkodist.search.problem import has_several_objectives

Figures = tuple[float, ...]  # of one evaluation: its violation, and then its cost or its objectives

NOISY_CHECKS = 3  # replications
FEWEST_TO_COMPARE = 4  # earlier replications; with fewer, a change has to be larger
UNLIKELY = 1e-3  # the chance below which a point's new failures are taken for a change
PLAIN_CHANGE = 6.0  # standard errors; simulations have heavy tails, and a false alarm throws much away


class FunctionCheck(Participant):
    """The participant that refuses to resume with a changed function.

    If a noisy function has clearly changed, it warns instead, and starts the search afresh.
    """

    def __init__(self, folder: Path, incumbent: BestPoint, sign: float) -> None:
        self._folder = folder
        self._incumbent = incumbent
        self._sign = sign

    def start(self, search: IslandSearch) -> None:
        best = self._incumbent.point
        ledger = search.driver.ledger
        assert ledger.log is not None
        if best is None or best.cost == math.inf:
            return
        # A known point is no evidence: its cost may be rounded, or come from another seed.
        logged = ledger.log.valid(ledger.log.snapshot()())
        own = logged.take([row for row, engine in enumerate(logged.engines) if engine != KNOWN])
        if not len(own) and (ledger.log.position.omitted or not ledger.totals.evaluations):
            return
        if isinstance(self._incumbent, BestMean):
            self._check_noisy(search, self._incumbent, own)
        elif ledger.replications:
            return  # a noisy front has no single well-replicated point to compare with
        elif not len(own):  # the log is lost, or the run's format had none
            if not has_several_objectives(search.coordinator.problem):
                self._check_exact(search, best.keys, self._incumbent.rank)
        elif has_several_objectives(search.coordinator.problem):
            # The balanced point alone would miss a change at one end of the front.
            front = front_of(own, EXACT_KEYS, is_noisy=False)
            for record in _balanced_and_ends(front.records) if front else ():
                self._check_exact(search, record.keys[0], _figures(record))
        else:
            row, rank = own.best()
            if rank[1] < math.inf:
                self._check_exact(search, own.keys[row], rank)

    def _check_exact(self, search: IslandSearch, keys: np.ndarray, figures: Figures) -> None:
        """Evaluate `keys` again, and raise an `InputError` if they give the same new figures twice."""
        found: list[Records] = []
        while len(found) < min(2, search.driver.budget.evaluations_left):
            if (records := _evaluate(search, keys, None)) is None:
                break
            found.append(records)
            if records.errors[0] or _are_close(_figures(records), figures):
                break
        if found and found[0].errors[0]:
            self._note_failure(search, found[0])
        if len(found) == 2 and not found[1].errors[0]:
            first, second = map(_figures, found)
            if first == second:
                before = self._text(figures)
                now = self._text(first)
                raise InputError(
                    f"The function has changed: the best keys in {self._folder} cost {before}, and "
                    f"now {now}. Restore it, or choose another run_dir. If it is noisy, pass noisy=True."
                )
            search.driver.note(
                "The function gives the same keys different costs. If that is noise, pass noisy=True."
            )
        for records in found:
            search.driver.ledger.record(CHECK, records, 1)

    def _check_noisy(self, search: IslandSearch, incumbent: BestMean, own: Records) -> None:
        """Replicate a leading point, and start afresh if its mean, its constraints or its failures have changed."""
        replications = incumbent.replications
        ledger = search.driver.ledger
        if (sample := _sample_to_check(incumbent, own)) is None:
            return
        numbers = [replications.next_replication(sample, is_held_out=True) for _ in range(NOISY_CHECKS)]
        if (records := _evaluate(search, sample.keys, numbers)) is None:
            return
        has_cost = bool(np.isfinite(records.costs).any())
        if has_cost:
            change = _other_constraints(sample, own, records) or self._other_mean(
                sample, replications, records
            )
        else:
            change = _lost_cost(sample, records)
        if change:
            self._start_anew(search, incumbent, change, records)
            return
        if not (has_cost or sample.failures):
            self._note_failure(search, records)
        ledger.record(CHECK, records, len(records))
        replications.add(records)

    def _start_anew(self, search: IslandSearch, incumbent: BestMean, change: str, checks: Records) -> None:
        ledger = search.driver.ledger
        assert ledger.log is not None and incumbent.point is not None
        search.driver.note(
            f"The function has changed since the last call on {self._folder}: {change}. The earlier evaluations "
            "stay in the trials, and count no longer. The search starts anew from its best points."
        )
        ledger.log.position.valid_from = ledger.log.position.next_number
        starts = [incumbent.point, *search.coordinator.archive.points[1:]]
        incumbent.replications.clear()
        incumbent.forget()
        search.start_over([])
        ledger.record(CHECK, checks, len(checks))
        incumbent.replications.add(checks)
        search.evaluate_starts(np.array([point.keys for point in starts]))

    def _other_mean(self, sample: Sample, replications: Replications, records: Records) -> str | None:
        """Return a phrase for the first value whose new mean is far from its old one, if there is any."""
        old = sample.all
        values = replications.values_of(records)
        values = values[np.isfinite(values).all(axis=1)]
        deviations = replications.deviations()
        width = len(old.mean) if len(old.mean) == values.shape[1] else 1
        values = values[:, :width]
        deviations = np.maximum(deviations[:width], np.sqrt(old.squares[:width] / max(1, old.count - 1)))
        errors = PLAIN_CHANGE
        if old.count < FEWEST_TO_COMPARE:
            if len(values) < 2:
                return None
            deviations = np.maximum(deviations, values.std(axis=0, ddof=1))
            # This approximates the far quantiles of Student's t, since the noise is estimated from few values.
            errors *= 1 + (4 / (replications.freedom + len(values) - 1)) ** 2
        for column in range(width if len(values) else 0):
            before = old.mean.item(column)
            now = values[:, column].mean().item()
            error = deviations[column] * math.sqrt(1 / len(values) + 1 / old.count)
            # A rare event can move the mean of a few replications far, but hardly each of them.
            is_each_off = (np.abs(values[:, column] - before) > deviations[column]).all()
            if is_each_off and abs(now - before) > errors * error and not math.isclose(now, before):
                sign = 1 if column else self._sign
                subject = f"constraint {replications.names[column - 1]}" if column else "mean"
                return f"a leading point's {subject} was {sign * before:.6g}, and is now {sign * now:.6g}"
        return None

    def _note_failure(self, search: IslandSearch, records: Records) -> None:
        search.driver.note(
            f"The best point in {self._folder} now fails: {records.errors[0] or 'its cost is not finite':.200}\n"
            "Its earlier cost still counts. If the function has changed, choose another run_dir."
        )

    def _text(self, figures: Figures) -> str:
        violation, *costs = figures
        return " and ".join(str(self._sign * cost) for cost in costs) + (
            f" with a violation of {violation}" if 0 < violation < math.inf else ""
        )


def _balanced_and_ends(front: Records) -> list[Records]:
    assert front.objectives is not None
    return [front.take([row]) for row in dict.fromkeys([0, *front.objectives.argmin(axis=0).tolist()])]


def _figures(record: Records) -> Figures:
    violation, cost = record.best()[1]
    return (violation, cost) if record.objectives is None else (violation, *record.objectives[0].tolist())


def _are_close(one: Figures, other: Figures) -> bool:
    return len(one) == len(other) and np.allclose(one, other, rtol=1e-9, atol=1e-12)


def _sample_to_check(incumbent: BestMean, own: Records) -> Sample | None:
    """Return the incumbent's sample if it has enough replications, or else the run's own most replicated one."""
    replications = incumbent.replications
    assert incumbent.point is not None
    (best,) = replications.samples_of(incumbent.point.keys[None])
    samples = sorted(replications.all_samples(), key=lambda sample: -sample.all.count)
    if best.all.count >= FEWEST_TO_COMPARE:
        samples.insert(0, best)
    evaluated = set(replications.solutions.digests(own.keys)) if len(own) else None
    for sample in samples:
        (digest,) = replications.solutions.digests(sample.keys[None])
        if sample.is_usable and (evaluated is None or digest in evaluated):
            return sample
    return None


def _other_constraints(sample: Sample, own: Records, checks: Records) -> str | None:
    """Return a phrase if the function gives a constraint that it never gave, or lacks one that it always gave."""
    now, _ = _given_names(checks)
    ever, always = _given_names(own)
    if not len(own) and len(sample.all.mean) > 1:
        return None  # format 2 kept one excess for all constraints, and no names
    if added := [name for name in now if name not in ever]:
        return f"it has the new constraint {added[0]}"
    if gone := [name for name in always if name not in now]:
        return f"it no longer has the constraint {gone[0]}"
    return None


def _given_names(records: Records) -> tuple[list[Name], list[Name]]:
    """Return the constraints that any row gave, and those that every row with a cost gave."""
    if records.constraints is None:
        return [], []
    is_given = records.constraints != ABSENT
    is_always_given = is_given[np.isfinite(records.costs)].all(axis=0)
    return list(compress(records.names, is_given.any(axis=0))), list(compress(records.names, is_always_given))


def _lost_cost(sample: Sample, checks: Records) -> str | None:
    """Return a phrase if a point's cost is no longer finite. An error does not count, since it may be transient."""
    chance = (sample.failures + 1) / (sample.failures + sample.all.count + 2)
    if any(checks.errors) or chance ** len(checks) > UNLIKELY:
        return None
    return "a leading point's cost is no longer finite"


def _evaluate(search: IslandSearch, keys: np.ndarray, replications: list[int] | None) -> Records | None:
    """Evaluate the keys without recording them, since a call that is refused must leave the run as it was."""
    batch = Batch(np.tile(keys, (len(replications or [0]), 1)), CHECK)
    batch.is_recorded = False
    batch.replications = replications
    search.wait_for(batch)
    if batch.failure and batch.failure.ends_program and batch.failure.cause:
        raise batch.failure.cause
    return joined([records for _, records in batch.results]) if batch.results else None
