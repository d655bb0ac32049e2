"""The run folder of a `Search`: a checkpoint now and then, and each call since, which is replayed on opening."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from rkodist.campaign.manifest import SEARCH, open_manifest
from rkodist.campaign.opening import attach_log, recover_candidates, restore_incumbent
from rkodist.campaign.outputs import best_in_summary
from rkodist.campaign.settings import Settings
from rkodist.campaign.trials import Asked, Trials, new_trials_ledger
from rkodist.errors import InputError, RunError
from rkodist.search.budget import Limits
from rkodist.search.checkpoint import Checkpoint, Checkpoints
from rkodist.search.evaluation.function import FunctionProblem
from rkodist.search.evaluation.records import Records
from rkodist.search.ledger import START
from rkodist.search.noise.best_mean import BestMean
from rkodist.storage.call_log import CallLog

if TYPE_CHECKING:
    from rkodist.storage.folder import RunFolder

LOCK_PATIENCE = 600.0  # seconds; another process may be replaying the whole log
CHECKPOINT = {"checkpoint": True}
RESTART = {"restart": True}  # the trials before this entry came from other engines

Entry = dict[str, Any]
Note = Callable[[str], None]


class StoredTrials:
    """Keeps the `Trials` of this process in step with a folder, which other processes may use too."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        problem: FunctionProblem,
        settings: Settings,
        seed: int,
        note: Note,
    ) -> None:
        from rkodist.storage.folder import RunFolder  # Parquet is slow to import

        self._folder = RunFolder(path)
        self._problem = problem
        self._settings = settings
        self._note = note
        self._calls = CallLog(self._folder.path)
        self._trials: Trials | None = None  # None while they may differ from the folder
        with self._folder.claimed(LOCK_PATIENCE):
            manifest = open_manifest(
                self._folder, SEARCH, problem, {"seed": seed, "settings": settings.as_json()}
            )
            stored = manifest.get("settings", {})
            has_other_engines = stored | settings.as_json() != stored
            if has_other_engines:
                self._folder.amend({"settings": stored | settings.as_json()})
            self._trials = self._open(has_other_engines)

    @contextmanager
    def current(self) -> Iterator[Trials]:
        """Lock the folder, and yield the trials, updated with the calls that other processes have logged."""
        with self._folder.claimed(LOCK_PATIENCE):
            trials = self._trials
            self._trials = None
            news = self._calls.news() if trials else []
            if trials is None or CHECKPOINT in news or not replay(trials, news, self._calls):
                trials = self._open()
            self._trials = trials
            try:
                yield trials
            except InputError:
                raise  # a call that is refused has changed nothing
            except BaseException:
                self._trials = None
                raise

    def append(self, entry: Entry) -> None:
        """Log a call that has been applied to the trials, and update the summary."""
        trials = self._trials
        assert trials is not None
        self._folder.prepare_to_write()
        self._calls.append(entry)
        summary = best_in_summary(trials.ledger, self._problem) | trials.driver.summary(trials.stop_reason)
        summary.setdefault("feasible", summary["cost"] is not None)
        summary.setdefault("violation", None if summary["cost"] is None else 0.0)
        summary |= {"pending": len(trials.pending), "gained_at": trials.gained_at}
        try:
            self._folder.write_summary(summary)
        except RunError as error:
            # The call is in the log by now. If it raised here, its caller would think that it had failed.
            self._note(f"The call is saved, but the summary is out of date. {error}")

    def save(self, trials: Trials) -> None:
        """Write the checkpoint that the trials have just restarted from."""
        self._folder.prepare_to_write()
        self._calls.append(CHECKPOINT)
        driver = trials.driver
        checkpoints = Checkpoints(self._folder)
        checkpoints.update(trials.ledger, driver.state, driver.revision, driver.extras)
        checkpoints.write(trials.ledger, driver.stored_facts | {"calls": self._calls.position})

    def _open(self, has_other_engines: bool = False) -> Trials:
        folder = self._folder
        calls = self._calls
        trials, has_followed = read_trials(
            folder, self._problem, self._settings, calls, self._note, not has_other_engines
        )
        # The numbers of lost trials would be given out again, and their results taken for those of other points.
        if lost := lost_calls(folder, trials, calls):
            raise InputError(
                f"{lost} Restore it. Or choose a new run_dir, and give known={str(folder.path)!r} "
                "to build on what is left, the best trial included."
            )
        if has_followed or not trials.asked:
            return trials
        self._note(
            f"The trials in {self._folder.path} came from other engines, or from another version or machine. "
            "All of them are kept, and the engines start anew from the best."
        )
        self._folder.prepare_to_write()
        self._calls.append(RESTART)
        trials.restart_from_checkpoint()
        self.save(trials)
        return trials


def lost_calls(folder: RunFolder, trials: Trials, calls: CallLog) -> str | None:
    """Return an error message if the log of calls is shorter than the folder's other files say, or else None."""
    summary = folder.summary()
    told = trials.ledger.totals.evaluations
    counted = summary.get("evaluations", 0) + summary.get("pending", 0)
    has_lost_best = summary.get("cost") is not None and not trials.asked
    if (
        calls.size < calls.position
        or summary.get("evaluations", 0) > told
        or counted > trials.asked
        or has_lost_best
    ):
        return f"{calls.path} has lost calls that the search had logged."
    return None


def read_trials(
    folder: RunFolder,
    problem: FunctionProblem,
    settings: Settings,
    calls: CallLog,
    note: Note,
    asks_engines: bool,
) -> tuple[Trials, bool]:
    """Return a folder's trials, and whether the engines reproduced the logged calls. This writes nothing."""
    trials, entries = _read_checkpoint(folder, problem, settings, calls, note)
    if asks_engines:
        if replay(trials, entries, calls):
            return trials, True
        trials, entries = _read_checkpoint(folder, problem, settings, calls, lambda _: None)
    replay(trials, entries, calls, asks_engines=False)
    if isinstance(trials.ledger.incumbent, BestMean):
        recover_candidates(trials.ledger.incumbent, folder.summary())  # no race has run beside these calls
    return trials, False


def _read_checkpoint(
    folder: RunFolder, problem: FunctionProblem, settings: Settings, calls: CallLog, note: Note
) -> tuple[Trials, list[Entry]]:
    """Return the trials as of the newest checkpoint, and the calls since."""
    manifest = folder.manifest(SEARCH)
    setup = settings.over(manifest.get("settings", {}), note).setup(problem, Limits())
    stored = Checkpoint(*folder.load(note))
    ledger = new_trials_ledger(problem)
    position = attach_log(ledger, folder, stored, note)
    assert ledger.log is not None and ledger.log.file is not None
    if ledger.log.file.size < position.size and calls.size >= stored.facts["calls"]:
        stored = Checkpoint()  # the calls hold all that the records did
        position = attach_log(ledger, folder, stored, note)
    stored.restore_counts(ledger, manifest["seed"])
    if list(ledger.log.reopen(position, until=position.size)):
        ledger.learn(ledger.log.snapshot()())
    restore_incumbent(ledger, stored)
    calls.position = stored.facts.get("calls", 0)
    entries = calls.news() if calls.size >= calls.position else []
    return Trials(problem, setup, ledger.seed, ledger, stored), entries


def ask_entry(trials: Trials, count: int, numbers: list[int], now: float) -> Entry:
    """Return the log entry for a call of `ask` that gave out the trials `numbers`."""
    asked = [trials.pending[number] for number in numbers]
    return {
        "ask": count,
        "keys": [each.keys.tolist() for each in asked],
        "engines": [each.source for each in asked],
        "replications": [each.replication for each in asked],
        "time": now,
    }


def result_entry(records: Records) -> Entry:
    """Return the log entry for the results in `records`. Strict JSON has no NaN or infinity, so numbers are text."""
    entry: Entry = {
        "costs": list(map(repr, records.costs.tolist())),
        "seconds": records.seconds,
        "time": time.time(),
    }
    if records.constraints is not None:
        entry["names"] = records.names
        entry["constraints"] = [list(map(repr, row)) for row in records.constraints.tolist()]
    if records.objectives is not None:
        entry["objectives"] = [list(map(repr, row)) for row in records.objectives.tolist()]
    if any(records.metrics):
        entry["metrics"] = records.metrics
    return entry


def replay(trials: Trials, entries: list[Entry], calls: CallLog, asks_engines: bool = True) -> bool:
    """Make the logged calls again. Return false as soon as the engines propose other points than the log has."""
    for entry in entries:
        try:
            if entry == RESTART and asks_engines:
                return False
            if "ask" in entry:
                if not _replay_ask(trials, entry, asks_engines):
                    return False
            elif entry == CHECKPOINT and asks_engines:
                trials.restart_from_checkpoint()
            elif entry not in (RESTART, CHECKPOINT):
                _replay_result(trials, entry)
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{calls.path} is damaged at {entry!r:.60}. Restore it, or choose another run_dir."
            ) from error
    return True


def _replay_ask(trials: Trials, entry: Entry, asks_engines: bool) -> bool:
    rows = np.array(entry["keys"], float).reshape(-1, trials.problem.n_keys)
    now = entry.get("time", time.time())
    if asks_engines:
        return [
            trials.pending[number].keys.tolist() for number in trials.ask(int(entry["ask"]), now)
        ] == rows.tolist()
    for place, keys in enumerate(rows):
        source = entry["engines"][place] if "engines" in entry else START
        replication = (
            entry["replications"][place] if "replications" in entry else trials.next_replication(keys)
        )
        trials.adopt(trials.asked, Asked(keys, source, replication, now))
    return True


def _replay_result(trials: Trials, entry: Entry) -> None:
    now = entry.get("time", time.time())
    if "start" in entry:
        trials.queue_starts(np.array(entry["start"], float))
    elif "add" in entry:
        trials.add(_records_in(entry, np.array(entry["add"], float)), now)
    elif "replace" in entry:
        trials.correct(entry["replace"], _records_in(entry, trials.told(entry["replace"]).keys))
    else:
        trials.tell(entry["tell"], _records_in(entry, trials.pending[entry["tell"]].keys[None]), now)


def _records_in(entry: Entry, keys: np.ndarray) -> Records:
    if "cost" in entry:  # format 2 logged one number for all the constraints
        excess = {} if entry["excess"] is None else {"names": [0], "constraints": [[entry["excess"]]]}
        entry = {"costs": [entry["cost"]], **excess}
    records = Records.of(keys, np.array(entry["costs"], float))
    records.seconds = entry.get("seconds", records.seconds)
    records.metrics = entry.get("metrics", records.metrics)
    if "add" in entry:
        records.replications = entry.get("replications", records.replications)
    if "objectives" in entry:
        records.objectives = np.array(entry["objectives"], float)
    if "constraints" in entry:
        records.names = tuple(entry["names"])
        records.constraints = np.array(entry["constraints"], float)
    return records
