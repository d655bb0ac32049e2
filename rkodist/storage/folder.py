"""One run's folder: who may write to it, and which checkpoints it keeps."""

import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rkodist.errors import InputError
from rkodist.storage.call_log import TRIALS
from rkodist.storage.files import (
    UNFINISHED,
    Arrays,
    Damaged,
    read_arrays,
    table_of,
    write_arrays,
    write_json,
    write_table,
)
from rkodist.storage.history import Step, history_columns
from rkodist.storage.lock import LEASE, LOCK, FolderLock
from rkodist.storage.migrations import FORMAT, migrated
from rkodist.storage.records_file import RECORDS

MANIFEST = "run.json"
SUMMARY = "summary.json"
HISTORY = "history.parquet"
CHECKPOINTS = "checkpoints"
KEPT_CHECKPOINTS = 3
HOW_TO_GO_ON = {
    "solve": "To go on with it, run rkodist resume. ",
    "minimize": "To go on with it, run your program again: call minimize with the same function and this run_dir. "
    "If rkodist minimize made it, repeat that command. ",
    "Search": "To go on with it, make a rkodist.Search with the same space and this run_dir. ",
}
# A folder that holds only these files counts as empty.
HARMLESS = {LOCK, LEASE, ".DS_Store", "Thumbs.db", "desktop.ini"}


class RunFolder:
    """The folder of one run, with its manifest, summary, history, checkpoints and lock."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self._lock = FolderLock(self.path)

    @property
    def holds_run(self) -> bool:
        return (self.path / MANIFEST).is_file()

    @property
    def is_running(self) -> bool:
        return self._lock.is_held()

    def check_free(self, replace_run: bool) -> None:
        """Raise `InputError` unless a new run may start here. `replace_run` allows it to replace an earlier run."""
        if not self.holds_run:
            self._check_empty()
        elif replace_run or self._holds_only_manifest():
            self.manifest()
        else:
            raise InputError(
                f"{self.path} already holds a run. Resume it, choose another folder, or replace it with --force."
            )

    def status(self) -> dict[str, Any]:
        """Return the latest summary, and whether the run is going or was interrupted."""
        kind = self.manifest()["kind"]
        is_running = self.is_running
        summary = self.summary()
        # A `Search` has no end, and holds the folder only during a call.
        is_cut_off = (
            kind != "Search" and not is_running and summary.get("stop_reason") in (None, "interrupted")
        )
        if summary.get("gained_at"):
            summary["seconds_since_gain"] = max(0.0, time.time() - summary["gained_at"])
        lost = [] if is_running else self._lost_files(kind, summary)
        return {"kind": kind, "running": is_running, "interrupted": is_cut_off, "lost_files": lost} | summary

    def summary(self) -> dict[str, Any]:
        """Return the latest summary, which is empty if there is none that can be read."""
        with suppress(OSError, ValueError, TypeError):
            return {} | json.loads((self.path / SUMMARY).read_bytes())
        return {}

    @contextmanager
    def claimed(self, patience: float = 0.5) -> Iterator[None]:
        """Lock the folder, so that only this process writes to it. The lock is released even if the process dies."""
        lock = FolderLock(self.path)
        try:
            if not self.holds_run and not (self.path / LOCK).exists():
                self._check_empty()
            self.path.mkdir(parents=True, exist_ok=True)
            is_acquired = lock.acquire(patience)  # a status check holds the lock for a moment
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be a run folder: {error.strerror}. Choose another."
            ) from error
        if not is_acquired:
            raise InputError(
                f"Another process is running in {self.path}. Wait for it or stop it, or choose another folder."
            )
        self._lock = lock
        try:
            if not self.holds_run:
                self._check_empty()
            yield
        finally:
            lock.release()

    def create(
        self, kind: str, fingerprint: str, facts: dict[str, Any], outputs: tuple[str, ...] = ()
    ) -> None:
        """Begin a run by writing its manifest. Delete an earlier run's state and `outputs`, and keep other files."""
        for file in [
            *self._checkpoints(),
            *(self.path / name for name in (*outputs, SUMMARY, HISTORY, RECORDS)),
        ]:
            file.unlink(missing_ok=True)
        write_json(
            self.path / MANIFEST, {"format": FORMAT, "kind": kind, "fingerprint": fingerprint, **facts}
        )

    def write_summary(self, summary: dict[str, Any]) -> None:
        self._lock.check_kept()
        write_json(self.path / SUMMARY, summary)

    def amend(self, facts: dict[str, Any]) -> None:
        """Add these facts to the manifest, replacing those of the same name."""
        write_json(self.path / MANIFEST, self.manifest() | facts)

    def manifest(self, kind: str | None = None) -> dict[str, Any]:
        """Return the manifest. Raise `InputError` if it is missing, damaged, too new, or not of this `kind`."""
        if not self.holds_run:
            self._check_manifest_not_lost()
            raise InputError(
                f"{self.path} holds no run: it has no {MANIFEST}. Give the folder that a run wrote."
            )
        try:
            manifest = json.loads((self.path / MANIFEST).read_bytes())
            is_newer = manifest["format"] > FORMAT
            found = manifest["kind"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self.path / MANIFEST} is damaged, or not from rkodist. Restore it, or choose another folder."
            ) from error
        if is_newer:
            raise InputError(
                f"{self.path} has format {manifest['format']}, and this rkodist reads up to {FORMAT}. "
                "Upgrade rkodist to open it."
            )
        if kind and found != kind:
            raise InputError(
                f"{self.path} holds a run of {found}, and not of {kind}. {HOW_TO_GO_ON.get(found, '')}"
                "For a new run, choose another folder."
            )
        return manifest

    def prepare_to_write(self) -> dict[str, Any]:
        """Check that this process may still write here, and return the manifest."""
        self._lock.check_kept()
        manifest = self.manifest()
        if manifest["format"] < FORMAT:
            # An older release must refuse the folder before it can meet a file that it cannot read.
            self.amend({"format": FORMAT})
        return manifest

    def save(self, facts: dict[str, Any], arrays: Arrays, history: list[Step]) -> None:
        """Write a new checkpoint and the history, and delete all but the newest `KEPT_CHECKPOINTS` checkpoints."""
        manifest = self.prepare_to_write()
        facts = facts | {"format": FORMAT, "fingerprint": manifest["fingerprint"]}
        older = self._checkpoints()
        number = int(older[0].stem) + 1 if older else 1
        with suppress(OSError):  # the write reports it
            (self.path / CHECKPOINTS).mkdir(exist_ok=True)
        write_arrays(self.path / CHECKPOINTS / f"{number:08d}.parquet", facts, arrays)
        for file in [*older[KEPT_CHECKPOINTS - 1 :], *(self.path / CHECKPOINTS).glob(f".*{UNFINISHED}")]:
            file.unlink(missing_ok=True)
        write_table(self.path / HISTORY, table_of(history_columns(history)))

    def load(self, warn: Callable[[str], None]) -> tuple[dict[str, Any], Arrays]:
        """Return the newest checkpoint that is whole, in the current format. It is empty if there is none."""
        manifest = self.manifest()
        files = self._checkpoints()
        fingerprint = manifest["fingerprint"]
        # A `Search` writes its history with its first checkpoint, and any other run its summary too.
        witnesses = [HISTORY] if manifest["kind"] == "Search" else [HISTORY, SUMMARY]
        if not files and any((self.path / name).exists() for name in witnesses):
            warn(
                f"{self.path} has lost its checkpoints. The engines start anew from the best that its other files hold."
            )
        for file in files:
            try:
                facts, arrays = read_arrays(file)
                if facts["fingerprint"] != fingerprint:
                    raise Damaged("it belongs to another run")
            except Damaged as cause:
                warn(f"The checkpoint {file} is damaged ({cause}). Going back to what was saved before it.")
            else:
                return migrated(facts, arrays)
        return {}, {}

    def _holds_only_manifest(self) -> bool:
        """Return whether a run was stopped before it had stored anything but its manifest."""
        files = (file for file in self.path.rglob("*") if file.is_file())
        return all(file.name in (MANIFEST, *HARMLESS) or file.name.endswith(UNFINISHED) for file in files)

    def _lost_files(self, kind: str, summary: dict[str, Any]) -> list[str]:
        """Return the names of the files that are missing, though the other files show that they were written."""
        has_checkpoints = bool(self._checkpoints())
        has_log = kind == "minimize" and "budget_left" in summary and summary.get("keys")
        is_lost = {
            SUMMARY: has_checkpoints and not summary,
            CHECKPOINTS: (self.path / HISTORY).exists() and not has_checkpoints,
            RECORDS: has_log and not (self.path / RECORDS).exists(),
            TRIALS: kind == "Search" and summary and not (self.path / TRIALS).exists(),
        }
        return [name for name in is_lost if is_lost[name]]

    def _checkpoints(self) -> list[Path]:
        """Return the checkpoint files, newest first."""
        files = (file for file in (self.path / CHECKPOINTS).glob("*.parquet") if file.stem.isdecimal())
        return sorted(files, key=lambda file: -int(file.stem))

    def _check_empty(self) -> None:
        try:
            names = sorted(file.name for file in self.path.iterdir()) if self.path.exists() else []
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be a run folder: {error.strerror}. Choose another."
            ) from error
        self._check_manifest_not_lost()
        if others := [name for name in names if name not in HARMLESS and not name.endswith(UNFINISHED)]:
            raise InputError(
                f"{self.path} holds other files, such as {others[0]}. Choose a new or empty folder for the run."
            )

    def _check_manifest_not_lost(self) -> None:
        if (self.path / SUMMARY).exists() and any(
            (self.path / name).exists() for name in (CHECKPOINTS, TRIALS)
        ):
            raise InputError(
                f"{self.path} holds a run that has lost its {MANIFEST}. Restore that file, or choose another folder. "
                f"The best solution is still in {SUMMARY}, or for a solve in plan.csv."
            )
