"""The counts of a run: evaluations, each engine's part in the gain, and the history."""

import math

from rkodist.search.island import Report
from rkodist.search.state import Effort, SearchState
from rkodist.storage.history import Step


def record_report(state: SearchState, report: Report, source: str) -> float:
    """Count a report and archive its best point. Returns by how much that lowers the best cost."""
    totals, effort = state.totals, state.efforts.setdefault(source, Effort())
    totals.evaluations += report.evaluations
    totals.not_finite += report.not_finite
    totals.errors += report.errors
    totals.working_seconds += report.seconds
    effort.evaluations += report.evaluations
    effort.seconds += report.seconds
    before = state.archive.best_cost
    if report.best.cost < math.inf:
        state.archive.offer(report.best)
    gain = before - state.archive.best_cost if before < math.inf else 0.0
    effort.gain += gain
    return gain


def record_step(
    state: SearchState, seconds: float, best: float, island: int, source: str, cost: float
) -> None:
    state.history.append(
        Step(seconds, state.totals.epochs, state.totals.evaluations, best, island, source, cost)
    )
