"""Shows a solve's progress: as a live display on a terminal, and as plain lines anywhere else."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from rkodist.cli.terminal import duration, plain, remark, remarks, table
from rkodist.middlemile.solver.incumbent import BestPlan
from rkodist.search.driver import Callback, Driver
from rkodist.search.state import IslandRecord
from rkodist.search.usage import describe_utilization, utilization

MOST_ISLANDS_SHOWN = 12
REDRAW_SECONDS = 0.25
LINE_SECONDS = 5.0
LONGEST_SILENCE = 60.0


@contextmanager
def progress_display() -> Iterator[Callback]:
    """Yield the callback that shows progress on standard error."""
    if not remarks.is_terminal or remarks.is_dumb_terminal:
        yield _Lines()
        return
    with Live(plain("Reading the network"), console=remarks, auto_refresh=False, transient=True) as live:
        live.refresh()
        yield _Screen(live)


def headline(driver: Driver, stage: str) -> str:
    """Return one line with the run's time, stage, best score, remaining time or epoch, and use of workers."""
    incumbent = cast(BestPlan, driver.incumbent)
    best = incumbent.verdict
    budget = driver.budget
    totals = driver.ledger.totals
    label = "next day" if incumbent.problem.network.transit_times is None else "expected next day"
    figures = f"objective {best.objective:.5f}, {label} {best.coverage[1]:.2%}" if best else "no score yet"
    is_timed = budget.limits.time_limit is not None
    left = f"{duration(max(0.0, budget.seconds_to_limit))} left" if is_timed else f"epoch {totals.epochs}"
    workers = (
        f", {describe_utilization(*utilization(totals.worker_seconds))}" if totals.worker_seconds else ""
    )
    return f"{duration(budget.seconds)} {stage}: {figures}, {left}{workers}"


def _objective(cost: float) -> str:
    return f"{-cost:.5f}" if cost < math.inf else "-"


def _island_table(islands: list[IslandRecord]) -> Table:
    rows = [
        [number, each.engine, _objective(each.cost), f"{each.evaluations:,}", each.migrants, each.restarts]
        for number, each in enumerate(islands, 1)
    ]
    return table(["Island", "Engine", "Now", "Moves", "Migrants", "Restarts"], rows, text_columns=2)


class _Paced(Callback, ABC):
    """A callback that shows every note at once, and progress only at intervals."""

    def __init__(self) -> None:
        self._last = self._due = 0.0

    def on_note(self, text: str) -> None:
        remark(text)

    def on_progress(self, driver: Driver, stage: str) -> None:
        seconds = driver.budget.seconds
        # The clock starts again with each method of a comparison.
        if seconds >= self._due or seconds < self._last:
            self._last, self._due = seconds, seconds + self._pause(seconds)
            self._show(driver, headline(driver, stage), driver.state.islands[:MOST_ISLANDS_SHOWN])

    @abstractmethod
    def _pause(self, seconds: float) -> float: ...

    @abstractmethod
    def _show(self, driver: Driver, headline: str, islands: list[IslandRecord]) -> None: ...


class _Lines(_Paced):
    """Prints progress as plain lines, less often as the run gets longer."""

    def _pause(self, seconds: float) -> float:
        return min(LONGEST_SILENCE, max(LINE_SECONDS, seconds / 10))

    def _show(self, driver: Driver, headline: str, islands: list[IslandRecord]) -> None:
        each = ", ".join(f"{island.engine} {_objective(island.cost)}" for island in islands)
        remarks.print(plain(headline + (f" | {each}" if each else "")))


class _Screen(_Paced):
    """Redraws a progress bar and a table of the islands in place."""

    def __init__(self, live: Live) -> None:
        super().__init__()
        self._live = live

    def _pause(self, seconds: float) -> float:
        return REDRAW_SECONDS

    def _show(self, driver: Driver, headline: str, islands: list[IslandRecord]) -> None:
        total = driver.budget.limits.time_limit
        bar = ProgressBar(total, driver.budget.seconds, width=60)
        parts: list[RenderableType] = [plain(headline, "bold"), bar]
        if islands:
            parts += [plain(""), _island_table(islands)]
        self._live.update(Group(*parts), refresh=True)
