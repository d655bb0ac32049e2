"""`minimize`."""

import os
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from rkodist.errors import InputError, RunError
from rkodist.launch import check_placement, compiling_seconds, open_workers, ray_connection
from rkodist.minimizing.function import UsersProblem
from rkodist.minimizing.pooling import is_slow, pooled_problem
from rkodist.minimizing.result import CostError, Result, result_of
from rkodist.minimizing.watching import calling, printing
from rkodist.search.budget import Budget
from rkodist.search.coordinator import Coordinator
from rkodist.search.engines import BUILT_IN, choose_engines
from rkodist.search.engines.neighborhood import warm_up
from rkodist.search.engines.protocol import Engine
from rkodist.search.interrupts import caught_interrupts
from rkodist.search.island import Failure
from rkodist.search.migration import Migration
from rkodist.search.problem import Problem
from rkodist.search.staffing import Setup
from rkodist.search.state import SearchState
from rkodist.search.workers import ThisProcess
from rkodist_cluster.pool_settings import Pool

DEFAULT_SECONDS = 10.0
COMPILING = "rkodist is compiling its kernels. This happens once, and is not counted in the time."


def minimize(
    cost: Callable[[np.ndarray], Any] | Problem,
    n_keys: int | None = None,
    batched: bool = False,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    target: float | None = None,
    seed: int = 1,
    engines: str | Engine | Iterable[str | Engine] | None = None,
    islands: int | None = None,
    workers: int | None = 1,
    address: str | None = None,
    start: Any = None,
    run_dir: str | os.PathLike[str] | None = None,
    *,
    epochs: int | None = None,
    stall_limit: float | None = None,
    migration: Migration | None = None,
    pool: Pool | None = None,
    on_error: str = "raise",
    callback: Callable[[Result], bool | None] | None = None,
    progress: bool = False,
) -> Result:
    """Find keys in ``[0, 1)`` with a low cost.

    Parameters
    ----------
    cost
        A function of one key vector, or of a ``(batch, n_keys)`` array if `batched`, or a `Problem`.
    n_keys
        The length of a key vector. A `Problem` has its own.
    batched
        Whether `cost` takes many key vectors at once and returns a cost for each, which is far quicker.
    time_limit, max_evaluations, epochs
        The run stops at the first that is reached. With none of them it takes 10 s. Without a time
        limit, the same seed gives the same result.
    target, stall_limit
        Stop sooner: at this cost, or after this many seconds without a better one.
    seed
        Of all random numbers in the search.
    engines
        Names from ``sa``, ``brkga``, ``pso``, ``ils`` and ``relink``, or `Engine` objects. Default: all five.
    islands
        Default: enough for the engine that is ahead to use every worker.
    workers, address
        More than one worker starts a private Ray, unless this process has a session or `address`
        names a cluster. None takes every core.
    start
        Keys, rows of keys, or a solution for the problem's ``encode``. The result is never worse.
    run_dir
        A folder for checkpoints. A call with the same folder goes on with that run, for a further budget.
    migration
        How islands exchange elites, and when a stalled one restarts.
    pool
        Evaluate in a `Pool` of processes. With several workers and a time limit, a function that
        takes over 50 ms for one key vector gets one unasked.
    on_error
        ``"infeasible"`` ranks keys on which `cost` raises last, and goes on.
    callback
        Gets the result so far after each epoch, and stops the run by returning true.
    progress
        Print a line now and then on standard error.

    Returns
    -------
    Result
        The best keys and their cost. Ctrl-C also returns the best so far.

    Raises
    ------
    InputError
        An argument cannot be used, or `cost` returns the wrong shape.
    CostError
        `cost` raised. The error holds the traceback, the keys and the best result until then.
    RunError
        No cost was finite, or the workers or the disk failed.
    """
    began = time.monotonic()
    problem = UsersProblem(cost, n_keys, batched, on_error)
    starts = problem.start_keys(start)
    if time_limit is None and max_evaluations is None and epochs is None:
        time_limit = DEFAULT_SECONDS
    budget = Budget(time_limit, epochs, max_evaluations, target, stall_limit)
    check_placement(workers, islands, seed, address)
    _check_type("migration", migration, Migration)
    _check_type("pool", pool, Pool)
    if callback is not None and not callable(callback):
        raise InputError(f"callback is {callback!r:.60}. Give a function that takes the result so far.")
    chosen = choose_engines(list(BUILT_IN) if engines is None else engines)
    setup = Setup(chosen, islands, migration or Migration())
    names = list(setup.engines)
    began += compiling_seconds(warm_up, lambda: print(COMPILING, file=sys.stderr))

    with ExitStack() as stack:
        interrupted = stack.enter_context(caught_interrupts())
        stored = None
        if run_dir is not None:
            from rkodist.minimizing.storing import stored_run  # Parquet is slow to import

            stored = stack.enter_context(stored_run(run_dir, problem.n_keys, int(seed)))
        state = stored.state if stored else SearchState(int(seed))
        connection = stack.enter_context(ray_connection(workers, address, pool))
        coordinator = Coordinator(problem, setup, state, budget, ThisProcess(problem, {}), began, interrupted)
        if callback is not None:
            coordinator.observers.append(calling(callback, names))
        if progress:
            coordinator.observers.append(printing())
        if stored:
            stored.check_same_function(coordinator)
            coordinator.observers.append(stored)
        try:
            coordinator.begin(starts)
            if pool or (connection and budget.by_clock and is_slow(problem, coordinator)):
                pooling = pooled_problem(problem, pool or Pool(), connection, workers, coordinator)
                pooled = stack.enter_context(pooling)
                coordinator.workers = ThisProcess(pooled, setup.engines, interrupted)
            else:
                opened = open_workers(problem, setup.engines, connection, workers, budget, interrupted)
                coordinator.workers = stack.enter_context(opened)
            stop_reason = coordinator.run()
        except BaseException as error:
            if stored:
                with suppress(RunError):
                    stored.save("interrupted" if isinstance(error, KeyboardInterrupt) else "failed")
            raise
        if stored:
            stored.save(stop_reason)
    return _finish(result_of(state, names, stop_reason), state, coordinator.ledger.failure)


def _check_type(name: str, value: object, kind: type) -> None:
    if value is not None and not isinstance(value, kind):
        raise InputError(f"{name} is {value!r}. Give a rkodist.{kind.__name__}.")


def _finish(result: Result | None, state: SearchState, failure: Failure | None) -> Result:
    if failure:
        lines = ["The search stopped on an error.", failure.text]
        if failure.keys is not None:
            lines += ["It was given these keys, which are in error.keys:", repr(failure.keys)]
        if result:
            lines.append(f"The best cost until then, {result.cost}, is in error.result.")
        raise CostError("\n".join(lines), failure.keys, result) from failure.cause
    if result is None:
        totals = state.totals
        raise RunError(
            f"No cost was finite: of {totals.evaluations} evaluations, {totals.not_finite} gave NaN or infinity "
            f"and {totals.errors} raised. Return a finite penalty that falls toward feasibility, or give a start."
        )
    return result
