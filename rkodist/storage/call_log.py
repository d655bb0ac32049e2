"""The append-only log of what a `Search` was asked and told, with one line of JSON for each call."""

import json
import os
from pathlib import Path
from typing import Any

from rkodist.errors import InputError, RunError

TRIALS = "trials.jsonl"


class CallLog:
    """The reader and writer of a run folder's call log. Append only while the folder is claimed."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / TRIALS
        self.position = 0  # the bytes that have been read or written

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.exists() else 0

    def news(self) -> list[dict[str, Any]]:
        """Return the entries after `position`, and advance it. A last line that a crash cut short is ignored."""
        try:
            if self.size < self.position:
                raise ValueError("it has become shorter")
            if self.size == self.position:
                return []
            with self.path.open("rb") as file:
                file.seek(self.position)
                whole, end, _ = file.read().rpartition(b"\n")
            entries = [json.loads(line) for line in whole.splitlines()]
        except (OSError, ValueError) as error:
            raise InputError(
                f"{self.path} cannot be read: {error}. Restore it, or choose another run_dir."
            ) from error
        self.position += len(whole + end)
        return entries

    def append(self, entry: dict[str, Any]) -> None:
        """Write an entry to the disk. Call `news` first, since whatever follows `position` is overwritten."""
        line = json.dumps(entry).encode() + b"\n"
        try:
            with self.path.open("ab") as file:
                file.truncate(self.position)
                file.write(line)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise RunError(
                f"{self.path} could not be written: {error.strerror}. What was told before is intact. "
                "Make room, and call again."
            ) from error
        self.position += len(line)
