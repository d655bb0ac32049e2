"""Choose where a search runs: in this process, on a private Ray, or on a cluster."""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from rkodist.checks import check_count, check_optional_count
from rkodist.compiled.jit import on_first_compile
from rkodist.errors import InputError
from rkodist.search.budget import Budget
from rkodist.search.engines.protocol import Engine
from rkodist.search.problem import Problem
from rkodist.search.workers import ThisProcess, Workers
from rkodist_cluster.connection import Connection
from rkodist_cluster.islands import RayWorkers
from rkodist_cluster.pool import EvaluatorPool
from rkodist_cluster.pool_settings import Pool
from rkodist_cluster.serialization import pack

MOST_WORKERS = 4096


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # A container sees all of its host's cores, whatever its quota.
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        cores = min(cores, math.ceil(int(quota) / int(period)))
    return cores


def check_placement(workers: int | None, islands: int | None, seed: int, address: str | None) -> None:
    check_optional_count("workers", workers, most=MOST_WORKERS if address else max(64, 4 * usable_cores()))
    check_optional_count("islands", islands, most=MOST_WORKERS)
    check_count("seed", seed, least=0)
    if address is not None and not (isinstance(address, str) and address.strip()):
        raise InputError(f"address is {address!r}. Give the host:port of a Ray head node, or auto.")


@contextmanager
def ray_connection(
    workers: int | None, address: str | None, pool: Pool | None = None
) -> Iterator[Connection | None]:
    """None where one worker needs no Ray. A cluster is joined at once, so that a wrong address fails early."""
    cpus = workers or usable_cores()
    if cpus == 1 and address is None:
        yield None
        return
    reserved = math.ceil((pool.size or cpus) * pool.cpus) if pool else 0
    with closing(Connection(cpus + reserved, address)) as connection:
        if address is not None:
            connection.is_up(wait=None)
        yield connection


@contextmanager
def open_workers(
    problem: Problem,
    engines: dict[str, Engine],
    connection: Connection | None,
    count: int | None,
    budget: Budget,
    interrupted: Callable[[], bool],
) -> Iterator[Workers]:
    workers: Workers = ThisProcess(problem, engines, interrupted)
    if connection is not None:
        wanted = count if count or connection.address else usable_cores()
        workers = RayWorkers(problem, engines, connection, wanted, budget.time_limit is not None, interrupted)
    with closing(workers):
        yield workers


def new_pool(
    build: Callable[[], object],
    settings: Pool,
    connection: Connection | None,
    workers: int | None,
    max_queries: float = math.inf,
    first_timeout: float = math.inf,
) -> EvaluatorPool:
    """A pool that has yet to be started. Each of its processes calls `build` for its evaluator."""
    settings = replace(settings, size=settings.size or workers or usable_cores())
    if connection:
        connection.is_up(wait=None)
        connection.check_room(settings.cpus, settings.gpus)
    factory = pack(build, with_code=bool(connection and connection.address))
    return EvaluatorPool(factory, settings, connection, max_queries, first_timeout)


def compiling_seconds(warm_up: Callable[[], object], announce: Callable[[], None]) -> float:
    """Run `warm_up`. If it had to compile, return how long it took, which no time limit counts."""
    began, compiled = time.monotonic(), False

    def note() -> None:
        nonlocal compiled
        compiled = True
        announce()

    with on_first_compile(note):
        warm_up()
    return time.monotonic() - began if compiled else 0.0
