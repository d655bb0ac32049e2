"""The parts of a comparison. Where transit times vary, all figures are expected values."""

from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

_INDEX = {"index": True}  # marks a position in the network's arrays, which means nothing outside


@dataclass(frozen=True, slots=True)
class Gain:
    """A rise in the objective, and in the share of all orders that arrives by the next day."""

    objective: float
    next_day: float


@dataclass(frozen=True, slots=True)
class Change:
    """One leg whose departures differ.

    Attributes
    ----------
    old_departures, new_departures
        Such as ``08:00 20:15``, and empty without a truck.
    step
        The number of the step that makes it.
    worth
        What the new plan loses if this change alone is left out. The worths do not add up to the whole gain.
    breaks_if_left_out
        The rules that leaving it out would break, or break further.
    gain_alone, breaks_alone
        The same for making only this change to the old plan.
    """

    leg: int = field(metadata=_INDEX, repr=False)
    origin: str
    destination: str
    old_departures: str
    new_departures: str
    step: int
    worth: Gain
    breaks_if_left_out: tuple[str, ...]
    gain_alone: Gain
    breaks_alone: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class RolloutStep:
    """Changes to make at once, after those of all earlier steps.

    Attributes
    ----------
    number
        The position of the step, counted from 1.
    changes
        The number of legs that it changes.
    reason
        Why they go together. ``repair``: the old plan breaks rules, and these mend it. ``room``: some free the
        docks or the labor that others need. ``gain``: the first of them gains nothing without the others.
        It is empty for a single change that is no repair.
    gain, running_gain
        The gain over the step before, and over the old plan.
    feasible
        Whether the plan keeps every rule after it. All steps do if the new plan does.
    trucks
        The daily trucks after it. There can be more on the way than in either plan.
    """

    number: int
    changes: int
    reason: str
    gain: Gain
    running_gain: Gain
    feasible: bool
    trucks: int


@dataclass(frozen=True, slots=True)
class Loser:
    """A station or a path whose next-day coverage or objective falls. Both are shares of its own orders.

    Attributes
    ----------
    volume
        A day's orders at a station, or packages on a path. Without demand tables, both are packages.
    next_day_lost
        How many of those no longer arrive by the next day. It is negative where only other days get worse.
    """

    index: int = field(metadata=_INDEX, repr=False)  # of the node or the path
    name: str
    volume: float
    old_next_day: float
    new_next_day: float
    old_objective: float
    new_objective: float
    next_day_lost: float


@dataclass(frozen=True, slots=True)
class TradeOff:
    """Next-day coverage falls, though the objective rises.

    Attributes
    ----------
    weights
        The objective's weights, with that of the next day raised until the old plan scores higher than the new one.
    """

    old_next_day: float
    new_next_day: float
    weights: tuple[float, ...]


@dataclass(frozen=True)
class Comparison:
    """The changes from an old plan to a new one, with what they gain and who loses.

    Attributes
    ----------
    gain
        The gain of all changes together.
    changes
        The changed legs, in the order of their steps.
    steps
        An order in which to roll the changes out. Those that gain most for each changed leg come early.
    losing_stations, losing_paths
        The stations and paths that get worse. Those that lose the most next-day volume come first.
    trade_off
        None, unless next-day coverage falls while the objective rises.
    estimated
        Whether a black box scored the plans. If so, `gain` and `trade_off` are its own, and the rules are exact. All
        other figures rest on the network's own demand or volumes.
    """

    gain: Gain
    changes: tuple[Change, ...] = field(repr=False)
    steps: tuple[RolloutStep, ...] = field(repr=False)
    losing_stations: tuple[Loser, ...] = field(repr=False)
    losing_paths: tuple[Loser, ...] = field(repr=False)
    trade_off: TradeOff | None
    estimated: bool = False

    def as_json(self, most: int | None = None) -> dict[str, Any]:
        """Return the comparison as plain values. Lists are cut to `most` entries, and ``counts`` has their lengths."""
        values = {item.name: getattr(self, item.name) for item in fields(self)}
        lists = {name: value for name, value in values.items() if isinstance(value, tuple)}
        values |= {name: rows[:most] for name, rows in lists.items()}
        counts = {name: len(rows) for name, rows in lists.items()}
        return {name: _plain(value) for name, value in values.items()} | {"counts": counts}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    if is_dataclass(value):
        return {item.name: _plain(getattr(value, item.name)) for item in fields(value) if not item.metadata}
    return value
