"""The log of a run: its records in the order of evaluation. It is only ever appended to."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from rkodist.search.evaluation.fronts import KeptFront
from rkodist.search.evaluation.records import LAST, Rank, Records, joined
from rkodist.search.evaluation.seeds import HELD_OUT

SLOW_SECONDS = 1e-3  # an evaluation that takes longer is always kept
QUICK_ROWS = 100_000
QUICK_BYTES = 100_000_000
BYTES_BESIDE_KEYS = 150  # roughly the memory of a row, apart from its keys
BATCHES_A_BLOCK = 256  # small batches are joined, since each costs memory of its own
LARGE_BATCH_BYTES = 8000
# A stored log is also held in memory up to this size, so that a result outlives a temporary folder.
COPIED_BYTES = 64_000_000


class LogFile(Protocol):
    """The file in which a log is stored."""

    @property
    def size(self) -> int: ...

    def append(self, records: Records) -> int:
        """Write the records to the disk, and return the file's new size."""

    def read(self, start: int, end: float) -> Iterator[Records]:
        """Yield the records between the byte offsets `start` and `end`."""


@dataclass
class LogPosition:
    """The counts and file size of a log, as a checkpoint stores them."""

    next_number: int = 0
    omitted: int = 0
    quick_rows: int = 0
    valid_from: int = 0  # the records before this number are of a function that has changed since
    size: int = 0  # of its file, in bytes
    gaps: list[int] = field(default_factory=list)  # the places in the file that are known to be unreadable


class Log:
    """The stored evaluations: all slow ones, the first `quick_limit` quick ones, and after that each new best.

    With several objectives, a point that improves the front counts as a new best.
    It also keeps the held-out replications of a noisy run, since the result's metrics are the means of its rows.
    """

    def __init__(self, n_keys: int, quick_limit: int | None = None, file: LogFile | None = None) -> None:
        self.position = LogPosition()
        self.file = file
        self._quick_limit = quick_limit
        self._bare_row_bytes = 8 * n_keys + BYTES_BESIDE_KEYS
        self._measured_rows = 0
        self._further_bytes = 0  # the size of the constraints, metrics and errors of those rows
        self._best = LAST
        self._front: KeptFront | None = None  # built once there is no more room for quick evaluations
        self._no_rows = Records.of(np.empty((0, n_keys)), np.empty(0))
        self._fresh: list[Records] = []  # batches that are not yet part of a block
        self._unwritten: list[Records] = []  # blocks that the file lacks
        self._written: list[Records] | None = []  # a copy of the file, or None once that is too large
        self._written_rows = 0

    @property
    def quick_room(self) -> int:
        """How many more quick evaluations it keeps."""
        limit = self._quick_limit
        if limit is None:
            limit = min(QUICK_ROWS, QUICK_BYTES // self._row_bytes)
        return max(0, limit - self.position.quick_rows)

    @property
    def _row_bytes(self) -> int:
        """The memory that a row takes on average."""
        return self._bare_row_bytes + self._further_bytes // (self._measured_rows or 1)

    def append(self, records: Records, engine: str, best_row: int, best_rank: Rank) -> None:
        """Number the records, and keep those that the limit allows. The last two arguments are ``records.best()``."""
        position = self.position
        count = len(records.costs)
        first = position.next_number
        position.next_number = max(first, records.numbers[-1] + 1) if records.numbers else first + count
        is_new_best = best_rank < self._best
        is_all_quick = max(records.seconds) <= SLOW_SECONDS and max(records.replications) < HELD_OUT
        gains = [best_row] * is_new_best
        if records.objectives is not None and self.quick_room < count:
            gains += self._gains_on_front(records)
        if is_all_quick and not gains and not self.quick_room:
            position.omitted += count
            return
        if is_new_best:
            self._best = best_rank
        self._measure(records)
        numbered = _labeled(records, engine, first)
        room = self.quick_room
        quick: Sequence[int] = range(count)
        if not is_all_quick:
            quick = [
                row
                for row in quick
                if records.seconds[row] <= SLOW_SECONDS and records.replications[row] < HELD_OUT
            ]
        if len(quick) > room:
            left_out = set(quick[room:]) - set(gains)
            numbered = numbered.take([row for row in range(count) if row not in left_out])
            position.omitted += len(left_out)
        position.quick_rows += min(room, len(quick))
        self._keep(numbered)

    def append_all(self, records: Records, engine: str) -> None:
        """Keep records that were not evaluated in this call, however quick they were."""
        position = self.position
        numbered = _labeled(records, engine, position.next_number)
        position.next_number = max(position.next_number, max(numbered.numbers) + 1)
        self._best = min(self._best, records.best()[1])
        self._measure(records)
        self._keep(numbered)

    def skip(self, count: int) -> None:
        """Count evaluations without a record: those that a worker has left out, or those of a halved call."""
        self.position.omitted += count
        self.position.next_number += count

    def valid(self, records: Records) -> Records:
        """Return the records that were made since the function last changed."""
        if not (first := self.position.valid_from):
            return records
        return records.take([row for row, number in enumerate(records.numbers) if number >= first])

    def holds_one_as_good_as(self, rank: Rank) -> bool:
        return self._best <= rank

    def flush(self) -> None:
        """Write what is new to the file."""
        self._close_block()
        while self.file and self._unwritten:
            block = joined(self._unwritten[:BATCHES_A_BLOCK])
            self.position.size = self.file.append(block)
            del self._unwritten[:BATCHES_A_BLOCK]
            self._copy(block)

    def reopen(self, position: LogPosition, until: float = math.inf) -> Iterator[tuple[Records, bool]]:
        """Resume from a checkpoint's position. Yield each stored batch, and whether the checkpoint has counted it."""
        assert self.file is not None
        self.position = position
        counted = position.next_number
        position.size = int(min(until, self.file.size))
        for records in self.file.read(0, position.size):
            self._best = min(self._best, records.best()[1])
            self._measure(records)
            self._copy(records)
            position.next_number = max(position.next_number, max(records.numbers) + 1)
            yield records, records.numbers[0] < counted

    def snapshot(self, keeps_corrected: bool = False) -> Callable[[], Records]:
        """Return a function that gives the rows as they are now. It reads nothing until it is called."""
        in_memory = [*(self._written or ()), *self._unwritten, *self._fresh]
        file = self.file if self._written is None else None
        return _Snapshot(file, self.position.size, in_memory or [self._no_rows], keeps_corrected)

    def _gains_on_front(self, records: Records) -> list[int]:
        """Return the rows that improve on the front of those that are kept."""
        assert records.objectives is not None
        if self._front is None:
            kept = joined([self.snapshot()(), records.take([])])
            assert kept.objectives is not None
            self._front = KeptFront(kept.objectives[kept.violations() == 0])
        feasible = np.flatnonzero(records.violations() == 0).tolist()
        return [row for row in feasible if self._front.admits(records.objectives[row])]

    def _measure(self, records: Records) -> None:
        """Update the average size of a row with these rows."""
        self._measured_rows += len(records.costs)
        if records.constraints is not None:
            self._further_bytes += records.constraints.nbytes
        for column in records.metrics, records.errors:
            if any(column):
                self._further_bytes += sum(_bytes_of(value) for value in column if value)

    def _keep(self, records: Records) -> None:
        self._fresh.append(records)
        if len(self._fresh) >= BATCHES_A_BLOCK:
            self._close_block()

    def _close_block(self) -> None:
        """Join the fresh batches, unless they are so large that copying them would cost more than it saves."""
        size = sum(batch.keys.nbytes for batch in self._fresh)
        if size > LARGE_BATCH_BYTES * len(self._fresh):
            self._unwritten += self._fresh
        elif self._fresh:
            self._unwritten.append(joined(self._fresh))
        self._fresh = []

    def _copy(self, block: Records) -> None:
        self._written_rows += len(block)
        if self._written_rows * self._row_bytes > COPIED_BYTES:
            self._written = None
        elif self._written is not None:
            self._written.append(block)


@dataclass(frozen=True)
class _Snapshot:
    """A log's rows at one moment, which are read and joined only when it is called."""

    file: LogFile | None
    size: int
    in_memory: list[Records]
    keeps_corrected: bool  # whether a row stays beside the one that has replaced it

    def __call__(self) -> Records:
        stored = list(self.file.read(0, self.size)) if self.file else []
        records = joined([*stored, *self.in_memory])
        return records if self.keeps_corrected else without_corrected(records)


def without_corrected(records: Records) -> Records:
    """Return the records with only the last row of each number, in the place of the first."""
    last_rows = {number: row for row, number in enumerate(records.numbers)}
    return records if len(last_rows) == len(records) else records.take(list(last_rows.values()))


def _bytes_of(value: object) -> int:
    """Return the memory that plain data takes. The names in a dict are taken to be shared between rows."""
    if isinstance(value, dict):
        return sys.getsizeof(value) + sum(map(_bytes_of, value.values()))
    if isinstance(value, list):
        return sys.getsizeof(value) + sum(map(_bytes_of, value))
    return sys.getsizeof(value)


def _labeled(records: Records, engine: str, first: int) -> Records:
    """Return the records with their engine and numbers, and with keys that no engine can change."""
    count = len(records)
    return Records(
        records.keys.copy(),
        records.costs,
        records.constraints,
        records.names,
        records.seconds,
        records.errors,
        records.metrics,
        records.replications,
        records.engines or [engine] * count,
        records.numbers or range(first, first + count),
        records.objectives,
    )
