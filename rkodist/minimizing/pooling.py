"""A slow function goes through the evaluator pool, so that all workers serve one search."""

import itertools
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from rkodist.errors import InputError, RunError
from rkodist.launch import new_pool
from rkodist.minimizing.function import UsersProblem
from rkodist.search.coordinator import Coordinator
from rkodist.search.costs import as_costs
from rkodist.search.state import OUTSIDE
from rkodist_cluster.connection import Connection
from rkodist_cluster.pool import EvaluatorPool
from rkodist_cluster.pool_member import QueryFailed
from rkodist_cluster.pool_settings import Pool
from rkodist_cluster.servant import guarded

SLOW_SECONDS = 0.05
TICKET_BYTES = 8
ROWS_A_BATCHED_CALL = 16


def is_slow(problem: UsersProblem, coordinator: Coordinator) -> bool:
    """A first call is often slow for its imports, so a second one has to agree."""
    totals = coordinator.state.totals
    if not problem.cost_of_one or coordinator.ledger.failure:
        return False
    if totals.working_seconds < SLOW_SECONDS * totals.evaluations:
        return False
    before = totals.working_seconds
    coordinator.take(coordinator.state.rng(OUTSIDE).random((1, problem.n_keys)), "start")
    return totals.working_seconds - before >= SLOW_SECONDS


class RemoteError(Exception):
    """The user's exception in another process, as its traceback."""


class _Served:
    """An exception is an answer like any other. Only a crash or a hang is worth a retry."""

    def __init__(self, problem: UsersProblem) -> None:
        self._problem = problem

    def __call__(self, queries: list[bytes]) -> list[float | Exception]:
        keys = np.array([np.frombuffer(query[TICKET_BYTES:]) for query in queries])
        batched = self._problem.cost_of_one is None
        reply = guarded(lambda: self._problem.cost(keys if batched else keys[0]))
        if reply.error:
            return [RemoteError(reply.error)] * len(keys)
        try:
            return as_costs(reply.value, len(keys), batched).tolist()
        except InputError as error:
            return [error] * len(keys)


class PooledProblem:
    def __init__(self, problem: UsersProblem, pool: EvaluatorPool, width: int) -> None:
        self.n_keys, self.cost, self.width = problem.n_keys, problem.cost, width
        self.key_groups = getattr(problem, "key_groups", None)
        self.errors_are_infeasible = problem.errors_are_infeasible
        self._pool, self._tickets = pool, itertools.count()

    def answers(self, keys: np.ndarray) -> list[float | Exception]:
        # Tickets keep equal rows apart: the function may be noisy, and each row counts as an evaluation.
        queries = [next(self._tickets).to_bytes(TICKET_BYTES, "little") + row.tobytes() for row in keys]
        answers = [answer.result() for answer in self._pool.submit(queries)]
        for answer in answers:
            if isinstance(answer, InputError):
                raise answer
        return answers


@contextmanager
def pooled_problem(
    problem: UsersProblem,
    settings: Pool,
    connection: Connection | None,
    workers: int | None,
    coordinator: Coordinator,
) -> Iterator[PooledProblem]:
    if hasattr(problem, "walk") or hasattr(problem, "local_search"):
        raise InputError(
            "A pool evaluates keys, and cannot run the problem's walk or local search. Use workers."
        )
    rows = 1 if problem.cost_of_one else min(settings.batch_size, ROWS_A_BATCHED_CALL)
    settings = replace(settings, batch_size=rows, wait=0, cache_size=0)
    with closing(new_pool(partial(_Served, problem), settings, connection, workers)) as pool:
        pool.caller.is_too_late = lambda: coordinator.pacing.seconds_left <= 0 or coordinator.interrupted()
        try:
            pool.start(coordinator.interrupted)
        except QueryFailed as failure:
            raise RunError(f"The function could not be loaded in the pool.\n{failure}") from None
        yield PooledProblem(problem, pool, pool.size * rows)
