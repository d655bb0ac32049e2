"""Live progress on a terminal, and plain lines anywhere else."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from rkodist.cli.terminal import duration, plain, remark, remarks, table
from rkodist.search.island import Island
from rkodist.solving.listening import Listener, Progress

MOST_ISLANDS_SHOWN = 12
REDRAW_SECONDS, LINE_SECONDS, LONGEST_SILENCE = 0.25, 5.0, 60.0


@contextmanager
def watching() -> Iterator[Listener]:
    if not remarks.is_terminal or remarks.is_dumb_terminal:
        yield _Lines()
        return
    with Live(plain("Reading the network"), console=remarks, auto_refresh=False, transient=True) as live:
        live.refresh()
        yield _Screen(live)


def headline(progress: Progress) -> str:
    best = progress.best
    figures = f"objective {best.objective:.5f}, next day {best.coverage[1]:.2%}" if best else "no score yet"
    is_timed = progress.seconds_left < math.inf
    left = f"{duration(progress.seconds_left)} left" if is_timed else f"epoch {progress.epochs}"
    return f"{duration(progress.seconds)} {progress.stage}: {figures}, {left}"


def _objective(cost: float) -> str:
    return f"{-cost:.5f}" if cost < math.inf else "-"


def _island_table(islands: list[Island]) -> Table:
    rows = [
        [number, each.engine, _objective(each.cost), f"{each.evaluations:,}", each.migrants, each.restarts]
        for number, each in enumerate(islands, 1)
    ]
    return table(["Island", "Engine", "Now", "Moves", "Migrants", "Restarts"], rows, text_columns=2)


class _Paced(Listener, ABC):
    """Shows every note, and progress only now and then."""

    def __init__(self) -> None:
        self._last = self._due = 0.0

    def note(self, text: str) -> None:
        remark(text)

    def progress(self, progress: Progress) -> None:
        # The clock starts again with each method of a comparison.
        if progress.seconds >= self._due or progress.seconds < self._last:
            self._last, self._due = progress.seconds, progress.seconds + self._pause(progress.seconds)
            self._show(progress, progress.islands[:MOST_ISLANDS_SHOWN])

    @abstractmethod
    def _pause(self, seconds: float) -> float: ...

    @abstractmethod
    def _show(self, progress: Progress, islands: list[Island]) -> None: ...


class _Lines(_Paced):
    def _pause(self, seconds: float) -> float:
        return min(LONGEST_SILENCE, max(LINE_SECONDS, seconds / 10))

    def _show(self, progress: Progress, islands: list[Island]) -> None:
        each = ", ".join(f"{island.engine} {_objective(island.cost)}" for island in islands)
        remarks.print(plain(headline(progress) + (f" | {each}" if each else "")))


class _Screen(_Paced):
    def __init__(self, live: Live) -> None:
        super().__init__()
        self._live = live

    def _pause(self, seconds: float) -> float:
        return REDRAW_SECONDS

    def _show(self, progress: Progress, islands: list[Island]) -> None:
        total = progress.seconds + progress.seconds_left
        bar = ProgressBar(total if total < math.inf else None, progress.seconds, width=60)
        parts: list[RenderableType] = [plain(headline(progress), "bold"), bar]
        if islands:
            parts += [plain(""), _island_table(islands)]
        self._live.update(Group(*parts), refresh=True)
