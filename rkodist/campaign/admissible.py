"""The first points of a run with `cheap_constraints`. The engines need a start that satisfies them."""

import math
from collections.abc import Callable
from types import SimpleNamespace

import numpy as np

from rkodist.errors import InputError
from rkodist.search.engines import Annealing, CovarianceAdaptation
from rkodist.search.evaluation.function import FunctionProblem
from rkodist.search.evaluation.records import Records
from rkodist.search.execution.dispatcher import Bookkeeping, Dispatcher
from rkodist.search.execution.evaluator import InProcess
from rkodist.search.execution.runner import run_job
from rkodist.search.island import Island
from rkodist.search.job import Job, Quota
from rkodist.search.problem import Point

TRIES = 20_000  # for each engine that looks for such a point


def admissible_starts(
    problem: FunctionProblem, starts: np.ndarray | None, seed: int, note: Callable[[str], None]
) -> np.ndarray | None:
    """Return the starts that satisfy the cheap constraints. If none does, search for a point that does."""
    if problem.cheap_violations is None:
        return starts
    if starts is None:
        return _search(problem, np.random.default_rng(seed).random(problem.n_keys), seed)[None]
    kept = starts[problem.cheap_violations(starts) <= 0]
    if len(kept) < len(starts):
        note(
            f"{len(starts) - len(kept):,} of the {len(starts):,} starts break cheap_constraints, and are left out."
        )
    return kept if len(kept) else _search(problem, starts[0], seed)[None]


def admissible_records(
    problem: FunctionProblem, known: Records | None, note: Callable[[str], None]
) -> Records | None:
    """Return the known evaluations that satisfy the cheap constraints."""
    if known is None or problem.cheap_violations is None:
        return known
    rows = np.flatnonzero(problem.cheap_violations(known.keys) <= 0)
    if left_out := len(known) - len(rows):
        note(f"{left_out:,} of the {len(known):,} known points break cheap_constraints, and are left out.")
    return known.take(rows) if len(rows) else None


def _search(problem: FunctionProblem, keys: np.ndarray, seed: int) -> np.ndarray:
    """Return a point that satisfies the cheap constraints, found by minimizing their violation from `keys`."""
    assert problem.cheap_violations is not None
    violation = SimpleNamespace(
        n_keys=problem.n_keys, variables=problem.variables, cost=problem.cheap_violations
    )
    best = Point(keys, problem.cheap_violations(keys[None]).item())
    quota = Quota(evaluations=TRIES, target=0.0, heat=(1.0, 0.0), horizon=TRIES)
    for engine in Annealing(), CovarianceAdaptation():
        if best.cost > 0:
            dispatcher = Dispatcher(InProcess(violation), violation, Bookkeeping())
            report = run_job(dispatcher, engine, Island(), Job(0, engine.name, (seed,), quota, [best], []))
            if report.failure:
                raise report.failure.as_error("cheap_constraints failed.")
            best = min(best, report.best, key=lambda point: point.cost)
    if best.cost > 0:
        least = f", and the least violation was {best.cost:.6g}" if best.cost < math.inf else ""
        raise InputError(
            f"cheap_constraints ruled out each of {2 * TRIES:,} points{least}. "
            "Loosen them, or give a start that keeps them."
        )
    return best.keys
