"""The settings of an evaluator pool."""

import math
from dataclasses import dataclass

from rkodist.checks import check_count, check_number, check_optional_count, check_optional_seconds

# Points that are evaluated together cannot build on each other, so a search wants smaller calls than a black box.
USUAL_ROWS = 16
FEWEST_CALLS_A_PROCESS = 10


class _Default(int):
    """An integer that marks a default value, so that it can be told from the same value given by the user."""


@dataclass(frozen=True)
class Pool:
    """The processes that run a slow function or a black box. A query is one point, or one station.

    Parameters
    ----------
    size
        How many. Each builds the evaluator once. Default: one for each worker.
    batch_size, wait
        A call goes out with this many queries, or with fewer once the first has waited this many seconds.
        Unless you give `batch_size`, `minimize` sends a batched function at most 16, so that it learns between calls.
    timeout
        Seconds after which a call counts as hung. By default it follows the calls that have succeeded.
        Until one has, it is a quarter of the time limit, from 5 s to 5 min.
    retries
        How often a failed call is repeated, before it is split to find the query at fault.
    cpus, gpus
        What Ray reserves for each process. With no CPU, it shares the cores of the islands.
    cache_size
        The most answers that are remembered.
    """

    size: int | None = None
    batch_size: int = _Default(512)
    wait: float = 0.02
    timeout: float | None = None
    retries: int = 4
    cpus: float = 0
    gpus: float = 0
    cache_size: int = 250_000

    def __post_init__(self) -> None:
        check_optional_count("size", self.size, most=4096)
        check_count("batch_size", self.batch_size)
        check_count("retries", self.retries, least=0, most=100)
        check_count("cache_size", self.cache_size, least=0)
        check_optional_seconds("timeout", self.timeout)
        for name in ("wait", "cpus", "gpus"):
            check_number(name, getattr(self, name), least=0)


def rows_per_call(pool: Pool, max_evaluations: int | None, processes: int) -> int:
    """Return the most points in one call of a batched function. A small budget still reaches every process."""
    share = (max_evaluations or math.inf) / processes
    if isinstance(pool.batch_size, _Default):
        return math.ceil(min(USUAL_ROWS, share / FEWEST_CALLS_A_PROCESS))
    return math.ceil(min(pool.batch_size, share))
