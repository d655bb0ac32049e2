"""One evaluation by an external program: its folder, its process, and the answer in its output."""

import json
import math
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from rkodist.program.command import SEED, VALUES_FILE, Command
from rkodist.search.evaluation.answers import BadCost, Outcome, minimized, records_of
from rkodist.storage.plain import plain

WORKING, FAILED = "working", "failed"  # in the run folder
VALUES = "values.json"
OUTPUT = "stdout.txt"
ERRORS = "stderr.txt"
QUOTED_BYTES = 600  # of each stream, in the record of a failure
LONGEST_ANSWER = 2**24  # bytes


class ProgramError(Exception):
    """The program gave no answer for a point."""


@dataclass(frozen=True)
class Program:
    """The cost function that runs a command. It may be called in any process, and on any host."""

    command: Command
    run_dir: Path
    timeout: float | None
    n_objectives: int = 1

    def __call__(self, values: dict[str, Any]) -> Outcome:
        return self._evaluate(plain(values), {})

    def with_seed(self, values: dict[str, Any], seed: int) -> Outcome:
        """Evaluate a point as a call does, and also fill the command's ``{seed}`` placeholder."""
        return self._evaluate(plain(values), {SEED: seed})

    def _evaluate(self, values: dict[str, Any], further: dict[str, Any]) -> Outcome:
        folder = self._new_folder()
        (folder / VALUES).write_text(json.dumps(values), "utf-8")
        words = self.command.filled({VALUES_FILE: str(folder / VALUES)} | further | values)
        try:
            self._run(words, folder)
            outcome = _outcome_in(_end_of(folder / OUTPUT, LONGEST_ANSWER).rpartition("\n")[2])
            _check(outcome, self.n_objectives)
        except ProgramError as error:
            raise ProgramError(_kept_failure(str(error), folder)) from None
        shutil.rmtree(folder, ignore_errors=True)
        return outcome

    def _new_folder(self) -> Path:
        """Create a working folder inside the run folder, or a temporary one on a cluster host that lacks that."""
        parent = (
            self.run_dir
            if self.run_dir.is_dir()
            else Path(tempfile.gettempdir(), f"rkodist-{self.run_dir.name}")
        )
        (parent / WORKING).mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix="evaluation-", dir=parent / WORKING))

    def _run(self, words: list[str], folder: Path) -> None:
        # Files cannot fill up as pipes do, nor be held open by a process that the program leaves behind.
        with (
            (folder / VALUES).open("rb") as values,
            (folder / OUTPUT).open("wb") as output,
            (folder / ERRORS).open("wb") as errors,
        ):
            try:
                process = subprocess.Popen(words, cwd=folder, stdin=values, stdout=output, stderr=errors)
            except (OSError, ValueError) as error:
                raise ProgramError(f"The program could not start ({error}).") from None
        try:
            code = process.wait(self.timeout)
        except subprocess.TimeoutExpired:
            raise ProgramError(f"The program was stopped after {self.timeout:g} s.") from None
        finally:
            _kill_with_children(process)
        if code < 0:
            raise ProgramError(f"The program was ended by a signal ({signal.strsignal(-code)}).")
        if code:
            raise ProgramError(f"The program exited with code {code}.")


def _kill_with_children(process: subprocess.Popen[bytes]) -> None:
    if process.poll() is not None:
        return
    children = []
    with suppress(psutil.Error):
        children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    for child in children:
        with suppress(psutil.Error):
            child.kill()
    process.wait()


def _outcome_in(line: str) -> Outcome:
    """Return what a line of output holds: a number, a list of objectives, or an object with an outcome's fields."""
    with suppress(ValueError):
        return Outcome(float(line))
    try:
        answer = json.loads(line)
    except ValueError:
        answer = None
    if isinstance(answer, list):
        return Outcome(answer)
    if not isinstance(answer, dict) or "cost" not in answer:
        raise ProgramError("The program's last line is no number, and no JSON object with a cost.")
    if unknown := sorted(answer.keys() - {each.name for each in fields(Outcome)}):
        raise ProgramError(f"The program's answer has the field {unknown[0]!r:.60}. Put it under metrics.")
    return Outcome(**answer)


def _check(outcome: Outcome, n_objectives: int) -> None:
    """Raise an error for an answer that the search would refuse, while the folder is still there to be kept."""
    count = len(outcome.cost) if isinstance(outcome.cost, list) else 1
    is_finite = not isinstance(outcome.cost, float) or math.isfinite(outcome.cost)
    if count != n_objectives and is_finite:
        raise ProgramError(
            f"The number of costs in the program's answer is {count}, and --objectives is {n_objectives}."
        )
    try:
        records_of(minimized(outcome, 1.0, n_objectives), np.zeros((1, 1)), batched=False)
    except BadCost:
        raise ProgramError(
            "The program's answer has the wrong form. Give numbers as costs and constraints, and metrics by name."
        ) from None


def _kept_failure(cause: str, folder: Path) -> str:
    """Move the working folder among the failed ones, and return the error text for the record."""
    ends = [_end_of(folder / name, QUOTED_BYTES) for name in (OUTPUT, ERRORS)]
    kept = folder.parents[1] / FAILED / folder.name
    with suppress(OSError):
        kept.parent.mkdir(exist_ok=True)
        folder = folder.rename(kept)
    return "\n".join([cause, *filter(None, ends), f"Its folder is {folder}"])


def _end_of(path: Path, size: int) -> str:
    """Return the last `size` bytes of a file as text, or an empty string if it cannot be read."""
    try:
        with path.open("rb") as file:
            file.seek(max(0, os.fstat(file.fileno()).st_size - size))
            return file.read().decode(errors="replace").replace("\r\n", "\n").replace("\r", "\n").strip()
    except OSError:
        return ""  # the program has removed it
