"""The entry points `solve` and `resume`, and the outline of a run that both share."""

import math
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from rkodist.compiled.timing import compiling_seconds
from rkodist.errors import RunError
from rkodist.middlemile import comparison
from rkodist.middlemile.io.networks import Location
from rkodist.middlemile.kernel.layout import COST
from rkodist.middlemile.kernel.single_trucks import savings, try_trucks
from rkodist.middlemile.model.coverage import BPS
from rkodist.middlemile.model.groups import volume_groups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.side_constraints import SideConstraints
from rkodist.middlemile.solver.arguments import Arguments, resume_arguments, solve_arguments
from rkodist.middlemile.solver.changes import seconds_for_caps, what_changes_buy
from rkodist.middlemile.solver.first_plan import with_first_plan
from rkodist.middlemile.solver.incumbent import BestPlan, KnownDemand, Scorer
from rkodist.middlemile.solver.methods import METHODS
from rkodist.middlemile.solver.options import Options
from rkodist.middlemile.solver.outputs import Outputs
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.middlemile.solver.run_input import (
    Input,
    store_input,
    store_settings,
)
from rkodist.middlemile.solver.solution import Solution
from rkodist.search.driver import Callback, Driver
from rkodist.search.engines import genetic
from rkodist.search.ledger import Ledger
from rkodist_cluster.ray.connection import Connection
from rkodist_cluster.resources import ray_connection

COMPILING = (
    "Compiling the kernels. This happens once, takes about half a minute, and is not counted in the time."
)


def solve(network: Network | Location, time_limit: float | str | None = None, **options: Any) -> Solution:
    """Find a feasible plan with a high objective.

    Parameters
    ----------
    network
        From `read_network`, or its path.
    time_limit
        Seconds, or text such as ``"10m"``. The default is 60 s, and none when `epochs` is given.
    **options
        Those of ``rkodist solve``, with underscores: ``out``, ``force``, ``method``, ``epochs``,
        ``target``, ``stall_limit``, ``seed``, ``workers``, ``islands``, ``engines``, ``address``,
        ``weights``, ``max_waves``, ``start`` (a plan's path), ``max_changes``, ``min_gain``,
        ``max_trucks``, ``max_cost``, ``service_level``, ``serve_all``, ``transit_times`` (a table's path),
        ``evaluator``, ``max_queries`` and ``config``, and also ``migration``, ``pool``
        and the keyword options of `read_network`.

    Returns
    -------
    Solution
        The best plan, and its figures.

    Raises
    ------
    InputError
        An option or a file cannot be used.
    RunError
        The run failed. With ``out``, the best plan until then is on disk.

    Examples
    --------
    On the network that ``rkodist generate mine`` writes. One epoch is quick; a good plan takes a minute or more.

    >>> solution = solve("mine", epochs=1, workers=1, start="mine/current_plan.csv", max_changes=5)
    >>> solution.feasible, solution.objective > solution.summary["start"]["objective"]
    (True, True)
    >>> origin, destination, departure = solution.plan[0]
    >>> solution.write_plan("better.csv")
    """
    began = time.monotonic()
    display = Callback()
    return run_solver(
        solve_arguments(network, {"time_limit": time_limit, **options}, display.on_note), display, began
    )


def resume(run: Location, time_limit: float | str | None = None, **options: Any) -> Solution:
    """Go on with the run in a folder, for a further budget.

    Parameters
    ----------
    run
        The folder that `solve` wrote as ``out``.
    time_limit
        Further time, written as for `solve` and with the same default.
    **options
        ``epochs``, ``target``, ``stall_limit``, ``workers`` and ``address``, and for the rest of the run
        other ``engines``, ``islands`` or ``max_queries``. An ``evaluator`` or ``engines`` of your own that were
        given as objects have to be given again. All else is the run's own.

    Returns
    -------
    Solution
        The best plan of the whole run.

    Raises
    ------
    InputError
        The folder holds no solve, its network or transit times have changed, or an option cannot be used.
    RunError
        The run failed. The best plan until then is on disk.
    """
    began = time.monotonic()
    return run_solver(resume_arguments(run, {"time_limit": time_limit, **options}), Callback(), began)


def run_solver(arguments: Arguments, display: Callback, began: float) -> Solution:
    """Run a new or resumed solve, write its outputs, and return its solution.

    `began` is the `time.monotonic` from which the time limit counts.
    """
    given, options, folder, resuming, notes = arguments
    problem = _problem(given, options)
    began += compiling_seconds(lambda: _warm_up(problem), lambda: display.on_note(COMPILING))
    driver = Driver(options.limits, [display], began)
    for text in notes:
        driver.note(text)
    problem = with_first_plan(problem, (lambda _: None) if resuming else driver.note)
    with driver:
        connection = driver.keep_open(_connection(options, driver.note))
        best = BestPlan(problem, _scorer(driver, problem, options, connection, display))
        if folder:
            driver.keep_open(folder.claimed())
            store_settings(folder, options) if resuming else store_input(folder, given, options)
        outputs = Outputs(best, options, folder, given.added)
        driver.callbacks.append(outputs)
        driver.open(Ledger(best), options.seed, folder)
        best.start(driver, folder, resuming)
        outputs.score_start(driver)
        driver.save()

        with driver.budget.reserving(outputs.closing_seconds):
            with driver.budget.reserving(seconds_for_caps(driver, best)):
                stop_reason = driver.stop_reason() or METHODS[options.method](
                    driver, best, options, connection
                )
            if best.verdict is None and not best.offer(best.plan):
                raise RunError(
                    "The queries ran out before a plan was scored. Resume with a higher --max-queries."
                )
            has_caps_to_try = problem.constraints.start is not None and not driver.interrupted()
            capped = what_changes_buy(driver, best) if has_caps_to_try else []
        outputs.compare_with_start(driver, capped)
        for warning in best.verdict.warnings[len(problem.network.warnings) :] if best.verdict else ():
            display.on_note(warning)
        driver.finish(stop_reason)
        outputs.write_report(driver, stop_reason)
    return outputs.solution(driver, stop_reason)


def _problem(given: Input, options: Options) -> MiddleMile:
    """Return the problem to search. With a black box, path volumes stand in for the unknown demand."""
    network = given.network.with_max_waves(options.max_waves).with_service_level(options.service_level)
    constraints = SideConstraints(
        given.start,
        given.pinned,
        options.max_changes,
        options.serve_all,
        max_trucks=options.max_trucks,
        max_cost=options.max_cost,
        min_gain=(options.min_gain or 0) / BPS,
    )
    if options.evaluator is None:
        return MiddleMile.of(network, options.weights, constraints)
    return MiddleMile(network, volume_groups(network), network.open_slots, options.weights, constraints)


def _connection(options: Options, note: Callable[[str], None]) -> AbstractContextManager[Connection | None]:
    """Return a context that gives the connection to Ray, or None if the run does without it."""
    # A black box needs its pool however short the run, and a run in epochs must not depend on the clock.
    can_run_alone = options.evaluator is None and options.epochs is None
    seconds = (can_run_alone and options.limits.time_limit) or math.inf
    return ray_connection(options.workers, options.address, note, options.pool, seconds)


def _warm_up(problem: MiddleMile) -> None:
    """Compile or load the kernels that the run needs, so that this does not count against its time."""
    problem.warm_up()
    genetic.warm_up()
    try_trucks(problem.state, np.zeros(0, int), 0, 0.0)
    savings(problem.state, COST, np.zeros(0, int))
    if problem.constraints.start is not None:
        comparison.warm_up(problem.state)


def _scorer(
    driver: Driver, problem: MiddleMile, options: Options, connection: Connection | None, display: Callback
) -> Scorer:
    """Return what scores the plans: the network's own demand, or the user's black box."""
    if options.evaluator is None:
        return KnownDemand(problem)
    from rkodist.middlemile.surrogate.scorer import open_scorer  # SciPy is slow to import

    display.on_note("Loading the evaluator.")
    return driver.keep_open(open_scorer(problem.network, options, connection, driver.interrupted))
