"""`solve` and `resume`."""

import os
import time
from contextlib import ExitStack, nullcontext, suppress
from typing import Any

import numpy as np

from rkodist.errors import InputError, RunError
from rkodist.launch import compiling_seconds, ray_connection
from rkodist.middlemile.network import Network
from rkodist.middlemile.plan import Terms, empty_plan
from rkodist.middlemile.problem import MiddleMile
from rkodist.middlemile.rules import violations
from rkodist.middlemile.single_moves import try_trucks
from rkodist.middlemile.tables import read_network, read_pinned, read_plan
from rkodist.search.interrupts import caught_interrupts
from rkodist.search.state import SearchState
from rkodist.search.store.folder import RunFolder, Saved
from rkodist.solving.keeping import BestPlan, KnownDemand
from rkodist.solving.listening import Listener
from rkodist.solving.methods import METHODS
from rkodist.solving.options import OF_ONE_CALL, Options, options_from, read_config
from rkodist.solving.run import PLAN, Run
from rkodist.solving.solution import Solution
from rkodist.solving.starting import with_first_plan
from rkodist.solving.storing import Input, check_unchanged, load_input, store_input

Location = str | os.PathLike[str]

COMPILING = (
    "Compiling the kernels. This happens once, takes about half a minute, and is not counted in the time."
)
CLOSING_SECONDS = 0.3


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
        ``weights``, ``max_waves``, ``start`` (a plan's path), ``max_changes``, ``serve_all``,
        ``evaluator``, ``max_queries`` and ``config``, and also ``migration`` and ``pool``.

    Raises
    ------
    InputError
        An option or a file cannot be used.
    RunError
        The run failed. With ``out``, the best plan until then is on disk.
    """
    return start_run(network, {"time_limit": time_limit, **options}, Listener(), time.monotonic())


def resume(run: Location, time_limit: float | str | None = None, **options: Any) -> Solution:
    """Go on with the run in a folder, for a further budget.

    It takes ``epochs``, ``target``, ``stall_limit``, ``workers`` and ``address``. All else is the run's own.
    """
    return resume_run(run, {"time_limit": time_limit, **options}, Listener(), time.monotonic())


def start_run(
    network: Network | Location, settings: dict[str, Any], listener: Listener, began: float
) -> Solution:
    settings = {name: value for name, value in settings.items() if value is not None}
    if "config" in settings:
        settings = read_config(settings.pop("config")) | settings
    out, force, start = (settings.pop(name, None) for name in ("out", "force", "start"))
    options = options_from(settings)
    if options.max_changes is not None and start is None:
        raise InputError("--max-changes counts changes to a starting plan. Give one with --start.")
    given = _read_input(network, start)
    for warning in given.network.warnings:
        listener.note(warning)
    folder = None if out is None else RunFolder(out)
    if folder:
        folder.check_free(force)
    return _run(given, options, folder, listener, began, resuming=False)


def resume_run(path: Location, settings: dict[str, Any], listener: Listener, began: float) -> Solution:
    settings = {name: value for name, value in settings.items() if value is not None}
    for name in settings.keys() - OF_ONE_CALL:
        raise InputError(f"A resumed run cannot take {name!r}. It takes {', '.join(OF_ONE_CALL)}.")
    folder = RunFolder(path)
    given, lasting = load_input(folder)
    check_unchanged(folder, given.network)
    return _run(given, options_from(lasting | settings), folder, listener, began, resuming=True)


def _read_input(network: Network | Location, start: Location | None) -> Input:
    network = network if isinstance(network, Network) else read_network(network)
    if start is None:
        return Input(network)
    pinned = read_pinned(start, network)
    return Input(network, read_plan(start, network), pinned if pinned.any() else None)


def _run(
    given: Input, options: Options, folder: RunFolder | None, listener: Listener, began: float, resuming: bool
) -> Solution:
    terms = Terms(given.start, given.pinned, options.max_changes, options.serve_all)
    problem = MiddleMile.of(given.network.with_max_waves(options.max_waves), options.weights, terms)
    began += compiling_seconds(lambda: _warm_up(problem), lambda: listener.note(COMPILING))
    notes: list[str] = []
    problem = with_first_plan(problem, (lambda _: None) if resuming else notes.append)
    with ExitStack() as stack:
        interrupted = stack.enter_context(caught_interrupts())
        connection = stack.enter_context(ray_connection(options.workers, options.address))
        stack.enter_context(folder.claimed() if folder else nullcontext())
        saved = folder.load(notes.append) if folder and resuming else None
        state, extras = saved or Saved(SearchState(options.seed), {})
        best = BestPlan(problem, KnownDemand(problem))
        run = Run(options, best, state, folder, listener, connection, interrupted, began, extras)
        run.kept_back = CLOSING_SECONDS
        for text in notes:
            run.note(text)
        if folder and not resuming:
            store_input(folder, given, options)
        _take_up_plans(run, resuming)
        stop_reason = _apply_method(run)
    assert best.verdict is not None
    return Solution(
        **vars(best.verdict),
        seconds=run.seconds,
        stop_reason=stop_reason,
        summary=run.summary(stop_reason),
        history=tuple(state.history),
        _network=problem.network,
        _plan=best.plan,
    )


def _warm_up(problem: MiddleMile) -> None:
    problem.warm_up()
    try_trucks(problem.board, np.zeros(0, int), 0, 0.0)


def _take_up_plans(run: Run, resuming: bool) -> None:
    """Begin with the best plan there is. After a damaged checkpoint, that may be the one in plan.csv."""
    best, network = run.best, run.problem.network
    first = best.plan
    if "plan" in run.extras:
        stored = empty_plan(network)
        stored.flat[run.extras["plan"]] = True
        best.bound = min(best.bound, float(run.extras["bound"]))
        best.offer_as_it_is(stored)
    else:
        best.offer(first)
    if resuming and run.folder:
        with suppress(InputError):
            if not violations(network, written := read_plan(run.folder.path / PLAN, network)):
                best.offer_as_it_is(written)


def _apply_method(run: Run) -> str:
    try:
        run.save()
        stop_reason = run.reason_to_stop() or METHODS[run.options.method](run)
    except (RunError, KeyboardInterrupt) as error:
        with suppress(RunError):
            run.save("failed" if isinstance(error, RunError) else "interrupted")
        raise
    run.save(stop_reason)
    return stop_reason
