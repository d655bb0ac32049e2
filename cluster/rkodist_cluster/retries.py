"""A batch of queries that fails is retried with back-off, then bisected until the query at fault is alone."""

import time
from dataclasses import dataclass, replace

from rkodist.errors import RunError

FIRST_PAUSE, LONGEST_PAUSE = 0.1, 10.0


class QueryFailed(RunError):
    """A failure that outlasted the retries. `queries` is as few as it could be narrowed to."""

    def __init__(self, cause: str, queries: list[bytes]) -> None:
        super().__init__(cause)
        self.queries = queries


@dataclass(frozen=True, eq=False)
class Batch:
    queries: list[bytes]
    attempt: int = 0
    due: float = 0.0  # by the monotonic clock
    is_half: bool = False
    failure: QueryFailed | None = None  # of its last attempt, or of the batch that it is half of


def after_failure(batch: Batch, failure: QueryFailed, retries: int) -> list[Batch]:
    """What to send next. A half is retried only if it is a single query. Raises `failure` if nothing is left."""
    queries = batch.queries
    if batch.attempt < retries and (len(queries) == 1 or not batch.is_half):
        due = time.monotonic() + min(LONGEST_PAUSE, FIRST_PAUSE * 2**batch.attempt)
        return [replace(batch, attempt=batch.attempt + 1, due=due, failure=failure)]
    if len(queries) == 1:
        raise failure
    middle = len(queries) // 2
    return [Batch(half, is_half=True, failure=failure) for half in (queries[:middle], queries[middle:])]
