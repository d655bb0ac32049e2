"""Spreads the rows of proposals over the processes of a pool, and gathers their costs."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Protocol

import numpy as np

from rkodist.search.context import Context
from rkodist.search.evaluation import BadCost, is_fatal
from rkodist.search.journal import Journal
from rkodist.search.problem import Problem
from rkodist.search.usage import Usage


class Evaluators(Protocol):
    """Processes that each run one call of the cost function at a time."""

    @property
    def size(self) -> int: ...

    @property
    def has_idle(self) -> bool: ...

    def submit(self, keys: np.ndarray, on_result: Callable[[np.ndarray | Exception], None]) -> None:
        """Only while one is idle. The result is the costs, or what went wrong."""

    def poll(self, seconds: float) -> None:
        """Deliver results, after waiting at most `seconds` for the first."""

    def usage(self) -> Usage: ...


class Batch:
    """Rows that are out for evaluation. A failed call is halved while `spare` evaluations are left for that."""

    def __init__(self, keys: np.ndarray, spare: float, on_done: Callable[[Batch], None]) -> None:
        self.keys, self.spare, self.on_done = keys, spare, on_done
        self.costs: dict[int, float] = {}  # by row
        self.errors: list[tuple[range, Exception]] = []
        self.evaluations = 0
        self.calls_out = 0
        self.is_dropped = False  # its rows that have not been sent yet never will be


class BatchContext(Context):
    """A context whose costs come back as batches."""

    def record_batch(self, batch: Batch) -> np.ndarray:
        """Count it in the order of its rows, and return the costs. Rows that failed or were dropped cost infinity."""
        self.evaluations += batch.evaluations
        costs = np.full(len(batch.keys), math.inf)
        for row, cost in sorted(batch.costs.items()):
            costs[row] = self._record(batch.keys[row], cost)
        for rows, error in sorted(batch.errors, key=lambda failed: failed[0].start):
            self._record_error(batch.keys[rows.start] if len(rows) == 1 else batch.keys[rows], error)
        return costs


class Dispatcher:
    """A call has at most `rows` rows."""

    def __init__(self, problem: Problem, evaluators: Evaluators, journal: Journal, rows: int) -> None:
        self.rows, self.calls_out = rows, 0
        self.open_batches: dict[Batch, None] = {}  # in the order in which they came
        self._problem, self._evaluators, self._journal = problem, evaluators, journal
        self._queue: deque[tuple[Batch, range]] = deque()

    @property
    def wants_more(self) -> bool:
        return not self._queue and self._evaluators.has_idle

    def add(self, batch: Batch) -> None:
        size, count = self.rows, len(batch.keys)
        calls = [range(first, min(count, first + size)) for first in range(0, count, size)]
        batch.calls_out, self.open_batches[batch] = len(calls), None
        self._queue.extend((batch, rows) for rows in calls)

    def send(self) -> None:
        """Give each idle process a call from the queue."""
        while self._queue and (self._evaluators.has_idle or self._queue[0][0].is_dropped):
            batch, rows = self._queue.popleft()
            if batch.is_dropped:
                self._close_call(batch)
                continue
            known = {row: cost for row in rows if (cost := self._journal.recall(batch.keys[row])) is not None}
            batch.costs |= known
            batch.evaluations += len(known)
            if missing := [row for row in rows if row not in known]:
                self.calls_out += 1
                self._evaluators.submit(batch.keys[missing], partial(self._on_result, batch, rows, missing))
            else:
                self._close_call(batch)

    def drop_queue(self) -> None:
        for batch, _ in self._queue:
            batch.is_dropped = True
        self.send()

    def abandon(self, batch: Batch) -> None:
        """End a batch with the costs that it has."""
        batch.is_dropped = True
        del self.open_batches[batch]
        batch.on_done(batch)

    def _on_result(self, batch: Batch, rows: range, sent: list[int], result: np.ndarray | Exception) -> None:
        self.calls_out -= 1
        if batch not in self.open_batches:
            # The run is ending on an error in another row, and must still keep its best point.
            if batch.errors and not isinstance(result, Exception):
                self._journal.record(batch.keys[sent], result)
            return
        batch.evaluations += len(sent)
        if not isinstance(result, Exception):
            batch.costs.update(zip(sent, result.tolist(), strict=True))
            self._journal.record(batch.keys[sent], result)
        elif len(rows) > 1 and batch.spare >= len(rows) and type(result) is not BadCost:
            batch.spare -= len(rows)
            batch.calls_out += 2
            self._queue.extendleft((batch, half) for half in (rows[len(rows) // 2 :], rows[: len(rows) // 2]))
        else:
            batch.errors.append((rows, result))
            if is_fatal(self._problem, result):
                self.abandon(batch)
            elif len(rows) == 1:
                self._journal.record(batch.keys[sent], np.array([math.inf]))
        self._close_call(batch)

    def _close_call(self, batch: Batch) -> None:
        batch.calls_out -= 1
        if not batch.calls_out and batch in self.open_batches:
            del self.open_batches[batch]
            batch.on_done(batch)
