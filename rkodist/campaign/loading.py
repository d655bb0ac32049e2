"""Reads a run of `minimize` or `Search` from its folder. That writes nothing, so the run may be going on."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any, NamedTuple

from rkodist.campaign.manifest import MINIMIZE, NOISE, SEARCH, StoredProblem, n_keys_in
from rkodist.campaign.opening import attach_log, new_ledger, recover_best, restore_incumbent
from rkodist.campaign.outputs import result_of
from rkodist.campaign.stored_trials import Note
from rkodist.errors import InputError, warn
from rkodist.result import Result
from rkodist.search.checkpoint import Checkpoint
from rkodist.search.evaluation.function import FunctionProblem
from rkodist.search.evaluation.records import Records
from rkodist.search.ledger import Ledger

if TYPE_CHECKING:
    from rkodist.storage.folder import RunFolder  # Parquet is slow to import


class StoredRun(NamedTuple):
    """A run as it was read from its folder."""

    stored: StoredProblem
    problem: FunctionProblem  # without its function
    ledger: Ledger
    stop_reason: str | None
    kind: str = MINIMIZE

    def valid_records(self) -> Records:
        """Return the evaluations that were made since the function last changed."""
        assert self.ledger.log is not None
        return self.ledger.log.valid(self.ledger.log.snapshot()())


def load(run_dir: str | os.PathLike[str]) -> Result:
    """Return the result of a stored run of `minimize`, `maximize` or `Search`, which may still be going.

    Nothing is evaluated or written. An option of a `Choice` that is no plain data comes back as its text. Until a
    cost has been finite, the result has no solution, and its ``trials`` show why.

    Parameters
    ----------
    run_dir
        The run's folder.

    Raises
    ------
    InputError
        The folder holds no such run.

    Examples
    --------
    >>> from rkodist import Integer, Space, minimize
    >>> _ = minimize(lambda values: abs(values["docks"] - 4), Space(docks=Integer(1, 9)), run_dir="runs/docks")
    >>> result = load("runs/docks")
    >>> result.solution, len(result.trials)
    ({'docks': 4}, 9)
    """
    run = read_run(run_dir, warn)
    return result_of(run.ledger, run.problem, run.ledger.totals.seconds, run.stop_reason)


def read_run(path: str | os.PathLike[str], note: Note) -> StoredRun:
    """Read the run of `minimize` or `Search` in a folder, without writing to it."""
    from rkodist.storage.folder import RunFolder

    folder = RunFolder(path)
    manifest = folder.manifest()
    if manifest["kind"] not in (MINIMIZE, SEARCH):
        raise InputError(
            f"{path} holds a run of {manifest['kind']}. Read it with rkodist status or rkodist report."
        )
    # The summary is read first, since it must never be ahead of the rest.
    status = folder.status()
    stored = StoredProblem.of(manifest)
    is_noisy = NOISE in stored.traits or manifest.get("noisy", "standard_error" in status)
    problem = stored.rebuilt(n_keys_in(manifest, lambda: len(status.get("keys") or [0])), is_noisy)
    if stored.description and problem.space is None:
        note(f"{path} was stored without all the options of its space, so its solutions are given as keys.")
    problem.takes_seed = manifest.get("takes_seed", manifest["kind"] == SEARCH)
    if manifest["kind"] == SEARCH:
        return StoredRun(stored, problem, *_read_search(folder, problem, status, note), kind=SEARCH)
    ledger, checkpoint = _read_minimize(folder, problem, status, note)
    reason = checkpoint.facts.get("stop_reason", status.get("stop_reason"))
    return StoredRun(stored, problem, ledger, None if status["running"] else reason or "interrupted")


def _read_minimize(
    folder: RunFolder, problem: FunctionProblem, status: dict[str, Any], note: Note
) -> tuple[Ledger, Checkpoint]:
    """Read the checkpoint and the log, and build no index."""
    ledger = new_ledger(problem)
    stored = Checkpoint(*folder.load(note))
    stored.restore_counts(ledger, 0)
    position = attach_log(ledger, folder, stored, note)
    assert ledger.log is not None
    ledger.log.position = position
    restore_incumbent(ledger, stored)
    for records, is_counted in ledger.log.reopen(position):
        if not is_counted:
            ledger.count(records)
        if not (is_counted and ledger.incumbent.point) and len(valid := ledger.log.valid(records)):
            ledger.learn(valid)
    recover_best(ledger, problem, status, stored)
    return ledger, stored


def _read_search(
    folder: RunFolder, problem: FunctionProblem, status: dict[str, Any], note: Note
) -> tuple[Ledger, str | None]:
    """Return the ledger and the stop reason of a stored `Search`, by replaying its calls."""
    from rkodist.campaign.settings import Settings  # the engines are slow to import
    from rkodist.campaign.stored_trials import lost_calls, read_trials
    from rkodist.storage.call_log import CallLog

    calls = CallLog(folder.path)
    # Under noise the choice of the solution depends on the search's own steps, so those are taken again.
    settings = Settings() if problem.is_noisy else Settings.of("sa")
    trials, _ = read_trials(folder, problem, settings, calls, note, asks_engines=problem.is_noisy)
    if lost := lost_calls(folder, trials, calls):
        note(lost)
        recover_best(trials.ledger, problem, status, Checkpoint())
    return trials.ledger, trials.stop_reason
