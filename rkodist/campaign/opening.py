"""Builds the ledger of a user's function, and fills it from a run folder."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from rkodist.search.checkpoint import Checkpoint, under
from rkodist.search.evaluation.answers import minimized, records_of
from rkodist.search.evaluation.function import FunctionProblem
from rkodist.search.evaluation.log import Log, LogPosition
from rkodist.search.evaluation.records import Records
from rkodist.search.evaluation.replications import Replications
from rkodist.search.evaluation.seen import CAPACITY, Seen, solutions_of
from rkodist.search.incumbent import BestPoint, BestRecord
from rkodist.search.ledger import KNOWN, START, Ledger
from rkodist.search.noise.best_mean import FEWEST_TO_TRUST, BestMean

if TYPE_CHECKING:
    from rkodist.storage.folder import RunFolder  # Parquet is slow to import

JOURNAL_SECONDS = 2e-4  # an evaluation that is quicker than this is cheaper to repeat than to look up


def new_ledger(
    problem: FunctionProblem, keep_trials: int | None = None, cache_size: int = CAPACITY
) -> Ledger:
    """Return an empty ledger, with the incumbent and the index that suit a noisy or a deterministic function."""
    log = Log(problem.n_keys, keep_trials)
    if problem.is_noisy:
        replications = Replications(problem.n_keys, solutions_of(problem.space), problem.takes_seed)
        # A front has no single winner to race for, and its engine makes the replications.
        incumbent = BestMean(replications) if problem.n_objectives == 1 else BestRecord()
        return Ledger(incumbent, log, replications=replications)
    seen = Seen(problem.space, cache_size)
    return Ledger(BestRecord(log, seen.solutions), log, seen)


def attach_log(
    ledger: Ledger, folder: RunFolder, stored: Checkpoint, note: Callable[[str], None]
) -> LogPosition:
    """Attach the stored file to the ledger's log, and warn of lost records. Return the checkpoint's log position."""
    from rkodist.campaign.stored_log import StoredLog

    position = LogPosition(**stored.facts.get("log", {}))
    position.valid_from = max(position.valid_from, folder.manifest().get("valid_from", 0))
    saved = position.size

    def on_damage(place: int) -> None:
        # A write that a kill cut short comes after all that the checkpoint counted, so it is not reported as damage.
        if place < saved and place not in position.gaps:
            note(
                f"{file.path} is damaged at byte {place:,}. The evaluations there are lost, and the others are kept."
            )
        if place not in position.gaps:
            position.gaps.append(place)

    assert ledger.log is not None
    ledger.log.file = file = StoredLog(folder, on_damage)
    if file.size < saved:
        note(
            f"{file.path} has lost some or all of the run's evaluations. The best solution is kept. "
            "The others are missing from the trials, and may be evaluated again."
        )
    return position


def restore_ledger(
    ledger: Ledger, problem: FunctionProblem, folder: RunFolder, seed: int, note: Callable[[str], None]
) -> Checkpoint:
    """Fill a new ledger from the folder of a run of `minimize`, and return the checkpoint to go on from."""
    stored = Checkpoint(*folder.load(note))
    stored.restore_counts(ledger, seed)
    position = attach_log(ledger, folder, stored, note)
    assert ledger.log is not None
    uncounted = []
    for records, is_counted in ledger.log.reopen(position):
        if is_counted:
            _relearn(ledger, records, stored.facts)
        else:
            uncounted.append(records)
    restore_incumbent(ledger, stored)
    for records in uncounted:
        ledger.count(records)
        _relearn(ledger, records, stored.facts)
    _take_answers_of_format_2(ledger, under("extras", stored.arrays))
    recover_best(ledger, problem, folder.summary(), stored)
    return stored


def restore_incumbent(ledger: Ledger, stored: Checkpoint) -> None:
    """Restore the incumbent from a checkpoint, unless the function or its noise setting has changed since."""
    incumbent = ledger.incumbent
    assert isinstance(incumbent, BestPoint)
    assert ledger.log is not None
    is_outdated = stored.facts.get("log", {}).get("valid_from", 0) < ledger.log.position.valid_from
    arrays = {} if is_outdated else under("incumbent", stored.arrays)
    # A run that is noisy now and was not then, or the reverse, has its incumbent from the log.
    was_noisy = "standard_error" in arrays or "candidates/0/keys" in arrays
    if was_noisy == incumbent.is_noisy or (incumbent.point is None and not incumbent.is_noisy):
        incumbent.restore(arrays)
    incumbent.refresh()
    ledger.has_constraints |= bool(incumbent.violation or stored.facts.get("ranks_by_violation"))


def recover_best(
    ledger: Ledger, problem: FunctionProblem, summary: dict[str, Any], stored: Checkpoint
) -> None:
    """Make sure that the log holds the best solution, where only the checkpoint or the summary did."""
    incumbent = ledger.incumbent
    log = ledger.log
    assert isinstance(incumbent, BestPoint) and log is not None
    if (
        not log.position.next_number
        and stored.facts
        and not (ledger.has_constraints or problem.has_constraints)
    ):
        # An older format has no log, and its archive is the best that it kept of its evaluations.
        costs = stored.arrays["archive/costs"]
        if not incumbent.is_noisy and (finite := np.flatnonzero(costs < math.inf)).size:
            ledger.add_known(Records.of(stored.arrays["archive/keys"][finite], costs[finite]))
    best = _best_in(summary, problem)
    if isinstance(incumbent, BestMean) and not incumbent.candidates:
        recover_candidates(incumbent, summary)
    if best and (incumbent.point is None or (not problem.is_noisy and best.best()[1] < incumbent.rank)):
        ledger.add_known(best)
        incumbent.refresh()
    log_best(ledger)


def _best_in(summary: dict[str, Any], problem: FunctionProblem) -> Records | None:
    if not summary.get("keys") or summary.get("cost") is None:
        return None
    cost = minimized(summary["cost"], problem.sign, problem.n_objectives)
    records = records_of(cost, np.array([summary["keys"]]), batched=False)
    if summary.get("violation"):
        records.constraints = np.array([[summary["violation"]]])
        records.names = (0,)
    return records


def recover_candidates(incumbent: BestMean, summary: dict[str, Any]) -> None:
    """Readmit a noisy run's winner, or else its most replicated solutions, so that no lucky one takes over."""
    replications = incumbent.replications
    has_winner = summary.get("keys") and "standard_error" in summary
    sample = replications.samples_of(np.array([summary["keys"]]))[0] if has_winner else None
    if sample and sample.all.count >= FEWEST_TO_TRUST:
        incumbent.readmit(sample)
    else:
        incumbent.admit_most_replicated(replications.all_samples())
    incumbent.refresh()


def relearn_log(ledger: Ledger) -> Records:
    """Build the incumbent and the replications anew from a log that has been corrected. Return its records."""
    incumbent = ledger.incumbent
    assert isinstance(incumbent, BestPoint) and ledger.log is not None
    candidates = incumbent.candidates if isinstance(incumbent, BestMean) else []
    incumbent.forget()
    if ledger.replications:
        ledger.replications.clear()
    records = ledger.log.snapshot()()
    ledger.learn(records)
    if isinstance(incumbent, BestMean):
        incumbent.take_over(candidates)
    return records


def log_best(ledger: Ledger) -> None:
    """Add the incumbent to the log if that lacks it, as when the worker that found it was lost."""
    incumbent = ledger.incumbent
    log = ledger.log
    assert isinstance(incumbent, BestPoint) and log is not None
    rank = (math.inf, 0.0) if incumbent.is_noisy else incumbent.rank  # a mean need not be in the log
    if incumbent.point and not log.holds_one_as_good_as(rank):
        log.append_all(incumbent.as_records(), KNOWN)


def _relearn(ledger: Ledger, records: Records, facts: dict[str, Any]) -> None:
    """Pass stored records to the incumbent and the index. With bare keys, the index gets only the journal."""
    assert ledger.log is not None
    records = ledger.log.valid(records)
    if ledger.seen and not ledger.seen.has_space and len(records):
        ledger.has_constraints |= records.constraints is not None
        ledger.incumbent.observe(records, *records.best())
        ledger.seen.add(records.take(_journal_rows(records, facts.get("journal_from", 0))))
    elif len(records):
        ledger.learn(records)
    if ledger.seen:
        ledger.seen.trim()


def _journal_rows(records: Records, journal_from: int) -> list[int]:
    """Return the rows of bare keys that this call may ask for again: the starts, and those of a repeated epoch."""
    rows = enumerate(zip(records.numbers, records.engines, records.seconds, strict=True))
    return [
        row
        for row, (number, engine, seconds) in rows
        if engine == KNOWN or (seconds >= JOURNAL_SECONDS and (number >= journal_from or engine == START))
    ]


def _take_answers_of_format_2(ledger: Ledger, extras: dict[str, np.ndarray]) -> None:
    for name in ("cache", "journal"):
        if ledger.seen and len(digests := extras.get(f"{name}/digests", ())):
            ledger.seen.add_stored(
                map(bytes, digests), extras[f"{name}/answers"], by_solution=name == "cache"
            )
