"""Evaluations that a callback wants, beside those of the islands."""

from collections.abc import Callable

import numpy as np

from rkodist.search.island import Report
from rkodist.search.island_search import IslandSearch
from rkodist.search.pooled import PooledWorkers
from rkodist.search.problem import Outcome

OnOutcomes = Callable[[dict[int, Outcome]], None]


def request(
    search: IslandSearch, keys: np.ndarray, source: str, on_outcomes: OnOutcomes = lambda _: None
) -> None:
    """Have rows evaluated and archived, as far as the budget goes. The outcomes come by row.

    While islands run that do not wait for their evaluations, neither does this, and they come later or never.
    """
    _evaluate(search, keys, lambda report: search.coordinator.record_points(report, source), on_outcomes)


def add_migrants(
    search: IslandSearch, keys: np.ndarray, source: str, on_outcomes: OnOutcomes = lambda _: None
) -> None:
    """As `request`, and the points also go to the islands."""
    coordinator = search.coordinator
    _evaluate(
        search,
        keys,
        lambda report: coordinator.send(coordinator.record_points(report, source), source),
        on_outcomes,
    )


def room(search: IslandSearch) -> float:
    """How many rows can be requested between two epochs without a long queue."""
    pool = _asynchronous_pool(search)
    return pool.room if pool else np.inf


def width(search: IslandSearch) -> int:
    """How many rows give all workers something to do. In a repeatable run it does not depend on them."""
    pool = _asynchronous_pool(search)
    return pool.width if pool else max(1, len(search.driver.state.islands))


def _evaluate(
    search: IslandSearch, keys: np.ndarray, record: Callable[[Report], object], on_outcomes: OnOutcomes
) -> None:
    def on_report(first: int, report: Report) -> None:
        record(search.driver.received([report])[0])
        on_outcomes({first + row: each for row, each in report.outcomes_by_row(keys[first:]).items()})

    quota, pool = search.driver.issued(search.coordinator.limits()), _asynchronous_pool(search)
    if pool and not search.has_ended:
        pool.request(keys, quota, on_report)
    else:
        on_report(0, search.workers.evaluate(keys, quota))


def _asynchronous_pool(search: IslandSearch) -> PooledWorkers | None:
    pool = search.workers
    return pool if isinstance(pool, PooledWorkers) and pool.is_asynchronous else None
