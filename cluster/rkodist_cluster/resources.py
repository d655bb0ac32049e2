"""The cores that a run may use, and the Ray session that offers them."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from rkodist.checks import check_count, check_optional_count
from rkodist.errors import InputError
from rkodist_cluster.cgroups import cpu_quota
from rkodist_cluster.pool.scaling import MOST_WORKERS
from rkodist_cluster.pool_settings import Pool
from rkodist_cluster.processes.posix import check_worker_processes, has_worker_processes
from rkodist_cluster.ray.connection import Connection

# Ray and its workers take about ten seconds of a core to start, which a smaller run does not earn back.
FEWEST_CORE_SECONDS = 30.0


def usable_cores() -> int:
    """Return how many workers this process can keep busy."""
    if not has_worker_processes():
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # A container sees all of its host's cores, whatever its quota.
    return math.ceil(min(cores, cpu_quota()))


def check_placement(workers: int | None, islands: int | None, seed: int, address: str | None) -> None:
    """Raise `InputError` if the number of workers or islands, the seed or the address is invalid."""
    is_shared = Connection(1, address).is_shared
    check_optional_count("workers", workers, most=MOST_WORKERS if is_shared else max(64, 4 * usable_cores()))
    check_optional_count("islands", islands, most=MOST_WORKERS)
    check_count("seed", seed, least=0)
    if address is not None and not (isinstance(address, str) and address.strip()):
        raise InputError(f"address is {address!r}. Give the host:port of a Ray head node, or auto.")


def worker_count(workers: int | None, connection: Connection | None) -> int | None:
    """Return the number of workers, or None for every CPU of a cluster, those that join later included."""
    return workers if workers or (connection and connection.is_shared) else usable_cores()


@contextmanager
def ray_connection(
    workers: int | None,
    address: str | None,
    note: Callable[[str], None],
    pool: Pool | None = None,
    seconds: float = math.inf,
) -> Iterator[Connection | None]:
    """Yield the run's connection, or None for one worker. A wrong address fails here, before the run begins.

    `seconds` is the length of a run that this process could do alone. A short one gets one worker by default.
    """
    cores = usable_cores()
    cpus = workers or (cores if cores * seconds >= FEWEST_CORE_SECONDS else 1)
    reserved = math.ceil((pool.size or cpus) * pool.cpus) if pool else 0
    connection = Connection(cpus + reserved, address, note)
    needs_ray = address is not None or (pool and pool.gpus)  # only Ray finds GPUs and shares them out
    if not needs_ray and cpus == 1 and (workers or not connection.is_shared):
        yield None
        return
    check_worker_processes()
    with closing(connection):
        connection.prepare()
        yield connection
