"""The timeouts and retries of a pool's calls. One policy serves functions and black boxes."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

from rkodist.errors import RunError
from rkodist_cluster.pool_settings import Pool
from rkodist_cluster.processes.messages import Reply

LEAST_TIMEOUT = 5.0
TIMEOUT_TO_SLOWEST = 10
FIRST_TIMEOUT_SHARE = 0.25  # of the time limit
LONGEST_FIRST_TIMEOUT = 300.0  # seconds
# A timeout doubles with each retry, up to this factor.
MOST_TIMEOUT_GROWTH = 4
FIRST_PAUSE = 0.1
LONGEST_PAUSE = 10.0
# A call whose host was lost gets at least this many retries, since the loss is no fault of the call.
HOST_RETRIES = 2


class CallRules(NamedTuple):
    """The timeout and the retries of a pool's calls.

    Attributes
    ----------
    timeout
        The user's own limit on every call.
    first_timeout
        Without `timeout`, the limit until a call has succeeded. From then on it follows the slowest call.
        With neither, calls have no limit.
    retries, timeout_retries
        How often a call is repeated that failed, and one that timed out.
    """

    timeout: float | None = None
    first_timeout: float | None = None
    retries: int = 0
    timeout_retries: int = 0

    @classmethod
    def of(cls, pool: Pool | None, time_limit: float | None, timeout: float | None = None) -> CallRules:
        """Return the rules of a run. `timeout` is that of `minimize`: a point that exceeds it is not tried again."""
        if pool is None:
            # A process can be killed through no fault of its point, for example for lack of memory.
            return cls(timeout, retries=1)
        first = min(LONGEST_FIRST_TIMEOUT, max(LEAST_TIMEOUT, FIRST_TIMEOUT_SHARE * (time_limit or math.inf)))
        return cls(timeout or pool.timeout, first, pool.retries, 0 if timeout else pool.retries)

    def timeout_for(self, attempt: int, slowest: float) -> float | None:
        """Return the limit of an attempt, counted from 0. `slowest` is 0 until a call has succeeded."""
        if self.timeout or self.first_timeout is None:
            return self.timeout
        usual = LEAST_TIMEOUT + TIMEOUT_TO_SLOWEST * slowest if slowest else self.first_timeout
        return usual * min(MOST_TIMEOUT_GROWTH, 2**attempt)

    def retry_time(self, attempt: int, reply: Reply) -> float | None:
        """Return when a failed attempt is to be repeated, by the monotonic clock, or None if it was the last."""
        retries = self.timeout_retries if reply.timed_out else self.retries
        if attempt >= (max(retries, HOST_RETRIES) if reply.lost_host else retries):
            return None
        return time.monotonic() + min(LONGEST_PAUSE, FIRST_PAUSE * 2**attempt)

    def describe(self, reply: Reply) -> str:
        """Return why a call failed, with the remedy if it ran into a limit that the user did not set."""
        is_guess = reply.timed_out and not self.timeout
        return (reply.error or "") + (" If it is only slow, set the pool's timeout." if is_guess else "")


class QueryFailed(RunError):
    """A call failed even after its retries. `queries` is the smallest batch to which the fault was narrowed."""

    def __init__(self, cause: str, queries: list[bytes]) -> None:
        super().__init__(cause)
        self.queries = queries


@dataclass(frozen=True, eq=False)
class Batch:
    """The queries of one call, and the state of its retries."""

    queries: list[bytes]
    attempt: int = 0
    due: float = 0.0  # by the monotonic clock
    is_half: bool = False
    failure: QueryFailed | None = None  # of its last attempt, or of the batch that it is half of


def after_failure(batch: Batch, failure: QueryFailed, due: float | None) -> list[Batch]:
    """Return the batch to repeat at the time `due`, or without one its halves. Raise `failure` if nothing is left.

    A half is repeated only if it is a single query.
    """
    queries = batch.queries
    if due is not None and (len(queries) == 1 or not batch.is_half):
        return [replace(batch, attempt=batch.attempt + 1, due=due, failure=failure)]
    if len(queries) == 1:
        raise failure
    middle = len(queries) // 2
    return [Batch(half, is_half=True, failure=failure) for half in (queries[:middle], queries[middle:])]
