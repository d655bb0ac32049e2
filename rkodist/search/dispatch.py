"""Spreads the rows of proposals over the processes of a pool, and gathers their costs."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import numpy as np

from rkodist.search.answers import BadCost, failed_answer
from rkodist.search.cache import Cache
from rkodist.search.context import Context
from rkodist.search.evaluation import is_fatal
from rkodist.search.journal import Journal
from rkodist.search.problem import Problem
from rkodist.search.usage import Usage

MOST_WAITING = 256  # for one solution that is being evaluated; further proposals of it are dropped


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
        self.costs: dict[int, Any] = {}  # the answers, by row
        self.errors: list[tuple[list[int], Exception]] = []
        self.evaluations = 0
        self.calls_out = 0
        self.is_dropped = False  # its rows that have not been sent yet never will be

    def answer(self, row: int, known: Any) -> None:
        self.costs[row] = known
        self.evaluations += 1


class BatchContext(Context):
    """A context whose costs come back as batches."""

    def record_batch(self, batch: Batch) -> np.ndarray:
        """Count it in the order of its rows, and return the costs. Rows that failed or were dropped cost infinity."""
        self.evaluations += batch.evaluations
        costs = np.full(len(batch.keys), math.inf)
        for row, cost in sorted(batch.costs.items()):
            costs[row] = self._record(batch.keys[row], cost)
        for rows, error in sorted(batch.errors, key=lambda failed: failed[0][0]):
            self._record_error(batch.keys[rows[0]] if len(rows) == 1 else batch.keys[rows], error)
        return costs


class Dispatcher:
    """A call has at most `rows` rows. With a `cache`, a solution that is known or on its way is not sent again."""

    def __init__(
        self, problem: Problem, evaluators: Evaluators, journal: Journal, rows: int, cache: Cache | None
    ) -> None:
        self.rows, self.calls_out, self.calls_sent = rows, 0, 0
        self.open_batches: dict[Batch, None] = {}  # in the order in which they came
        self._problem, self._evaluators, self._journal, self._cache = problem, evaluators, journal, cache
        self._queue: deque[tuple[Batch, list[int]]] = deque()

    @property
    def queued(self) -> int:
        return len(self._queue)

    @property
    def wants_more(self) -> bool:
        return not self._queue and self._evaluators.has_idle

    def add(self, batch: Batch) -> None:
        size, count = self.rows, len(batch.keys)
        calls = [list(range(first, min(count, first + size))) for first in range(0, count, size)]
        batch.calls_out, self.open_batches[batch] = len(calls), None
        self._queue.extend((batch, rows) for rows in calls)

    def send(self) -> None:
        """Give each idle process a call from the queue."""
        while self._queue and (self._evaluators.has_idle or self._queue[0][0].is_dropped):
            batch, rows = self._queue.popleft()
            if batch.is_dropped or not (new := self._without_known(batch, rows)):
                self._close_call(batch)
                continue
            self.calls_out, self.calls_sent = self.calls_out + 1, self.calls_sent + 1
            self._evaluators.submit(batch.keys[list(new)], partial(self._on_result, batch, new))

    def drop_queue(self) -> None:
        for batch, _ in self._queue:
            batch.is_dropped = True
        self.send()

    def abandon(self, batch: Batch) -> None:
        """End a batch with the costs that it has."""
        batch.is_dropped = True
        del self.open_batches[batch]
        batch.on_done(batch)

    def _without_known(self, batch: Batch, rows: list[int]) -> dict[int, bytes | None]:
        """Answer the rows that need no call. Returns the others, each with its digest in the cache."""
        cache = self._cache if self._cache and self._cache.is_active else None
        digests: list[Any] = cache.digests(batch.keys[rows]) if cache else [None] * len(rows)
        new = {}
        for row, digest in zip(rows, digests, strict=True):
            if cache and cache.knows(digest):
                batch.answer(row, cache.recall(digest))
            elif cache and digest in cache.awaited:
                if len(cache.awaited[digest]) < MOST_WAITING:
                    cache.awaited[digest].append((batch, row))
                    batch.calls_out += 1
                else:
                    batch.is_dropped = True
            elif (answer := self._journal.recall(batch.keys[row])) is not None:
                batch.answer(row, answer)
                self._store(digest, answer)
            else:
                new[row] = digest
                if cache:
                    cache.awaited[digest] = []
        return new

    def _on_result(self, batch: Batch, sent: dict[int, bytes | None], result: np.ndarray | Exception) -> None:
        self.calls_out -= 1
        rows, is_open = list(sent), batch in self.open_batches
        answers: list[Any] = []
        if not isinstance(result, Exception):
            answers = result.tolist()
            batch.costs.update(zip(rows, answers, strict=True))
        elif len(rows) > 1 and batch.spare >= len(rows) and type(result) is not BadCost and is_open:
            batch.spare -= len(rows)
            batch.calls_out += 2
            self._queue.extendleft((batch, half) for half in (rows[len(rows) // 2 :], rows[: len(rows) // 2]))
        elif is_open:
            batch.errors.append((rows, result))
            if len(rows) == 1 and not is_fatal(self._problem, result):
                answers = [failed_answer(self._problem)]
        batch.evaluations += len(rows)
        # A run that is ending on an error in another row must still keep its best point.
        is_kept = answers and (is_open or batch.errors)
        for digest, answer in zip(sent.values(), answers if is_kept else [None] * len(rows), strict=True):
            self._store(digest, answer)
        if is_kept:
            self._journal.record(batch.keys[rows], np.array(answers))
        if is_open and batch.errors and is_fatal(self._problem, batch.errors[-1][1]):
            self.abandon(batch)
        self._close_call(batch)

    def _store(self, digest: bytes | None, answer: Any) -> None:
        """Rows that waited for this solution get its answer. Without one, they are sent themselves."""
        if self._cache is None or digest is None:
            return
        if answer is not None:
            self._cache.store(digest, answer)
        self._queue.extendleft((batch, [row]) for batch, row in reversed(self._cache.awaited.pop(digest, [])))

    def _close_call(self, batch: Batch) -> None:
        batch.calls_out -= 1
        if not batch.calls_out and batch in self.open_batches:
            del self.open_batches[batch]
            batch.on_done(batch)
