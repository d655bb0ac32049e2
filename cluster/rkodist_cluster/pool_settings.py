"""The settings of an evaluator pool."""

import math
from dataclasses import dataclass
from numbers import Real

from rkodist.errors import InputError
from rkodist.search.budget import check_count, check_seconds


@dataclass(frozen=True)
class Pool:
    """The processes that run a slow evaluator.

    Parameters
    ----------
    size
        How many. Each builds the evaluator once. Default: one for each worker.
    batch_size, wait
        A call goes out with this many queries, or with fewer once the first has waited this many seconds.
    timeout
        Seconds after which a call counts as hung. By default it follows the calls that have succeeded.
    retries
        How often a failed call is repeated, before it is split to find the query at fault.
    cpus, gpus
        What Ray reserves for each process. With no CPU, it shares the cores of the islands.
    cache_size
        The most answers that are remembered.
    """

    size: int | None = None
    batch_size: int = 512
    wait: float = 0.02
    timeout: float | None = None
    retries: int = 4
    cpus: float = 0
    gpus: float = 0
    cache_size: int = 250_000

    def __post_init__(self) -> None:
        check_count("size", self.size, most=4096)
        check_count("batch_size", self.batch_size)
        check_count("retries", self.retries, least=0, most=100)
        check_count("cache_size", self.cache_size, least=0)
        check_seconds("timeout", self.timeout)
        for name in ("wait", "cpus", "gpus"):
            if not (isinstance(value := getattr(self, name), Real) and 0 <= float(value) < math.inf):
                raise InputError(f"{name} is {value!r}. Give a number from 0 up.")
