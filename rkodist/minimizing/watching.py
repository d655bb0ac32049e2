"""What `minimize` tells its caller between epochs."""

import sys
from collections.abc import Callable

from rkodist.minimizing.result import Result, result_of
from rkodist.search.coordinator import Coordinator, Observer

SHORTEST_PAUSE, LONGEST_PAUSE = 1.0, 60.0  # seconds between two lines


def calling(callback: Callable[[Result], bool | None], engines: list[str]) -> Observer:
    def observe(coordinator: Coordinator) -> str | None:
        result = result_of(coordinator.state, engines, None)
        return "callback" if result and callback(result) else None

    return observe


def printing() -> Observer:
    due = 0.0

    def observe(coordinator: Coordinator) -> None:
        nonlocal due
        state, totals = coordinator.state, coordinator.state.totals
        if totals.seconds >= due:
            due = totals.seconds + min(LONGEST_PAUSE, max(SHORTEST_PAUSE, totals.seconds / 10))
            line = f"{totals.seconds:.0f} s: best {state.archive.best_cost:.10g}, {totals.evaluations:,} evaluations"
            print(line, file=sys.stderr)

    return observe
