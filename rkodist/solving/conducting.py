"""One call's course: prepare the problem, apply the method, and leave the files in order."""

from contextlib import ExitStack, suppress

import numpy as np

from rkodist.errors import InputError, RunError
from rkodist.launch import compiling_seconds, ray_connection
from rkodist.middlemile.io import read_plan
from rkodist.middlemile.model.groups import volume_groups
from rkodist.middlemile.model.plan import SideConstraints, changed_legs, empty_plan
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.model.verdict import judge
from rkodist.middlemile.problem import MiddleMile
from rkodist.middlemile.single_moves import try_trucks
from rkodist.search.interrupts import caught_interrupts
from rkodist.search.state import SearchState
from rkodist.solving.changes import seconds_for_caps, what_changes_buy, write_changes
from rkodist.solving.filenames import CHANGES, PLAN
from rkodist.solving.keeping import BestPlan, KnownDemand
from rkodist.solving.listening import Listener
from rkodist.solving.methods import METHODS
from rkodist.solving.options import Options
from rkodist.solving.run import Run
from rkodist.solving.solution import Solution
from rkodist.solving.starting import with_first_plan
from rkodist.solving.storing import Input, store_input, store_query_cap
from rkodist.storage.folder import RunFolder, Saved

COMPILING = (
    "Compiling the kernels. This happens once, takes about half a minute, and is not counted in the time."
)
CLOSING_SECONDS, CLOSING_SECONDS_A_LEG = 0.2, 1e-4


def conduct(
    given: Input, options: Options, folder: RunFolder | None, listener: Listener, began: float, resuming: bool
) -> Solution:
    problem = _problem(given, options)
    began += compiling_seconds(lambda: _warm_up(problem), lambda: listener.note(COMPILING))
    notes: list[str] = []
    problem = with_first_plan(problem, (lambda _: None) if resuming else notes.append)
    with ExitStack() as stack:
        interrupted = stack.enter_context(caught_interrupts())
        connection = stack.enter_context(ray_connection(options.workers, options.address, options.pool))
        black_box = None
        if options.evaluator is not None:
            from rkodist.solving.evaluating import open_scorer  # SciPy is slow to import

            listener.note("Loading the evaluator.")
            black_box = stack.enter_context(open_scorer(problem.network, options, connection, interrupted))
        saved = None
        if folder:
            stack.enter_context(folder.claimed())
            if resuming:
                store_query_cap(folder, options)
            else:
                store_input(folder, given, options)
            saved = folder.load(notes.append)
        state, extras = saved or Saved(SearchState(options.seed), {})
        best = BestPlan(problem, black_box or KnownDemand(problem))
        run = Run(options, best, state, folder, listener, connection, interrupted, began, extras)
        if black_box:
            black_box.attach(run)
        for text in notes:
            run.note(text)
        stop_reason = _see_through(run, resuming)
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


def _problem(given: Input, options: Options) -> MiddleMile:
    network = given.network.with_max_waves(options.max_waves)
    constraints = SideConstraints(given.start, given.pinned, options.max_changes, options.serve_all)
    if options.evaluator is None:
        return MiddleMile.of(network, options.weights, constraints)
    return MiddleMile(network, volume_groups(network), network.open_slots, options.weights, constraints)


def _warm_up(problem: MiddleMile) -> None:
    problem.warm_up()
    try_trucks(problem.state, np.zeros(0, int), 0, 0.0)


def _see_through(run: Run, resuming: bool) -> str:
    try:
        _take_up_plans(run, resuming)
        _compare_with_start(run)
        run.save()
        closing = _closing_seconds(run)
        run.kept_back = closing + seconds_for_caps(run)
        stop_reason = run.reason_to_stop() or METHODS[run.options.method](run)
        run.kept_back = closing
        if run.best.verdict is None and not run.best.offer(run.best.plan):
            raise RunError(
                "The queries ran out before a plan was scored. Resume with a higher --max-queries."
            )
        if run.problem.constraints.start is not None and not run.interrupted():
            run.facts["changes_would_buy"] = what_changes_buy(run)
    except (RunError, KeyboardInterrupt) as error:
        with suppress(RunError):
            run.save("failed" if isinstance(error, RunError) else "interrupted")
        raise
    run.save(stop_reason)
    if run.folder:
        _report(run, run.folder, stop_reason)
    return stop_reason


def _closing_seconds(run: Run) -> float:
    """What it takes to score the last plan, save it and write the report."""
    writing = CLOSING_SECONDS + CLOSING_SECONDS_A_LEG * run.problem.network.n_legs
    return writing + run.best.scorer.closing_seconds


def _report(run: Run, folder: RunFolder, stop_reason: str) -> None:
    from rkodist.solving.reporting import write_report  # the first plan should not wait for its imports

    network, constraints, summary = run.problem.network, run.problem.constraints, run.summary(stop_reason)
    try:
        write_report(
            folder.path,
            network,
            run.best.plan,
            constraints.start,
            summary,
            run.state.history,
            constraints.pinned,
        )
    except RunError as error:
        # The usual cause is a workbook that is open in Excel, and the plan itself is safe.
        run.note(f"{error} Or write just the report again, with rkodist report.")


def _take_up_plans(run: Run, resuming: bool) -> None:
    """Begin with the best plan there is. After a damaged checkpoint, that may be the one in plan.csv."""
    best, network, extras = run.best, run.problem.network, run.extras
    run.use_surrogate(run.state.revision)
    if len(extras.get("coverage", ())):
        stored = empty_plan(network)
        stored.flat[extras["plan"]] = True
        best.bound = min(best.bound, float(extras["bound"]))
        best.keep_if_best(stored, tuple(extras["coverage"].tolist()))
    else:
        best.offer(best.plan, interim=True)
    if resuming and run.folder:
        with suppress(InputError):
            written = read_plan(run.folder.path / PLAN, network)
            if (written != best.plan).any() and not violations(network, written):
                best.offer_as_they_are([written])


def _compare_with_start(run: Run) -> None:
    problem, start = run.problem, run.problem.constraints.start
    if start is None:
        return
    if shares := run.best.scorer.coverages([start], interim=run.best.verdict is None)[0]:
        run.facts["start"] = judge(problem.network, start, problem.weights, shares).as_json()
    run.facts_from.append(lambda: {"changed_legs": len(changed_legs(start, run.best.plan))})
    if run.folder:
        file = run.folder.path / CHANGES
        run.after_saving.append(lambda: write_changes(file, problem.network, start, run.best.plan))
