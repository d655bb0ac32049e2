"""The sentences about a comparison that the terminal, the report and the workbook share."""

from rkodist.middlemile.comparison.results import Comparison, RolloutStep
from rkodist.middlemile.explain.study import NOISE
from rkodist.middlemile.explain.wording import bps, counted, coverage_name
from rkodist.middlemile.model.network import Network

REASONS = {
    "repair": "mends the rules that the old plan breaks",
    "room": "together, to fit docks or labor",
    "gain": "they gain only together",
}
WORTH_NOTE = (
    "A change's worth is what the new plan loses if that change alone is left out. Beside it stands what the change "
    "gains alone, with nothing else changed. One that is worth more than it gains alone depends on others, so "
    "neither figure adds up to the whole gain. The gains of the steps do."
)
MANY_CHANGES = 1000
ROUGH_ORDER = (
    "With this many changes, the order is rough and steps can be larger than needed. The gains are exact."
)
ESTIMATED = (
    "The steps' gains and the losers rest on the network's own demand or volumes, and not on the black box."
)


def unit(network: Network) -> str:
    """Return the noun for what coverage counts: orders with demand tables, and otherwise packages."""
    return "package" if network.demand is None else "order"


def brief(network: Network, comparison: Comparison) -> list[str]:
    """Return the few sentences on a comparison that are printed at the end of a solve."""
    if not comparison.changes:
        return []
    notes = trade_off_note(comparison), steps_note(comparison), losers_note(network, comparison)
    return [*filter(None, notes), *([ESTIMATED] if comparison.estimated else [])]


def gain_note(network: Network, comparison: Comparison) -> str:
    """Return a sentence on how next-day coverage and the objective change."""
    if not comparison.changes:
        return "The two plans have the same trucks."
    return (
        f"With {counted(len(comparison.changes), 'changed leg')}, {coverage_name(network)} "
        f"{_moves(comparison.gain.next_day)}, and the objective {_moves(comparison.gain.objective)}."
    )


def _moves(gain: float) -> str:
    return "stays the same" if abs(gain) <= NOISE else f"{'rises' if gain > 0 else 'falls'} by {bps(gain)}"


def remark(step: RolloutStep) -> str:
    """Return why a step's changes go together, and whether it breaks rules. The text can be empty."""
    return "; ".join(filter(None, [REASONS.get(step.reason), None if step.feasible else "breaks rules"]))


def steps_note(comparison: Comparison) -> str:
    """Return a summary of the rollout steps, or an empty text if there are no changes."""
    if not (steps := comparison.steps):
        return ""
    if broken := sum(not step.feasible for step in steps):
        rules = f"The new plan breaks rules, and so does the timetable after {broken:,} of them."
    else:
        rules = "After each, the timetable keeps every rule."
    made = f"Make the {counted(len(comparison.changes), 'change')} in {counted(len(steps), 'step')}."
    rough = ROUGH_ORDER if len(comparison.changes) > MANY_CHANGES else ""
    return " ".join(filter(None, [made, rules, _most_of_the_gain(comparison), rough]))


def _most_of_the_gain(comparison: Comparison, share: float = 0.8) -> str:
    """Return a sentence that names the first step to reach this share of the gain, unless only the last does."""
    changes = 0
    whole = comparison.steps[-1].running_gain.objective
    for step in comparison.steps[:-1]:
        changes += step.changes
        if whole > 0 and step.running_gain.objective >= share * whole:
            return (
                f"By step {step.number:,}, with {counted(changes, 'change')}, the objective has "
                f"{step.running_gain.objective / whole:.0%} of its gain."
            )
    return ""


def losers_note(network: Network, comparison: Comparison) -> str:
    """Return a summary of the stations and paths that get worse."""
    stations = comparison.losing_stations
    paths = comparison.losing_paths
    if not stations and not paths:
        return "No station or path gets worse."
    if not stations:
        return f"No station gets worse, though {counted(len(paths), 'path')} would be slower."
    lost = [station.next_day_lost for station in stations if station.next_day_lost > 0]
    worse = f"Service gets worse at {counted(len(stations), 'station')} and on {counted(len(paths), 'path')}."
    if not lost:
        return f"{worse} No station loses {coverage_name(network)}: the losses are on other days."
    return (
        f"{worse} {coverage_name(network).capitalize()} falls at {counted(len(lost), 'station')}, "
        f"by {sum(lost):,.1f} {unit(network)}s a day in all."
    )


def trade_off_note(comparison: Comparison) -> str:
    """Return a warning if next-day coverage falls while the objective rises, and otherwise an empty text."""
    if (trade := comparison.trade_off) is None:
        return ""
    weights = ",".join(f"{weight:.12g}" for weight in trade.weights)
    return (
        f"Next-day coverage falls by {bps(comparison.gain.next_day)}, from {trade.old_next_day:.2%} to "
        f"{trade.new_next_day:.2%}, although the objective rises: the gain is on other days. To prevent that, "
        f"solve with --weights 0,1,0,0, which counts the next day alone. With --weights {weights} the other days "
        "still count, and this trade no longer pays, though a smaller one may."
    )
