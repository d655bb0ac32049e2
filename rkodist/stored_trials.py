"""The run folder of a `Search`. Its log of calls is replayed, which restores even the proposals that are out."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from rkodist.callbacks import summary_of
from rkodist.errors import InputError, RunError
from rkodist.search.allocation import Setup
from rkodist.search.function import FunctionProblem
from rkodist.storage.trial_log import TrialLog
from rkodist.trials import Trial, Trials

KIND = "Search"
LOCK_PATIENCE = 600.0  # seconds; another process may be replaying a long log
RESTART = {"restart": True}  # the trials before this entry came from other engines


class StoredTrials:
    def __init__(
        self, path: str | os.PathLike[str], problem: FunctionProblem, setup: Setup, seed: int
    ) -> None:
        from rkodist.storage.folder import RunFolder  # Parquet is slow to import

        self._folder, self._problem, self._setup = RunFolder(path), problem, setup
        self._log = TrialLog(self._folder.path)
        self._trials: Trials | None = None  # None while they may differ from the log
        fingerprint = problem.variables_signature + (" and noise" if problem.is_noisy else "")
        with self._folder.claimed(LOCK_PATIENCE):
            self._seed = self._folder.open(KIND, fingerprint, {"seed": seed})["seed"]
            self._catch_up()

    @contextmanager
    def current(self) -> Iterator[Trials]:
        """The trials with all that other processes have logged. Nobody else writes during the block."""
        with self._folder.claimed(LOCK_PATIENCE):
            trials = self._catch_up()
            try:
                yield trials
            except InputError:
                raise  # a call that is refused has changed nothing
            except BaseException:
                self._trials = None
                raise

    def record_ask(self, count: int, asked: list[Trial]) -> None:
        self._log.append({"ask": count, "keys": [trial.keys.tolist() for trial in asked]})
        self._write_summary()

    def record_tell(self, number: int, cost: float, excess: float | None) -> None:
        # Strict JSON has no NaN or infinity.
        figures = {"cost": repr(cost), "excess": None if excess is None else repr(excess)}
        self._log.append({"tell": number, **figures})
        self._write_summary()

    def _write_summary(self) -> None:
        """The call is in the log by now. If it raised here, its caller would think that it had failed."""
        trials = self._trials
        assert trials is not None
        counts = {"evaluations": trials.told, "pending": len(trials.pending)}
        try:
            self._folder.write_summary(summary_of(trials.driver, self._problem, trials.stop_reason) | counts)
        except RunError as error:
            warnings.warn(f"The call is saved, but the summary is out of date. {error}", stacklevel=1)

    def _catch_up(self) -> Trials:
        trials, self._trials = self._trials, None
        if trials is None or not self._replay(trials, self._log.news()):
            trials = self._rebuild()
        self._trials = trials
        return trials

    def _rebuild(self) -> Trials:
        self._log.rewind()
        entries = self._log.news()
        last_restart = max((index for index, entry in enumerate(entries) if entry == RESTART), default=-1)
        trials = Trials(self._problem, self._setup, self._seed)
        self._replay(trials, [entry for entry in entries[: last_restart + 1] if entry != RESTART], False)
        if self._replay(trials, entries[last_restart + 1 :]):
            return trials
        self._log.append(RESTART)
        warnings.warn(
            f"The trials in {self._folder.path} came from other engines, or from another version or machine. "
            "All of them are kept, and the engines start anew from the best.",
            stacklevel=1,
        )
        return self._rebuild()

    def _replay(self, trials: Trials, entries: list[dict[str, Any]], asks_engines: bool = True) -> bool:
        """Returns false as soon as the engines propose something other than the log has."""
        for entry in entries:
            try:
                if "tell" in entry:
                    excess = None if entry["excess"] is None else float(entry["excess"])
                    trials.tell(entry["tell"], float(entry["cost"]), excess)
                    continue
                if entry == RESTART:
                    return False
                count = int(entry["ask"])
                rows = np.array(entry["keys"], float).reshape(-1, self._problem.n_keys)
            except (KeyError, TypeError, ValueError) as error:
                raise InputError(
                    f"{self._log.path} is damaged at {entry!r:.60}. Restore it, or choose another run_dir."
                ) from error
            if not asks_engines:
                for row in rows:
                    trials.add(row)
            elif [trials.pending[number].keys.tolist() for number in trials.ask(count)] != rows.tolist():
                return False
        return True
