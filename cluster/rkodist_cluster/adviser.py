"""An adviser in a process of its own. If that dies or hangs, a new one gets the request."""

from functools import partial

from rkodist.search.advice import Advice, Adviser, Request
from rkodist_cluster.connection import Connection
from rkodist_cluster.processes import LoadError, ProcessPool, Reply
from rkodist_cluster.served_adviser import ServedAdviser

MOST_FAILURES = 3
PATIENCE = 120.0  # a request times out after these seconds plus ten times its own


class RemoteAdviser:
    """An `AdviserProcess`: a Ray actor that reserves no CPU, or a child process where there is no Ray."""

    def __init__(self, adviser: Adviser, n_keys: int, connection: Connection | None) -> None:
        self.failures: list[str] = []
        self._build, self._connection = partial(ServedAdviser, adviser, n_keys), connection
        self._pool: ProcessPool | None = None
        self._request: Request | None = None
        self._unsent: Request | None = None
        self._advice: Advice | None = None

    @property
    def has_given_up(self) -> bool:
        return len(self.failures) >= MOST_FAILURES

    def submit(self, request: Request) -> None:
        self._request = self._unsent = request

    def result(self, seconds: float) -> Advice | None:
        if self.has_given_up:
            return None
        self._pool = self._pool or ProcessPool(self._build, 1, self._connection, stdout_to_stderr=True)
        try:
            self._send(self._pool)
            self._pool.poll(seconds)
            self._send(self._pool)
        except LoadError as error:
            self.failures.append(str(error))
            self.close()
        advice, self._advice = self._advice, None
        return advice

    def close(self) -> None:
        if self._pool:
            self._pool.close()
        self._pool = None

    def _send(self, pool: ProcessPool) -> None:
        if (request := self._unsent) and pool.idle and not self.has_given_up:
            self._unsent = None
            pool.submit(
                next(iter(pool.idle)), "advise", (request,), self._on_reply, PATIENCE + 10 * request.seconds
            )

    def _on_reply(self, reply: Reply) -> None:
        self._advice = reply.value
        if reply.error is not None:
            self.failures.append(reply.error)
            self._unsent = self._request
