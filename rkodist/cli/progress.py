"""Live progress on a terminal, and plain lines anywhere else."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Group
from rich.live import Live
from rich.progress_bar import ProgressBar

from rkodist.cli.terminal import duration, plain, remark, remarks, table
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
    left = (
        f"{duration(progress.seconds_left)} left"
        if progress.seconds_left < math.inf
        else f"epoch {progress.epochs}"
    )
    return f"{duration(progress.seconds)} {progress.stage}: {figures}, {left}"


def _objective(cost: float) -> str:
    return f"{-cost:.5f}" if cost < math.inf else "-"


class _Lines(Listener):
    def __init__(self) -> None:
        self._due = self._last = 0.0

    def _is_due(self, progress: Progress) -> bool:
        """The clock starts again with each method of a comparison."""
        return not self._last <= progress.seconds < self._due

    def note(self, text: str) -> None:
        remark(text)

    def progress(self, progress: Progress) -> None:
        if self._is_due(progress):
            self._last = progress.seconds
            self._due = progress.seconds + min(LONGEST_SILENCE, max(LINE_SECONDS, progress.seconds / 10))
            islands = progress.islands[:MOST_ISLANDS_SHOWN]
            each = ", ".join(f"{island.engine} {_objective(island.cost)}" for island in islands)
            remarks.print(plain(headline(progress) + (f" | {each}" if each else "")))


class _Screen(_Lines):
    def __init__(self, live: Live) -> None:
        super().__init__()
        self._live = live

    def progress(self, progress: Progress) -> None:
        if not self._is_due(progress):
            return
        self._last, self._due = progress.seconds, progress.seconds + REDRAW_SECONDS
        total = progress.seconds + progress.seconds_left
        rows = [
            [
                number,
                island.engine,
                _objective(island.cost),
                f"{island.evaluations:,}",
                island.migrants,
                island.restarts,
            ]
            for number, island in enumerate(progress.islands[:MOST_ISLANDS_SHOWN], 1)
        ]
        parts = [
            plain(headline(progress), "bold"),
            ProgressBar(total if total < math.inf else None, progress.seconds, 60),
        ]
        islands = [plain(""), table(["Island", "Engine", "Now", "Moves", "Migrants", "Restarts"], rows, 2)]
        self._live.update(Group(*parts, *(islands if rows else [])), refresh=True)  # type: ignore[arg-type]
