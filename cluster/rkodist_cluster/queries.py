"""Answers slow queries in worker processes, in batches and at most once each."""

import hashlib
import math
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from rkodist.errors import RunError
from rkodist.search.interrupts import never
from rkodist_cluster.pool.process_pool import LoadError, ProcessPool, Reply
from rkodist_cluster.pool_settings import Pool
from rkodist_cluster.ray.connection import Connection
from rkodist_cluster.retries import Batch, CallRules, QueryFailed, after_failure

# `submit` blocks once this many batches for each worker are queued.
BATCHES_WAITING = 4
DIGEST_BYTES = 16
POLL_SECONDS = 0.1
CLOSE_SECONDS = 10.0


class OutOfQueries(RunError):
    """The next call would exceed the budget of queries."""


@dataclass
class QueryCounts:
    """The counts of a pool's queries, calls, cache hits and failures."""

    queries: int = 0  # sent to the evaluator, retries included
    calls: int = 0
    largest_batch: int = 0
    cache_hits: int = 0  # merged duplicates included
    failed_calls: int = 0


def digest(query: bytes) -> bytes:
    """Return the hash under which a query's answer is cached."""
    return hashlib.blake2b(query, digest_size=DIGEST_BYTES).digest()


class QueryPool:
    """A pool of workers that answers queries in batches, and caches the answers.

    Any thread may submit, and one dispatcher thread feeds the workers.

    `build` runs once in each worker, and makes a function from a list of queries to their answers.
    `time_limit` is that of the run.
    """

    def __init__(
        self,
        build: Callable[[], object],
        settings: Pool,
        connection: Connection | None,
        max_queries: float = math.inf,
        time_limit: float | None = None,
    ) -> None:
        self.counts = QueryCounts()
        self.max_queries = max_queries
        self.cache: OrderedDict[bytes, Any] = OrderedDict()
        self.size = settings.size or 1
        self.slowest = 0.0  # of the calls that succeeded
        self.before_call: Callable[[], None] = lambda: None
        self.is_too_late: Callable[[], bool] = never  # if so, a batch that loses a second worker fails
        self._settings = settings
        self._rules = CallRules.of(settings, time_limit)
        self._queue: deque[tuple[bytes, float]] = deque()  # with the time of arrival
        self._retries: list[Batch] = []
        self._awaited: dict[bytes, Future[Any]] = {}
        self._changed = threading.Condition()
        self._failure: Exception | None = None
        self._dispatcher = threading.Thread(target=self._run, name="rkodist-queries", daemon=True)
        self._processes = ProcessPool(
            build, self.size, connection, cpus=settings.cpus, gpus=settings.gpus, stdout_to_stderr=True
        )

    @property
    def queries_left(self) -> float:
        with self._changed:
            return self.max_queries - self.counts.queries - len(self._queue)

    def start(self, give_up: Callable[[], bool] = never, time_limit: float | None = None) -> None:
        """Wait until one worker has built its evaluator.

        Raises `LoadError` if none can, and `RunError` if a cluster has placed none within `time_limit`.
        """
        deadline = time.monotonic() + (time_limit or math.inf)
        self._processes.give_up_when(lambda: time.monotonic() > deadline)
        while not self._processes.ready:
            if give_up():
                raise KeyboardInterrupt
            self._processes.poll(POLL_SECONDS)
        self._processes.give_up_when(never)
        self._dispatcher.start()

    def submit(self, queries: Sequence[bytes]) -> list[Future[Any]]:
        """Return a future for the answer to each query. This blocks while the queue is full."""
        room = BATCHES_WAITING * self.size * self._settings.batch_size
        with self._changed:
            self._changed.wait_for(lambda: len(self._queue) < room or self._failure)
            if self._failure:
                raise self._failure
            answers = [self._answer_for(query) for query in queries]
        self._processes.wake()
        return answers

    def uncached(self, queries: Sequence[bytes]) -> int:
        """Return how many distinct queries among these are neither cached nor already awaited."""
        with self._changed:
            return sum(
                key not in self.cache and key not in self._awaited for key in set(map(digest, queries))
            )

    def cached(self) -> list[tuple[bytes, Any]]:
        with self._changed:
            return list(self.cache.items())

    def close(self) -> None:
        """Fail every open query, and end the workers."""
        self._fail(RunError("The evaluator pool is closed."))
        if self._dispatcher.ident is None:
            self._processes.close()
        else:
            self._processes.wake()
            self._dispatcher.join(CLOSE_SECONDS)

    def _answer_for(self, query: bytes) -> Future[Any]:
        key = digest(query)
        if key in self._awaited:
            self.counts.cache_hits += 1
            return self._awaited[key]
        answer: Future[Any] = Future()
        if key in self.cache:
            self.counts.cache_hits += 1
            self.cache.move_to_end(key)
            answer.set_result(self.cache[key])
        else:
            self._awaited[key] = answer
            self._queue.append((query, time.monotonic()))
        return answer

    def _run(self) -> None:
        with closing(self._processes) as processes:
            try:
                while not self._failure:
                    while processes.idle and (batch := self._next_batch()):
                        on_reply = partial(self._on_reply, batch)
                        worker = next(iter(processes.idle))
                        timeout = self._rules.timeout_for(batch.attempt, self.slowest)
                        processes.submit(worker, "__call__", (batch.queries,), on_reply, timeout)
                    processes.poll(self._seconds_to_next_batch())
            except LoadError as error:
                self._fail(QueryFailed(f"It could not be built again. {error}", []))
            except Exception as error:
                self._fail(error)

    def _next_batch(self) -> Batch | None:
        """Return the next batch to send, or None if none is due.

        That is a retry that is due, a full batch, or a smaller one once its oldest query has waited long enough.
        """
        with self._changed:
            now = time.monotonic()
            size = self._settings.batch_size
            if self._failure:
                return None
            if batch := next((retry for retry in self._retries if retry.due <= now), None):
                self._retries.remove(batch)
            elif self._has_room() and (len(self._queue) >= size or self._queue_due() <= now):
                batch = Batch([self._queue.popleft()[0] for _ in range(min(size, len(self._queue)))])
                self._changed.notify_all()
            else:
                return None
            self._spend(batch)
            return batch

    def _has_room(self) -> bool:
        """Return whether an idle worker is free for a new batch.

        Each waiting retry holds a worker back, so that a service that is down does not use up the budget of queries.
        """
        return len(self._processes.idle) > len(self._retries)

    def _queue_due(self) -> float:
        return self._queue[0][1] + self._settings.wait if self._queue else math.inf

    def _seconds_to_next_batch(self) -> float:
        with self._changed:
            times = [retry.due for retry in self._retries if self._processes.idle]
            times.append(self._queue_due() if self._has_room() else math.inf)
        return min(POLL_SECONDS, max(0.0, min(times) - time.monotonic()))

    def _spend(self, batch: Batch) -> None:
        """Count a batch against the budget of queries, or raise if it does not fit."""
        count = len(batch.queries)
        if self.counts.queries + count > self.max_queries:
            # The evaluator's own error says more than that its retry ran out of queries.
            raise batch.failure or OutOfQueries(f"The budget of {self.max_queries:,} queries is used up.")
        self.counts.queries += count
        self.counts.calls += 1
        self.counts.largest_batch = max(self.counts.largest_batch, count)
        self.before_call()

    def _on_reply(self, batch: Batch, reply: Reply) -> None:
        if reply.error is None:
            self.slowest = max(self.slowest, reply.seconds)
            self._store(batch.queries, reply.value)
            return
        with self._changed:
            self.counts.failed_calls += 1
        failure = QueryFailed(self._rules.describe(reply), batch.queries)
        if reply.lost and batch.attempt and self.is_too_late():
            raise failure
        self._retries[:0] = after_failure(batch, failure, self._rules.retry_time(batch.attempt, reply))

    def _store(self, queries: list[bytes], answers: list[Any]) -> None:
        with self._changed:
            for key, answer in zip(map(digest, queries), answers, strict=True):
                self.cache[key] = answer
                if future := self._awaited.pop(key, None):
                    future.set_result(answer)
            while len(self.cache) > self._settings.cache_size:
                self.cache.popitem(last=False)

    def _fail(self, error: Exception) -> None:
        """Fail every open query, and all later ones, with the first error."""
        with self._changed:
            self._failure = self._failure or error
            for future in self._awaited.values():
                future.set_exception(self._failure)
            self._awaited.clear()
            self._queue.clear()
            self._changed.notify_all()
