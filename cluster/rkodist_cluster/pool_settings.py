"""The settings of an evaluator pool."""

from dataclasses import dataclass

from rkodist.checks import check_count, check_number, check_optional_count, check_optional_seconds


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
        check_optional_count("size", self.size, most=4096)
        check_count("batch_size", self.batch_size)
        check_count("retries", self.retries, least=0, most=100)
        check_count("cache_size", self.cache_size, least=0)
        check_optional_seconds("timeout", self.timeout)
        for name in ("wait", "cpus", "gpus"):
            check_number(name, getattr(self, name), least=0)
