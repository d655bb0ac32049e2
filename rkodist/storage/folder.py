"""One run's folder: who may write to it, and which checkpoints it keeps."""

import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from rkodist.errors import InputError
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

MANIFEST, SUMMARY, HISTORY = "run.json", "summary.json", "history.parquet"
CHECKPOINTS = "checkpoints"
KEPT_CHECKPOINTS = 3
HARMLESS = {LOCK, LEASE, ".DS_Store", "Thumbs.db", "desktop.ini"}


class RunFolder:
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
        if not self.holds_run:
            self._check_empty()
        elif replace_run:
            self.manifest()
        else:
            raise InputError(
                f"{self.path} already holds a run. Resume it, choose another folder, or replace it with --force."
            )

    def status(self) -> dict[str, Any]:
        """The latest summary, and whether the run is going."""
        status = {"kind": self.manifest()["kind"], "running": self.is_running}
        with suppress(OSError, ValueError, TypeError):
            status |= json.loads((self.path / SUMMARY).read_bytes())
        return status

    @contextmanager
    def claimed(self, patience: float = 0.5) -> Iterator[None]:
        """Be the one process that writes here. The claim ends with the process, however that ends."""
        lock = FolderLock(self.path)
        try:
            if not self.holds_run and not (self.path / LOCK).exists():
                self._check_empty()
            self.path.mkdir(parents=True, exist_ok=True)
            is_acquired = lock.acquire(patience)  # a look at the status holds it for a moment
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
        """Begin a run. The checkpoints and `outputs` of an earlier one go, and other files stay."""
        for file in [
            *self._checkpoints(),
            *(self.path / name for name in (*outputs, SUMMARY, HISTORY)),
        ]:
            file.unlink(missing_ok=True)
        write_json(
            self.path / MANIFEST, {"format": FORMAT, "kind": kind, "fingerprint": fingerprint, **facts}
        )

    def open(self, kind: str, fingerprint: str, facts: dict[str, Any]) -> dict[str, Any]:
        """Begin a run, or check that the one here is of the same problem. Returns the manifest."""
        if not self.holds_run:
            self.create(kind, fingerprint, facts)
        manifest = self.manifest(kind)
        if (stored := manifest["fingerprint"]) != fingerprint:
            raise InputError(
                f"{self.path} holds a run with {stored}, and not {fingerprint}. Choose another run_dir."
            )
        return manifest

    def write_summary(self, summary: dict[str, Any]) -> None:
        self._lock.check_kept()
        write_json(self.path / SUMMARY, summary)

    def amend(self, facts: dict[str, Any]) -> None:
        write_json(self.path / MANIFEST, self.manifest() | facts)

    def manifest(self, kind: str | None = None) -> dict[str, Any]:
        if not self.holds_run:
            raise InputError(
                f"{self.path} holds no run: it has no {MANIFEST}. Give the folder that a run wrote."
            )
        try:
            manifest = json.loads((self.path / MANIFEST).read_bytes())
            is_newer, found = manifest["format"] > FORMAT, manifest["kind"]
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
            raise InputError(f"{self.path} holds a run of {found}, and not of {kind}. Choose another folder.")
        return manifest

    def save(self, facts: dict[str, Any], arrays: Arrays, history: list[Step]) -> None:
        self._lock.check_kept()
        manifest = self.manifest()
        if manifest["format"] < FORMAT:
            # An older release must refuse the folder before it can meet a checkpoint that it cannot read.
            self.amend({"format": FORMAT})
        facts = facts | {"format": FORMAT, "fingerprint": manifest["fingerprint"]}
        older = self._checkpoints()
        number = int(older[0].stem) + 1 if older else 1
        with suppress(OSError):  # the write reports it
            (self.path / CHECKPOINTS).mkdir(exist_ok=True)
        write_arrays(self.path / CHECKPOINTS / f"{number:08d}.parquet", facts, arrays)
        for file in [*older[KEPT_CHECKPOINTS - 1 :], *(self.path / CHECKPOINTS).glob(f".*{UNFINISHED}")]:
            file.unlink(missing_ok=True)
        write_table(self.path / HISTORY, table_of(history_columns(history)))

    def load(self, warn: Callable[[str], None]) -> tuple[dict[str, Any], Arrays] | None:
        """The newest checkpoint that is whole, if there is one, in the current format."""
        fingerprint = self.manifest()["fingerprint"]
        for file in self._checkpoints():
            try:
                facts, arrays = read_arrays(file)
                if facts["fingerprint"] != fingerprint:
                    raise Damaged("it belongs to another run")
            except Damaged as cause:
                warn(f"The checkpoint {file} is damaged ({cause}). Going back to what was saved before it.")
            else:
                return migrated(facts, arrays)
        return None

    def _checkpoints(self) -> list[Path]:
        files = (file for file in (self.path / CHECKPOINTS).glob("*.parquet") if file.stem.isdecimal())
        return sorted(files, key=lambda file: -int(file.stem))

    def _check_empty(self) -> None:
        try:
            names = sorted(file.name for file in self.path.iterdir()) if self.path.exists() else []
        except OSError as error:
            raise InputError(
                f"{self.path} cannot be a run folder: {error.strerror}. Choose another."
            ) from error
        if others := [name for name in names if name not in HARMLESS and not name.endswith(UNFINISHED)]:
            raise InputError(
                f"{self.path} holds other files, such as {others[0]}. Choose a new or empty folder for the run."
            )
