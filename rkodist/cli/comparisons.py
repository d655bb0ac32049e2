"""What `check --against` prints, below the two plans' scores."""

from collections.abc import Sequence

from rkodist.cli.explanation_tables import gain_cells, gain_columns
from rkodist.cli.terminal import say, say_wrapped, show_table
from rkodist.middlemile.comparison import Change, Comparison, Loser, RolloutStep, wording
from rkodist.middlemile.explain.wording import signed_bps
from rkodist.middlemile.model.network import Network

CHANGES_LISTED = 100
LOSERS_LISTED = 10


def show_changes(network: Network, comparison: Comparison) -> None:
    """Print the gain over the old plan, the rollout steps, each change's worth, and who loses."""
    say("")
    say_wrapped(wording.gain_note(network, comparison))
    if note := wording.trade_off_note(comparison):
        say_wrapped(note)
    if not comparison.changes:
        return
    changes = comparison.changes[:CHANGES_LISTED]
    steps = comparison.steps[: changes[-1].step]
    say("")
    say_wrapped(wording.steps_note(comparison))
    header = ["Step", "Changes", "Trucks", "Remark", *gain_columns("Gain"), *gain_columns("So far")]
    show_table(header, list(map(_step_row, steps)), text_columns=4)
    _say_rest(steps, comparison.steps)
    say("")
    say_wrapped(wording.WORTH_NOTE)
    header = [
        "Step",
        "Leg",
        "Old",
        "New",
        "Breaks a\nrule if",
        *gain_columns("Worth"),
        gain_columns("Alone")[1],
    ]
    show_table(header, list(map(_change_row, changes)), text_columns=5)
    _say_rest(changes, comparison.changes)
    say("")
    say_wrapped(wording.losers_note(network, comparison))
    _show_losers("Station", wording.unit(network), comparison.losing_stations)
    _show_losers("Path", "package", comparison.losing_paths)


def _step_row(step: RolloutStep) -> list[object]:
    return [
        step.number,
        step.changes,
        f"{step.trucks:,}",
        wording.remark(step),
        *gain_cells(step.gain),
        *gain_cells(step.running_gain),
    ]


def _change_row(change: Change) -> list[object]:
    rules = {"alone": change.breaks_alone, "left out": change.breaks_if_left_out}
    return [
        change.step,
        f"{change.origin}>{change.destination}",
        change.old_departures or "no truck",
        change.new_departures or "no truck",
        " or ".join(words for words, broken in rules.items() if broken),
        *gain_cells(change.worth),
        signed_bps(change.gain_alone.objective),
    ]


def _show_losers(kind: str, unit: str, losers: Sequence[Loser]) -> None:
    rows = [
        [
            loser.name,
            f"{loser.volume:,.0f}",
            f"{loser.old_next_day:.1%} to {loser.new_next_day:.1%}",
            f"{loser.next_day_lost:z,.1f}",
            f"{loser.old_objective:.3f} to {loser.new_objective:.3f}",
        ]
        for loser in losers[:LOSERS_LISTED]
    ]
    if rows:
        say("")
        show_table([kind, f"{unit.capitalize()}s", "Next day", f"Next-day {unit}s lost", "Objective"], rows)
        _say_rest(rows, losers)


def _say_rest(shown: Sequence[object], rows: Sequence[object]) -> None:
    if len(rows) > len(shown):
        say(f"and {len(rows) - len(shown):,} more, which --json lists.")
