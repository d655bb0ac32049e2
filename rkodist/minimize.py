"""`minimize`."""

import os
import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from rkodist.advisers import advising, checked_advisers
from rkodist.callbacks import ProgressLines, StoredRun, UserCallback, Warnings
from rkodist.checks import check_optional_seconds
from rkodist.compiled.timing import compiling_seconds
from rkodist.errors import InputError, RunError
from rkodist.result import CostError, Result, result_of
from rkodist.search.advice import Adviser
from rkodist.search.allocation import Setup
from rkodist.search.budget import Limits
from rkodist.search.callback import Callback
from rkodist.search.driver import Driver
from rkodist.search.engines import choose_engines, default_engines
from rkodist.search.engines.neighborhood import warm_up
from rkodist.search.engines.protocol import Engine
from rkodist.search.function import FunctionProblem
from rkodist.search.function_run import start_run
from rkodist.search.island import Failure
from rkodist.search.island_search import IslandSearch
from rkodist.search.migration import Migration
from rkodist.search.problem import Problem
from rkodist.space import Space
from rkodist_cluster.backend import function_backend
from rkodist_cluster.pool_settings import Pool
from rkodist_cluster.resources import check_placement, ray_connection

DEFAULT_SECONDS = 10.0
COMPILING = "rkodist is compiling its kernels. This happens once, and is not counted in the time."


def minimize(
    cost: Callable[[Any], Any] | Problem,
    n_keys: int | Space | None = None,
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
    timeout: float | None = None,
    advisers: Iterable[Adviser] | None = None,
    constraints: Callable[[Any], Any] | None = None,
    noisy: bool = False,
) -> Result:
    """Find the values of a `Space`, or keys in ``[0, 1)``, that have a low cost.

    Parameters
    ----------
    cost
        A function of a dict of values by name, or without a space, of a key vector. Or a `Problem`.
    n_keys
        A `Space`, or the length of a key vector. A `Problem` has its own.
    batched
        Whether `cost` takes many points at once and returns a cost for each, which is far quicker. It then
        gets a ``(batch, n_keys)`` array, or a dict of arrays with an entry for each point.
    time_limit, max_evaluations, epochs
        The run stops at the first that is reached. With none of them it takes 10 s. Without a time
        limit, the same seed gives the same result.
    target, stall_limit
        Stop sooner: at this cost, or after this many seconds without a better one.
    seed
        Of all random numbers in the search.
    engines
        Names from ``sa``, ``cma``, ``brkga``, ``pso``, ``ils`` and ``relink``, or `Engine` objects. Default: ``sa``,
        ``cma`` where keys may stand for numbers, and ``brkga`` unless the evaluations are few.
    islands
        Default: enough for the engine that is ahead to use every worker.
    workers, address
        More than one worker starts a private Ray, unless this process has a session or `address`
        names a cluster. None takes every core.
    start
        A dict of values or a list of them, keys or rows of keys, or a solution for the problem's ``encode``.
        The result is never worse.
    run_dir
        A folder for checkpoints. A call with the same folder goes on with that run, for a further budget.
    migration
        How islands exchange elites, and when a stalled one restarts.
    pool
        Evaluate in a `Pool` of processes. With several workers, a slow function gets one unasked.
    on_error
        ``"infeasible"`` ranks keys last on which `cost` raises, returns None, crashes or times out, and goes on.
    callback
        Gets the result so far after each epoch, and stops the run by returning true.
    progress
        Print a line now and then on standard error.
    timeout
        The seconds that one call of `cost` may take. It then runs in another process, even with one worker.
    advisers
        Solvers that run beside the islands, each in a process of its own. See `Adviser` and `CpSat`.
    constraints
        A function that takes what `cost` takes, and returns a number or an array. A point is feasible where
        none is above 0. A feasible point beats any other, and a lower sum of those above 0 beats a higher one.
    noisy
        The same point may cost something else next time. Leaders are then evaluated again and chosen by their
        mean, and the result's cost is an estimate with a standard error.

    Returns
    -------
    Result
        The best solution, its keys and its cost. Ctrl-C also returns the best so far.

    Raises
    ------
    InputError
        An argument cannot be used, or `cost` returns the wrong shape.
    CostError
        `cost` raised, crashed or timed out. The error holds the traceback, the keys and the best result until then.
    RunError
        No cost was finite, or the workers or the disk failed.

    Examples
    --------
    Order five numbers so that neighbors are close, and pick the cheaper mode:

    >>> from rkodist import Choice, Permutation, Space
    >>> space = Space(order=Permutation(5), mode=Choice(["air", "road"]))
    >>> def cost(values):
    ...     order = values["order"]
    ...     return abs(order[1:] - order[:-1]).sum() + {"air": 3, "road": 1}[values["mode"]]
    >>> result = minimize(cost, space, max_evaluations=1000)
    >>> result.cost, result.solution["mode"]
    (5.0, 'road')

    With a decoder of your own, give the number of keys:

    >>> result = minimize(lambda keys: abs(keys.argsort() - [2, 0, 1]).sum(), 3, max_evaluations=200)
    >>> result.keys.argsort()
    array([2, 0, 1])
    """
    began = time.monotonic()
    problem = FunctionProblem(cost, n_keys, batched, on_error, constraints, noisy)
    starts = problem.start_keys(start)
    if time_limit is None and max_evaluations is None and epochs is None:
        time_limit = DEFAULT_SECONDS
    limits = Limits(time_limit, epochs, max_evaluations, target, stall_limit)
    check_placement(workers, islands, seed, address)
    _check_others(migration, pool, callback, timeout)
    named_advisers = checked_advisers(advisers)
    if engines is None:
        # A run in epochs must not depend on where it is stopped.
        engines = default_engines(problem, None if epochs else max_evaluations)
    setup = Setup(choose_engines(engines), islands, migration or Migration())
    callbacks: list[Callback] = [Warnings(), *([ProgressLines()] if progress else [])]
    began += compiling_seconds(warm_up, lambda: print(COMPILING, file=sys.stderr))

    driver = Driver(limits, callbacks, began)
    result_so_far = partial(result_of, driver, problem, setup.engines)
    if callback is not None:
        driver.callbacks.append(UserCallback(callback, result_so_far))
    try:
        with driver:
            folder = None if run_dir is None else StoredRun.open(driver, run_dir, problem)
            start_run(driver, problem, int(seed), folder)
            connection = driver.keep_open(ray_connection(workers, address, pool))
            driver.keep_open(advising(driver, named_advisers, problem, connection))
            search = IslandSearch(driver, problem, setup)
            stop_reason = search.run(function_backend(connection, workers, pool, timeout), starts)
            driver.finish(stop_reason)
    except (InputError, RunError, KeyboardInterrupt) as error:
        is_second_ctrl_c = isinstance(error, KeyboardInterrupt) and driver.interrupted()
        result = result_so_far("interrupted" if is_second_ctrl_c else "failed")
        if result and is_second_ctrl_c:
            return result
        error.result = result  # type: ignore[union-attr]
        raise
    return _result_or_error(driver, search.coordinator.failure, result_so_far(stop_reason))


def _check_others(migration: object, pool: object, callback: object, timeout: object) -> None:
    for name, value, kind in ("migration", migration, Migration), ("pool", pool, Pool):
        if value is not None and not isinstance(value, kind):
            raise InputError(f"{name} is {value!r}. Give a rkodist.{kind.__name__}.")
    if callback is not None and not callable(callback):
        raise InputError(f"callback is {callback!r:.60}. Give a function that takes the result so far.")
    check_optional_seconds("timeout", timeout)


def _result_or_error(driver: Driver, failure: Failure | None, result: Result | None) -> Result:
    if failure:
        lines = (
            [failure.text] if failure.is_input_error else ["The search stopped on an error.", failure.text]
        )
        if failure.keys is not None:
            lines += ["It was given these keys, which are in error.keys:", repr(failure.keys)]
        if result:
            lines.append(f"The best cost until then, {result.cost}, is in error.result.")
        error = (InputError if failure.is_input_error else CostError)("\n".join(lines))
        error.keys, error.result = failure.keys, result
        raise error from failure.cause
    if result:
        if not result.feasible:
            driver.note(
                "No feasible point was found. The result is the one that comes closest, "
                f"with a violation of {result.violation:.6g}."
            )
        return result
    totals = driver.state.totals
    if driver.interrupted():
        raise KeyboardInterrupt
    if not totals.evaluations:
        raise RunError(
            "No evaluation ended within the time limit. Raise it, or if the function can hang, give a shorter timeout."
        )
    raise RunError(
        f"No cost was finite: of {totals.evaluations} evaluations, {totals.not_finite} gave NaN or infinity "
        f"and {totals.errors} failed. Return a finite penalty that falls toward feasibility, or give a start."
    )
