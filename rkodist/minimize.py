"""The entry points `minimize` and `maximize`."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, Concatenate, Literal, ParamSpec

from rkodist.campaign.admissible import admissible_records, admissible_starts
from rkodist.campaign.advising import advising, checked_advisers
from rkodist.campaign.callbacks import ProgressLines, Summary, UserCallback, Warnings
from rkodist.campaign.function_check import FunctionCheck
from rkodist.campaign.known import Known, KnownPoints, known_records
from rkodist.campaign.manifest import MINIMIZE, open_manifest
from rkodist.campaign.opening import log_best, new_ledger, restore_ledger
from rkodist.campaign.outputs import result_of
from rkodist.campaign.participants import participants_of
from rkodist.campaign.settings import Settings, refuse_for_fronts
from rkodist.checks import check_number, check_optional_count, check_optional_seconds
from rkodist.compiled.timing import compiling_seconds
from rkodist.errors import InputError, RunError, warn
from rkodist.result import CostError, Result
from rkodist.search.advisers.advice import Adviser
from rkodist.search.budget import Limits
from rkodist.search.driver import Driver
from rkodist.search.engines import warm_up
from rkodist.search.engines.protocol import Engine
from rkodist.search.evaluation.calling import Failure
from rkodist.search.evaluation.function import FunctionProblem, Score
from rkodist.search.evaluation.seen import CAPACITY
from rkodist.search.incumbent import BestPoint
from rkodist.search.ledger import Ledger
from rkodist.search.loop import IslandSearch, Participant
from rkodist.search.migration import Migration
from rkodist.search.problem import Problem
from rkodist.space import Space
from rkodist_cluster.backend import function_backend
from rkodist_cluster.pool_settings import Pool
from rkodist_cluster.resources import check_placement, ray_connection

Options = ParamSpec("Options")
Optimizer = Callable[Concatenate[Callable[..., Any] | Problem, Options], Result]

DEFAULT_SECONDS = 10.0
COMPILING = "rkodist is compiling its kernels. This happens once, and is not counted in the time."


def minimize(
    cost: Callable[..., Any] | Problem,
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
    on_error: Literal["raise", "infeasible"] = "raise",
    callback: Callable[[Result], bool | None] | None = None,
    progress: bool = False,
    timeout: float | None = None,
    advisers: Iterable[Adviser] | None = None,
    constraints: Callable[..., Any] | None = None,
    noisy: bool = False,
    space: Space | int | None = None,
    known: Known | None = None,
    fill: Mapping[str, Any] | None = None,
    keep_trials: int | None = None,
    cheap_constraints: Callable[..., Any] | None = None,
    objectives: int = 1,
) -> Result:
    """Find the values of a `Space`, or keys in ``[0, 1)``, that have a low cost.

    Parameters
    ----------
    cost
        A function of a dict of values by name, or without a space, of a key vector. Or a `Problem`.
        It returns a number or an `Outcome`. If it requires a parameter ``seed``, it gets one.
    n_keys, space
        A `Space`, or the length of a key vector, under either name. A `Problem` has its own.
    batched
        Whether `cost` takes many points at once and returns a cost for each, which is far quicker. It then
        gets a ``(batch, n_keys)`` array, or a dict of arrays with an entry for each point.
    time_limit, max_evaluations, epochs
        The run stops at the first that is reached. With none of them it takes 10 s. Without a time
        limit, the same seed gives the same result.
    target, stall_limit
        Stop sooner: at this cost, or after this many seconds without a better one.
    seed
        The seed of all random numbers in the search.
    engines
        Names from ``sa``, ``cma``, ``brkga``, ``pso``, ``ils``, ``relink`` and ``model``, or `Engine` objects.
        Default: ``model`` first where evaluations are slow or few. Then ``sa``, ``cma`` where keys may stand for
        numbers, and ``brkga`` unless the evaluations are few.
    islands
        Default: enough for the engine that is ahead to use every worker.
    workers, address
        More than one worker starts a private Ray, unless this process has a session or `address`
        names a cluster. None takes every core, and has a cluster that autoscales grow to its limit.
    start
        A dict of values or a list of them, keys or rows of keys, or a solution for the problem's ``encode``.
        The result is never worse.
    run_dir
        A folder for checkpoints and evaluations. A call with the same folder goes on with that run, for a further
        budget, and with its `engines`, `islands` and `migration` unless it gives others.
    migration
        How islands exchange elites, and when a stalled one restarts.
    pool
        Evaluate in a `Pool` of processes. With several workers, a slow function gets one automatically.
    on_error
        With ``"infeasible"``, a point on which `cost` raises, returns None, crashes or times out ranks last, and
        the run continues.
    callback
        Gets the result so far after each epoch, and stops the run by returning true.
    progress
        Print a line now and then on standard error.
    timeout
        The seconds that one call of `cost` may take. It then runs in another process, even with one worker.
    advisers
        Solvers that run beside the islands, each in a process of its own. See `Adviser` and `CpSat`.
    constraints
        A function that takes what `cost` takes, and returns a number, an array or a dict. A point is feasible where
        none is above 0. A feasible point beats any other, and a lower sum of those above 0 beats a higher one.
    cheap_constraints
        Like `constraints`, for rules that are quick to check. A point that breaks one is never evaluated or counted.
    objectives
        How many costs the function returns. With several, ``result.front`` holds the best trade-offs.
    noisy
        The same point may cost something else next time. Leaders are then evaluated again and chosen by their
        mean, and the result's cost is an estimate with a standard error. The k-th evaluation of every point gets
        the same ``seed``.
    known
        Evaluations to build on: pairs of a solution and its cost or `Outcome`, or the folder of an earlier run.
        They are not evaluated again or counted. Those outside the space are left out, with a warning.
    fill
        The value that the known points had in each variable that they lack.
    keep_trials
        How many evaluations of under a millisecond go into ``result.trials``. Beyond them, only those that improve
        on the best or estimate a noisy result's cost do. Default: 100,000, or as many as fit in 100 MB. Slower
        ones are always kept.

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
    if space is not None and n_keys is not None:
        raise InputError("Both n_keys and space are given, which are two names for one thing. Leave one out.")
    problem = FunctionProblem(
        cost,
        n_keys if space is None else space,
        batched,
        on_error,
        constraints,
        noisy,
        cheap_constraints,
        objectives,
    )
    refuse_for_fronts(
        problem,
        target=target,
        stall_limit=stall_limit,
        engines=engines,
        migration=migration,
        advisers=advisers,
    )
    starts = problem.start_keys(start)
    limits = _limits(time_limit, epochs, max_evaluations, target, stall_limit, problem.sign)
    check_placement(workers, islands, seed, address)
    _check_others(pool, callback, timeout, keep_trials)
    settings = Settings.of(engines, islands, migration)
    named_advisers = checked_advisers(advisers)
    known_points = admissible_records(problem, known_records(known, fill, problem, warn), warn)
    began += compiling_seconds(warm_up, lambda: print(COMPILING, file=sys.stderr))
    starts = admissible_starts(problem, starts, int(seed), warn)

    ledger = new_ledger(problem, keep_trials, pool.cache_size if pool else CAPACITY)
    driver = Driver(limits, [Warnings(problem), *([ProgressLines(problem)] if progress else [])], began)
    result_so_far = partial(_result, driver, problem)
    try:
        with driver:
            participants: list[Participant] = []
            if run_dir is None:
                driver.open(ledger, int(seed))
            else:
                settings, check = _open_folder(driver, ledger, problem, run_dir, settings, int(seed))
                participants.append(check)
            setup = settings.setup(problem, limits)
            if callback is not None:
                UserCallback(callback, result_so_far).join(driver)
            connection = driver.keep_open(ray_connection(workers, address, driver.note, pool))
            participants += [] if known_points is None else [KnownPoints(known_points)]
            participants += participants_of(ledger)
            participants += driver.keep_open(advising(driver, named_advisers, problem, connection))
            search = IslandSearch(driver, problem, setup, participants)
            stop_reason = search.run(function_backend(connection, workers, pool, timeout), starts)
            log_best(ledger)
            driver.finish(stop_reason)
    except (InputError, RunError, KeyboardInterrupt) as error:
        is_second_ctrl_c = isinstance(error, KeyboardInterrupt) and driver.interrupted()
        result = result_so_far("interrupted" if is_second_ctrl_c else "failed")
        if result and is_second_ctrl_c:
            return result
        error.result = result  # type: ignore[union-attr]
        raise
    return _result_or_error(driver, search.failure, result_so_far(stop_reason))


def _typed_as(_: Optimizer[Options]) -> Callable[[Callable[..., Result]], Optimizer[Options]]:
    """Return a decorator that gives a function the same options as this one, for type checkers."""
    return lambda function: function


@_typed_as(minimize)
def maximize(score: Callable[..., Any] | Problem, *arguments: Any, **options: Any) -> Result:
    """Find the values of a `Space`, or keys in ``[0, 1)``, that have a high score.

    Parameters
    ----------
    score
        As the ``cost`` of `minimize`, except that higher is better.
    *arguments, **options
        Those of `minimize`. A ``target`` and the figures in ``known`` are scores.

    Returns
    -------
    Result
        Its ``cost``, and the costs in its ``trials`` and ``history``, are the scores themselves.

    Examples
    --------
    >>> from rkodist import Integer, Space
    >>> maximize(lambda values: values["docks"] * (10 - values["docks"]), Space(docks=Integer(1, 9))).cost
    25.0
    """
    return minimize(Score(score), *arguments, **options)  # type: ignore[arg-type]


def _limits(
    time_limit: float | None,
    epochs: int | None,
    max_evaluations: int | None,
    target: float | None,
    stall_limit: float | None,
    sign: float,
) -> Limits:
    if time_limit is None and max_evaluations is None and epochs is None:
        time_limit = DEFAULT_SECONDS
    if target is not None:
        check_number("target", target)
    return Limits(time_limit, epochs, max_evaluations, None if target is None else sign * target, stall_limit)


def _check_others(pool: object, callback: object, timeout: object, keep_trials: object) -> None:
    if pool is not None and not isinstance(pool, Pool):
        raise InputError(f"pool is {pool!r}. Give a rkodist.Pool.")
    if callback is not None and not callable(callback):
        raise InputError(f"callback is {callback!r:.60}. Give a function that takes the result so far.")
    check_optional_seconds("timeout", timeout)
    check_optional_count("keep_trials", keep_trials, least=0)


def _open_folder(
    driver: Driver,
    ledger: Ledger,
    problem: FunctionProblem,
    path: str | os.PathLike[str],
    given: Settings,
    seed: int,
) -> tuple[Settings, FunctionCheck]:
    """Lock the run folder and start the driver on it. Return the run's settings and its `FunctionCheck`."""
    from rkodist.storage.folder import RunFolder  # Parquet is slow to import

    folder = RunFolder(path)
    driver.keep_open(folder.claimed())
    stored = open_manifest(folder, MINIMIZE, problem, {}).get("settings", {})
    driver.start(ledger, restore_ledger(ledger, problem, folder, seed, driver.note), folder)
    facts = {
        "settings": stored | given.as_json(),
        "noisy": problem.is_noisy,
        "takes_seed": problem.takes_seed,
    }
    driver.callbacks.append(Summary(folder, problem, facts))
    assert isinstance(ledger.incumbent, BestPoint)
    return given.over(stored, driver.note), FunctionCheck(folder.path, ledger.incumbent, problem.sign)


def _result(driver: Driver, problem: FunctionProblem, stop_reason: str | None = None) -> Result | None:
    """Return the result so far, or None until a cost has been finite."""
    if not driver.has_started:
        return None
    result = result_of(driver.ledger, problem, driver.budget.total_seconds, stop_reason)
    return None if result.solution is None else result


def _result_or_error(driver: Driver, failure: Failure | None, result: Result | None) -> Result:
    """Return the result of a run that has ended, or raise the error that explains why it failed or found nothing."""
    if failure:
        lines = (
            [failure.text] if failure.is_input_error else ["The search stopped on an error.", failure.text]
        )
        if failure.keys is not None:
            lines += ["It was given these keys, which are in error.keys:", repr(failure.keys)]
        if result:
            lines.append(f"The best cost until then, {result.cost}, is in error.result.")
        error = (InputError if failure.is_input_error else CostError)("\n".join(lines))
        error.keys = failure.keys
        error.result = result
        raise error from failure.cause
    if result:
        if not result.feasible:
            driver.note(
                "No feasible point was found. The result is the one that comes closest, "
                f"with a violation of {result.violation:.6g}."
            )
        return result
    totals = driver.ledger.totals
    if driver.interrupted():
        raise KeyboardInterrupt
    if not totals.evaluations:
        raise RunError(
            "No evaluation ended within the time limit. Raise it, or if the function can hang, give a shorter timeout."
        )
    raise RunError(
        f"No cost was finite: of {totals.evaluations} evaluations, {totals.not_finite} gave NaN or infinity "
        f"and {totals.errors} failed. Return a finite penalty that falls toward feasibility, or give a start."
        + "".join(f" One error was {error}" for error in list(driver.ledger.first_errors.values())[:1])
    )
