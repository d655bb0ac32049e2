"""Where a search runs: in this process, as islands in worker processes, or with only its evaluations there."""

import time
from dataclasses import replace
from functools import partial

from rkodist.errors import InputError
from rkodist.search.budget import CountBudget
from rkodist.search.engines.protocol import has_own_step
from rkodist.search.evaluation.calling import is_batched
from rkodist.search.execution.evaluator import ANY_ROWS, POLL_SECONDS
from rkodist.search.execution.workers import (
    Assignment,
    BackendFactory,
    LocalBackend,
    LocalIslands,
    Workers,
)
from rkodist.search.policy.scheduler import EPOCH_EVALUATIONS
from rkodist.search.problem import has_own_moves, has_several_objectives
from rkodist_cluster.evaluators import PoolEvaluator
from rkodist_cluster.islands import RemoteIslands
from rkodist_cluster.pool.process_pool import ProcessPool
from rkodist_cluster.pool_settings import Pool, rows_per_call
from rkodist_cluster.processes.serialization import holds_generator
from rkodist_cluster.ray.connection import Connection
from rkodist_cluster.resources import worker_count
from rkodist_cluster.retries import CallRules
from rkodist_cluster.served_problem import ServedProblem

# The seconds that a run without a time limit waits for its first worker, before it starts in this process.
START_PATIENCE = 30.0
# Evaluations are pooled once they take so long that the driver keeps up with all workers.
POOLED_SECONDS_PER_WORKER = 0.002
SHORTEST_POOLED = 0.005
ALWAYS_POOLED = 0.05
# Island jobs are kept this short, since what a worker finds during a job is lost if the run is killed.
LONGEST_JOB_SECONDS = 5.0
# Up to this many evaluations, the islands stay in this process so that they can skip known solutions.
MOST_POOLED_FOR_CACHE = 20_000


def island_backend(connection: Connection | None, workers: int | None) -> BackendFactory:
    """Return the backend for a problem of rkodist's own, which is quick and safe to run in this process too."""
    return LocalBackend if connection is None else partial(_IslandBackend, connection, workers)


def function_backend(
    connection: Connection | None, workers: int | None, pool: Pool | None, timeout: float | None
) -> BackendFactory:
    """Return the backend for a user's function, which may be slow, hang or crash."""
    if connection is None and pool is None and timeout is None:
        return LocalBackend
    return partial(_FunctionBackend, connection, workers, pool, timeout)


def _needs_index(assignment: Assignment) -> bool:
    """Return whether the islands have to stay in this process, which alone has the index of past evaluations.

    A surrogate model is fitted to the index, a Pareto front is read from it, and a noisy run needs it to number the
    replications. It also lets the islands skip known solutions, which is worth it for a small space or budget.
    """
    seen = assignment.books.seen
    budget = assignment.budget
    if assignment.books.observations and (budget.repeatable or has_several_objectives(assignment.problem)):
        return True
    if getattr(assignment.problem, "cheap_violations", None):
        return True
    if seen is None or not seen.has_space:
        return assignment.books.replications is not None
    return seen.holds_whole_space or budget.evaluations_left <= MOST_POOLED_FOR_CACHE


class _IslandBackend:
    """The backend that runs the islands in worker processes, and in this process until the first worker is ready."""

    def __init__(self, connection: Connection, workers: int | None, assignment: Assignment) -> None:
        build = partial(ServedProblem, assignment.problem, assignment.engines)
        size = worker_count(workers, connection)
        self._pool = ProcessPool(build, size, connection, cpus=1, note=assignment.note, stdout_to_stderr=True)
        self._stopped = assignment.books.stopped
        self._local = LocalIslands(assignment)
        self._islands = RemoteIslands(assignment, self._pool, LocalIslands(assignment))
        self._has_started = False
        # Without a time limit an epoch can be long, so the workers are worth waiting for.
        self._wait_until = time.monotonic() + (0 if assignment.budget.limits.time_limit else START_PATIENCE)

    def workers(self) -> Workers:
        """Return the `Workers` for the next epoch: this process, or the pool once one of its workers has been ready."""
        self._pool.poll(0)
        while (
            not (self._has_started or self._pool.ready or self._stopped())
            and time.monotonic() < self._wait_until
        ):
            self._pool.poll(POLL_SECONDS)
        self._has_started |= bool(self._pool.ready)
        self._local.planned_later = self._pool.size
        return self._islands if self._has_started else self._local

    def close(self) -> None:
        self._pool.close()


class _FunctionBackend:
    """The backend that runs a user's function in a pool of worker processes.

    At first the islands stay in this process, and send only evaluations to the pool. If those prove quick, the islands
    move into the pool's processes.
    """

    def __init__(
        self,
        connection: Connection | None,
        workers: int | None,
        settings: Pool | None,
        timeout: float | None,
        assignment: Assignment,
    ) -> None:
        problem = assignment.problem
        self._assignment = assignment
        self._can_pool = not has_own_moves(problem)
        self._must_pool = settings is not None or connection is None or _needs_index(assignment)
        seen = assignment.books.seen
        if assignment.budget.repeatable and seen and seen.has_space and not self._must_pool:
            # Islands in workers cannot skip known solutions, and the result must not depend on when they move there.
            assignment = assignment._replace(books=replace(assignment.books, seen=None))
        if not self._can_pool and (settings or timeout):
            raise InputError(
                "A pool and a timeout are for single evaluations, and cannot run the problem's walk or local "
                "search. Leave them out, and use workers."
            )
        cpus, gpus = (settings.cpus, settings.gpus) if settings else (0, 0)
        if connection and not (cpus or gpus or (settings and settings.size)):
            # These processes are the run's workers, and a cluster adds hosts only for what is reserved.
            cpus = 1
        if connection:
            connection.check_gpus(gpus)
        size = (settings and settings.size) or worker_count(workers, connection)
        self._size_is_known = size is not None
        self._pool = ProcessPool(
            partial(ServedProblem, problem),
            size,
            connection,
            cpus=cpus,
            gpus=gpus,
            # Islands that leave a stand-in repeat their last jobs, which a count of evaluations does not allow.
            stand_in=not assignment.budget.repeatable,
            note=assignment.note,
        )
        budget = assignment.budget
        self._pool.give_up_when(lambda: budget.seconds_left <= 0 and not budget.evaluations)
        # A repeatable run must give the same result whether it is pooled or not, unless the user asks for a pool.
        # Under noise, islands that work side by side would race for the numbers of the replications. A surrogate
        # model has one island for all workers.
        is_noisy = assignment.books.replications is not None
        takes_turns = (is_noisy or assignment.books.observations is not None) and size != 1
        is_shared = settings is not None or not assignment.budget.repeatable or takes_turns
        limits = assignment.budget.limits
        rows = ANY_ROWS
        if is_shared:
            rows = rows_per_call(settings or Pool(), limits.max_evaluations, self._pool.size)
        # What a call holds must not depend on the clock in a repeatable run.
        wait = settings.wait if settings and not assignment.budget.repeatable else 0.0
        rules = CallRules.of(settings, limits.time_limit, timeout)
        self._evaluator = PoolEvaluator(
            self._pool, rules, rows if is_batched(problem) else 1, assignment.note, wait
        )
        self._pooled = LocalIslands(assignment, self._evaluator, is_shared)
        self._islands = RemoteIslands(assignment, self._pool, self._pooled, rules)
        if is_noisy and not getattr(problem, "takes_seed", False) and holds_generator(problem):
            assignment.note(
                "The function holds a random number generator, and each worker process gets a copy of it. So they "
                "repeat each other's noise, and the standard error is too small. Give the function a parameter "
                "seed, and make its generator from that."
            )

    def workers(self) -> Workers:
        """Return the next epoch's `Workers`: islands in the pool for quick evaluations, or else islands here."""
        while not (self._size_is_known or self._pool.ready or self._must_stop()):
            self._pool.poll(POLL_SECONDS)
        self._size_is_known = True
        if not self._can_pool:
            return self._islands
        if self._must_pool or self._evaluator.losses:
            return self._pooled
        # The remote islands' timing is not updated after a return to pooled evaluations, so that return is final.
        seconds = self._islands.seconds_per_row or self._evaluator.seconds_per_row
        return self._islands if seconds is not None and seconds < self._pooled_from() else self._pooled

    def close(self) -> None:
        self._pool.close()

    def _must_stop(self) -> bool:
        return self._assignment.books.stopped() or self._assignment.budget.seconds_left <= 0

    def _pooled_from(self) -> float:
        """Return the seconds per evaluation from which pooled evaluations are better than islands in the workers."""
        size = self._pool.size
        budget = self._assignment.budget
        seconds = min(ALWAYS_POOLED, max(SHORTEST_POOLED, POOLED_SECONDS_PER_WORKER * size))
        if not isinstance(budget, CountBudget):
            # An engine with its own step may ask for one row at a time, which would leave a pool idle.
            return ALWAYS_POOLED if any(map(has_own_step, self._assignment.engines.values())) else seconds
        work = budget.epoch_work(EPOCH_EVALUATIONS * (size + len(self._assignment.engines)))
        return min(seconds, LONGEST_JOB_SECONDS * size / work)
