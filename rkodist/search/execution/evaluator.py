"""An evaluator runs calls of the function: in this process, in a pool, or as the caller of a `Search`."""

import time
from collections.abc import Callable
from typing import Protocol

from rkodist.search.evaluation.calling import Call, CallResult, call_function
from rkodist.search.problem import Problem
from rkodist.search.usage import Usage

ANY_ROWS = 2**40
POLL_SECONDS = 0.05  # the longest wait for a result before the search checks its progress

OnResult = Callable[[CallResult], None]


class Evaluator(Protocol):
    """The protocol for whatever runs calls of the function, and delivers their results."""

    @property
    def size(self) -> int:
        """How many calls can run at once."""

    @property
    def rows(self) -> int:
        """The most rows in one call."""

    @property
    def has_idle(self) -> bool:
        """Whether it can take a call now."""

    def submit(self, call: Call, on_result: OnResult) -> None:
        """Begin a call. `on_result` runs here or in a later `poll`."""

    def poll(self, seconds: float) -> None:
        """Deliver results, after waiting at most `seconds` for the first."""

    def usage(self) -> Usage: ...


class InProcess:
    """Runs each call at once, in this process."""

    size = 1
    rows = ANY_ROWS
    has_idle = True

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._began = time.monotonic()
        self._busy = 0.0
        self._busy_since: float | None = None

    def submit(self, call: Call, on_result: OnResult) -> None:
        if self._busy_since is None:
            with self:
                self.submit(call, on_result)
        else:
            on_result(call_function(self.problem, call))

    def poll(self, seconds: float) -> None:
        """Do nothing, since every result has been delivered."""

    def usage(self) -> Usage:
        now = time.monotonic()
        busy = self._busy + (0.0 if self._busy_since is None else now - self._busy_since)
        return Usage(busy, now - self._began - busy)

    def __enter__(self) -> None:
        """Count the time in the block as work. An island's own steps are work too."""
        self._busy_since = time.monotonic()

    def __exit__(self, *_: object) -> None:
        assert self._busy_since is not None
        self._busy += time.monotonic() - self._busy_since
        self._busy_since = None


class Caller:
    """The evaluator that stands for the caller of a `Search`. It is idle while the caller waits for a point."""

    rows = 1

    def __init__(self) -> None:
        self.size = 1
        self.has_idle = False
        self.taken: tuple[Call, OnResult] | None = None

    def submit(self, call: Call, on_result: OnResult) -> None:
        self.taken = call, on_result
        self.has_idle = False

    def poll(self, seconds: float) -> None:
        """Do nothing, since results come only when the caller gives them."""

    def usage(self) -> Usage:
        return Usage()
