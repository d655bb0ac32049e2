"""The workbook's sheets that compare the plan with the start: the changes, their steps, and the losers."""

from collections.abc import Sequence
from operator import attrgetter

from rkodist.middlemile.comparison import Change, Comparison, Gain, Loser, RolloutStep, wording
from rkodist.middlemile.model.coverage import BPS
from rkodist.middlemile.report.columns import Columns
from rkodist.middlemile.report.sheets import DECIMAL, FINE, OBJECTIVE, SHARE, WHOLE, Column, Sheet

MOST_PATHS = 1_000  # the report counts against the time of a solve


def comparison_sheets(comparison: Comparison, columns: Columns, unit: str) -> list[Sheet]:
    """Return the sheets of the changes, the steps, the losing stations and the losing paths."""
    return [
        _changes(comparison.changes, columns),
        _steps(comparison.steps, columns),
        _losers("losing_stations", comparison.losing_stations, columns, columns.node("station"), unit),
        _losers(
            "losing_paths", comparison.losing_paths[:MOST_PATHS], columns, columns.route("path"), "package"
        ),
    ]


def _changes(changes: Sequence[Change], columns: Columns) -> Sheet:
    rows = (
        (
            change.origin,
            change.destination,
            change.old_departures or "no truck",
            change.new_departures or "no truck",
            change.step,
            *_bps(change.worth),
            ", ".join(change.breaks_if_left_out) or None,
            *_bps(change.gain_alone),
            ", ".join(change.breaks_alone) or None,
        )
        for change in changes
    )
    times = [Column("before", width=20), Column("after", width=20), Column("step", WHOLE)]
    worth = [*_gain_columns(columns, "worth"), Column("breaks_if_left_out")]
    alone = [*_gain_columns(columns, "alone"), Column("breaks_alone")]
    return Sheet("changes", [*columns.ends(), *times, *worth, *alone], rows)


def _steps(steps: Sequence[RolloutStep], columns: Columns) -> Sheet:
    rows = (
        (
            step.number,
            step.changes,
            step.trucks,
            *_bps(step.gain),
            *_bps(step.running_gain),
            wording.remark(step) or None,
        )
        for step in steps
    )
    gains = [*_gain_columns(columns, "gain"), *_gain_columns(columns, "running")]
    counts = [Column(heading, WHOLE) for heading in ("step", "changes", "trucks")]
    return Sheet("steps", [*counts, *gains, Column("remark", width=40)], rows)


def _losers(name: str, losers: Sequence[Loser], columns: Columns, first: Column, unit: str) -> Sheet:
    figures = {
        "volume": Column(f"{unit}s", WHOLE),
        "next_day_lost": columns.figure(f"next_day_{unit}s_lost", DECIMAL),
        "old_next_day": columns.figure("next_day_at_start", SHARE),
        "new_next_day": columns.figure("next_day", SHARE),
        "old_objective": columns.figure("objective_at_start", OBJECTIVE),
        "new_objective": columns.figure("objective", OBJECTIVE),
    }
    return Sheet(name, [first, *figures.values()], map(attrgetter("name", *figures), losers))


def _gain_columns(columns: Columns, name: str) -> list[Column]:
    return [columns.figure(f"{name}_{measure}_bps", FINE) for measure in ("next_day", "objective")]


def _bps(gain: Gain) -> tuple[float, float]:
    return gain.next_day * BPS, gain.objective * BPS
