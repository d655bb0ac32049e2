"""One process of a pool, and how its calls are made to succeed or to name their cause."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from rkodist.errors import RunError
from rkodist.search.interrupts import never
from rkodist_cluster.connection import Connection
from rkodist_cluster.pool_settings import Pool
from rkodist_cluster.servant import Reply
from rkodist_cluster.service import Service, open_service

FIRST_PAUSE, LONGEST_PAUSE = 0.1, 10.0
LEAST_TIMEOUT, TIMEOUT_TO_SLOWEST = 5.0, 10
BUILD_TIMEOUT = 600.0
POLL_SECONDS = 0.1


class QueryFailed(RunError):
    """A failure that outlasted the retries. `queries` is as few as it could be narrowed to."""

    def __init__(self, cause: str, queries: list[bytes]) -> None:
        super().__init__(cause)
        self.queries = queries


class Member:
    def __init__(self, factory: bytes, settings: Pool, connection: Connection | None) -> None:
        self._factory, self._settings, self._connection = factory, settings, connection
        self._service: Service | None = None

    def begin_building(self) -> None:
        if self._service is None:
            self._service = open_service(self._connection, self._settings.cpus, self._settings.gpus)
            self.built = self._service.call("build", self._factory)

    def is_built(self, seconds: float) -> bool:
        wait([self.built], seconds)
        if self.built.done() and (error := self.built.result().error):
            raise QueryFailed(error, [])
        return self.built.done()

    def call(self, queries: list[bytes]) -> Future[Reply]:
        assert self._service is not None
        return self._service.call("use", queries)

    def close(self) -> None:
        service, self._service = self._service, None
        if service:
            service.close()


class Caller:
    """Retries with back-off, and then halves a batch until the query at fault is alone."""

    def __init__(
        self,
        settings: Pool,
        first_timeout: float,
        spend: Callable[[int], None],
        note_failure: Callable[[], None],
    ) -> None:
        self.slowest = 0.0  # of the calls that succeeded
        self.is_too_late: Callable[[], bool] = never  # then a call that hangs is not waited for again
        self._settings, self._first_timeout = settings, first_timeout
        self._spend, self._note_failure = spend, note_failure
        self._stopped = threading.Event()

    def stop(self) -> None:
        self._stopped.set()

    def answer(self, member: Member, queries: list[bytes], retries: int | None = None) -> list[Any]:
        retries = self._settings.retries if retries is None or len(queries) == 1 else retries
        cause = ""
        for attempt in range(retries + 1):
            if attempt and self._stopped.wait(min(LONGEST_PAUSE, FIRST_PAUSE * 2 ** (attempt - 1))):
                break
            reply = self._try(member, queries, attempt, cause)
            if reply.error is None:
                return reply.value
            cause = reply.error
            self._note_failure()
            if reply.died:
                member.close()
                if self.is_too_late() and attempt:
                    raise QueryFailed(cause, queries)
        if len(queries) == 1 or self._stopped.is_set():
            raise QueryFailed(cause, queries)
        middle = len(queries) // 2
        try:
            return self.answer(member, queries[:middle], 0) + self.answer(member, queries[middle:], 0)
        except QueryFailed:
            raise
        except RunError:
            raise QueryFailed(cause, queries) from None

    def _try(self, member: Member, queries: list[bytes], attempt: int, earlier_cause: str) -> Reply:
        member.begin_building()
        if (built := self._await(member.built, BUILD_TIMEOUT)).error:
            return Reply(error=f"It could not be built again. {built.error}", died=True)
        try:
            self._spend(len(queries))
        except RunError as error:
            raise (QueryFailed(earlier_cause, queries) if earlier_cause else error) from None
        usual = LEAST_TIMEOUT + TIMEOUT_TO_SLOWEST * self.slowest if self.slowest else self._first_timeout
        began = time.monotonic()
        reply = self._await(member.call(queries), self._settings.timeout or usual * min(4, 2**attempt))
        if reply.error is None:
            self.slowest = max(self.slowest, time.monotonic() - began)
        return reply

    def _await(self, reply: Future[Reply], seconds: float) -> Reply:
        deadline = time.monotonic() + seconds
        while not reply.done():
            if self._stopped.is_set() or time.monotonic() > deadline:
                return Reply(
                    error=f"It did not answer within {seconds:.3g} s. If it is only slow, set the pool's timeout.",
                    died=True,
                )
            wait([reply], POLL_SECONDS)
        return reply.result()
