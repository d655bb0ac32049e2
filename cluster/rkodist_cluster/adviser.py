"""An adviser in a process of its own. If that dies or hangs, a new one gets the request."""

from functools import partial

from rkodist.errors import RunError
from rkodist.search.advisers.advice import Advice, AnyAdviser, Request
from rkodist.search.problem import Problem
from rkodist_cluster.pool.process_pool import ProcessPool, Reply
from rkodist_cluster.ray.connection import Connection
from rkodist_cluster.served_adviser import ServedAdviser

# The adviser is given up after this many failures in a row.
MOST_FAILURES = 3
PATIENCE = 120.0


class RemoteAdviser:
    """An `AdviserProcess` that runs under a Ray actor without a CPU, or as a child process where there is no Ray.

    A request times out after `patience` seconds plus ten times the seconds that it grants the adviser. With `stand_in`,
    a child process serves while Ray starts.
    """

    def __init__(
        self,
        adviser: AnyAdviser,
        problem: Problem,
        connection: Connection | None,
        patience: float = PATIENCE,
        stand_in: bool = False,
    ) -> None:
        self.failures: list[str] = []
        build = partial(ServedAdviser, adviser, problem.n_keys, hasattr(problem, "revised"))
        self._pool = ProcessPool(build, 1, connection, stand_in=stand_in, stdout_to_stderr=True)
        self._patience = patience
        self._tries_left = MOST_FAILURES
        self._unsent: Request | None = None
        self._advice: Advice | None = None

    @property
    def has_given_up(self) -> bool:
        return self._tries_left <= 0

    def submit(self, request: Request) -> None:
        self._unsent = request

    def result(self, seconds: float) -> Advice | None:
        """Wait up to `seconds` for the advice, and return it, or None if there is none yet."""
        try:
            self._send()
            self._pool.poll(seconds)
            self._send()
        except RunError as error:
            self.failures.append(str(error))
            self._tries_left = 0
        if self.has_given_up:
            self.close()
        advice = self._advice
        self._advice = None
        return advice

    def close(self) -> None:
        self._pool.close()

    def _send(self) -> None:
        if (request := self._unsent) and self._pool.idle and not self.has_given_up:
            self._unsent = None
            worker = next(iter(self._pool.idle))
            timeout = self._patience + 10 * request.seconds
            self._pool.submit(worker, "advise", (request,), partial(self._on_reply, request), timeout)

    def _on_reply(self, request: Request, reply: Reply) -> None:
        if isinstance(reply.value, Advice):
            self._advice = reply.value
            self._tries_left = MOST_FAILURES
            return
        self.failures.append(reply.error or reply.value)
        self._unsent = request
        # The islands of a repeatable run wait for the adviser, so a request that timed out is not tried again.
        self._tries_left = 0 if reply.timed_out and request.context.repeatable else self._tries_left - 1
