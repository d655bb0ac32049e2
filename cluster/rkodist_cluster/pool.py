"""A pool of processes that answer slow queries, in batches and at most once each."""

import hashlib
import math
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from rkodist.errors import RunError
from rkodist.search.interrupts import never
from rkodist_cluster.connection import Connection
from rkodist_cluster.pool_member import Caller, Member, QueryFailed
from rkodist_cluster.pool_settings import Pool

BATCHES_WAITING = 4  # for each member, before whoever submits has to wait
DIGEST_BYTES = 16


class OutOfQueries(RunError):
    """The next call would pass the cap."""


@dataclass
class Usage:
    queries: int = 0  # sent to the evaluator, retries included
    calls: int = 0
    largest_batch: int = 0
    cache_hits: int = 0  # merged duplicates included
    failed_calls: int = 0


def digest(query: bytes) -> bytes:
    return hashlib.blake2b(query, digest_size=DIGEST_BYTES).digest()


class EvaluatorPool:
    """Any thread may submit. `factory` is pickled, and makes a function from a list of queries to their answers."""

    def __init__(
        self,
        factory: bytes,
        settings: Pool,
        connection: Connection | None,
        max_queries: float = math.inf,
        first_timeout: float = 300.0,
    ) -> None:
        self.usage, self.max_queries = Usage(), max_queries
        self.cache: OrderedDict[bytes, Any] = OrderedDict()
        self.before_call: Callable[[], None] = lambda: None
        self.caller = Caller(settings, first_timeout, self._spend, self._note_failure)
        self._settings = settings
        self._members = [Member(factory, settings, connection) for _ in range(settings.size or 1)]
        self._queue: deque[tuple[bytes, bytes, float]] = deque()
        self._awaited: dict[bytes, Future[Any]] = {}
        self._changed = threading.Condition()
        self._failure: Exception | None = None
        self._threads = [threading.Thread(target=self._serve, args=[m], daemon=True) for m in self._members]

    @property
    def size(self) -> int:
        return len(self._members)

    @property
    def queries_left(self) -> float:
        with self._changed:
            return self.max_queries - self.usage.queries - len(self._queue)

    def start(self, give_up: Callable[[], bool] = never) -> None:
        """Wait until one member has built its evaluator. Raises `QueryFailed` if that cannot be done."""
        for member in self._members:
            member.begin_building()
        while not any(member.is_built(0.05 / self.size) for member in self._members):
            if give_up():
                raise KeyboardInterrupt
        for thread in self._threads:
            thread.start()

    def submit(self, queries: Sequence[bytes]) -> list[Future[Any]]:
        """An answer for each query. This waits while the pool is full."""
        room = BATCHES_WAITING * self.size * self._settings.batch_size
        with self._changed:
            self._changed.wait_for(lambda: len(self._queue) < room or self._failure)
            if self._failure:
                raise self._failure
            answers = [self._answer_for(query) for query in queries]
            self._changed.notify_all()
        return answers

    def uncached(self, queries: Sequence[bytes]) -> int:
        with self._changed:
            return len(set(map(digest, queries)) - self.cache.keys() - self._awaited.keys())

    def cached(self) -> list[tuple[bytes, Any]]:
        with self._changed:
            return list(self.cache.items())

    def close(self) -> None:
        self._fail(RunError("The evaluator pool is closed."))
        self.caller.stop()
        for thread in self._threads:
            if thread.ident is not None:
                thread.join(2.0)
        for member in self._members:
            member.close()

    def _answer_for(self, query: bytes) -> Future[Any]:
        key = digest(query)
        if key in self._awaited:
            self.usage.cache_hits += 1
            return self._awaited[key]
        answer: Future[Any] = Future()
        if key in self.cache:
            self.usage.cache_hits += 1
            self.cache.move_to_end(key)
            answer.set_result(self.cache[key])
        else:
            self._awaited[key] = answer
            self._queue.append((key, query, time.monotonic()))
        return answer

    def _serve(self, member: Member) -> None:
        try:
            # A member that is still waiting for a CPU or GPU must not sit on a batch.
            while not member.is_built(0.1) and not self._failure:
                pass
            while batch := self._next_batch():
                keys, queries, _ = zip(*batch, strict=True)
                answers = self.caller.answer(member, list(queries))
                with self._changed:
                    for key, answer in zip(keys, answers, strict=True):
                        self.cache[key] = answer
                        if future := self._awaited.pop(key, None):
                            future.set_result(answer)
                    while len(self.cache) > self._settings.cache_size:
                        self.cache.popitem(last=False)
        except Exception as error:
            self._fail(error)

    def _next_batch(self) -> list[tuple[bytes, bytes, float]]:
        """A full batch, or what there is once the oldest query has waited long enough."""
        size = self._settings.batch_size
        with self._changed:
            while not self._failure:
                left = self._queue[0][2] + self._settings.wait - time.monotonic() if self._queue else None
                if left is not None and (left <= 0 or len(self._queue) >= size):
                    self._changed.notify_all()
                    return [self._queue.popleft() for _ in range(min(size, len(self._queue)))]
                self._changed.wait(left)
        return []

    def _spend(self, count: int) -> None:
        with self._changed:
            if self.usage.queries + count > self.max_queries:
                raise OutOfQueries(f"The budget of {self.max_queries:,} queries is used up.")
            self.usage.queries += count
            self.usage.calls += 1
            self.usage.largest_batch = max(self.usage.largest_batch, count)
            self.before_call()

    def _note_failure(self) -> None:
        with self._changed:
            self.usage.failed_calls += 1

    def _fail(self, error: Exception) -> None:
        with self._changed:
            # The user's own error says more than that a retry ran out of budget.
            if not isinstance(self._failure, QueryFailed):
                self._failure = error
            for future in self._awaited.values():
                future.set_exception(self._failure)
            self._awaited.clear()
            self._queue.clear()
            self._changed.notify_all()
