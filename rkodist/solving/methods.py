"""The paper's five methods, and the portfolio. Each returns why it stopped."""

from collections.abc import Callable

import numpy as np

from rkodist.search.state import OUTSIDE
from rkodist.solving.run import Run
from rkodist.solving.searching import search_islands
from rkodist_baseline.climbing import hill_climb
from rkodist_baseline.greedy import greedy

# The shares of the time limit that are left for the last climb. Annealing leaves it little to find.
AFTER_ISLANDS, AFTER_CP = 0.015, 0.15
LONGEST_CLIMB = 600.0


def baseline(run: Run) -> str:
    plan = run.best.plan
    if run.problem.terms.start is None and not run.state.totals.epochs:
        plan = greedy(run.problem, _watch(run, "greedy"))
    _climb(run, plan)
    run.state.totals.epochs += 1
    return run.reason_to_stop() or "converged"


def rko(run: Run) -> str:
    return search_islands(run)


def rko_hybrid(run: Run) -> str:
    return _then_climb(run, lambda: search_islands(run, climbs=True), AFTER_ISLANDS)


def _then_climb(run: Run, search: Callable[[], str], share: float) -> str:
    """A run in epochs has climbed at the end of each round, and must not depend on where it stops."""
    budget = run.options.budget
    kept = min(LONGEST_CLIMB, share * (budget.time_limit or 0)) if budget.by_clock else 0.0
    run.kept_back += kept
    reason = search()
    run.kept_back -= kept
    if budget.by_clock and reason in ("time_limit", "no_progress"):
        _climb(run, run.best.plan)
    return "interrupted" if run.interrupted() else reason


def _climb(run: Run, plan: np.ndarray) -> None:
    run.best.offer(hill_climb(run.problem, plan, run.state.rng(OUTSIDE), _watch(run, "climbing")))


def _watch(run: Run, stage: str) -> Callable[[], bool]:
    def is_over() -> bool:
        run.show(stage)
        return run.reason_to_stop() is not None

    return is_over


METHODS: dict[str, Callable[[Run], str]] = {
    "portfolio": rko_hybrid,
    "baseline": baseline,
    "rko": rko,
    "rko-hybrid": rko_hybrid,
}
