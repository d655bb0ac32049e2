"""What a `Search` was asked and told, one line of JSON for each call. It is only ever appended to."""

import json
import os
from pathlib import Path
from typing import Any

from rkodist.errors import InputError, RunError

TRIALS = "trials.jsonl"


class TrialLog:
    """Use it only while the folder is claimed."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / TRIALS
        self._read = 0  # bytes

    def rewind(self) -> None:
        self._read = 0

    def news(self) -> list[dict[str, Any]]:
        """The entries that this object has neither read nor written. A line that a crash cut short is none."""
        try:
            with self.path.open("a+b") as file:
                if file.tell() < self._read:
                    raise ValueError("it has become shorter")
                file.seek(self._read)
                whole, end, _ = file.read().rpartition(b"\n")
            entries = [json.loads(line) for line in whole.splitlines()]
        except (OSError, ValueError) as error:
            raise InputError(
                f"{self.path} cannot be read: {error}. Restore it, or choose another run_dir."
            ) from error
        self._read += len(whole + end)
        return entries

    def append(self, entry: dict[str, Any]) -> None:
        """After `news`. The entry is on disk when this returns."""
        line = json.dumps(entry).encode() + b"\n"
        try:
            with self.path.open("ab") as file:
                file.truncate(self._read)
                file.write(line)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise RunError(
                f"{self.path} could not be written: {error.strerror}. What was told before is intact. "
                "Make room, and call again."
            ) from error
        self._read += len(line)
