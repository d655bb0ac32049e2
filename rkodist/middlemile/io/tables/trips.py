"""Reads a log of trips. It is another system's export, so rows that cannot be used are left out and counted."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.accounting import table_for, with_table
from rkodist.middlemile.io.columns.headings import how_to_map
from rkodist.middlemile.io.problems import Problems, quoted
from rkodist.middlemile.io.schema import TRIPS
from rkodist.middlemile.io.table import Column, Table
from rkodist.middlemile.io.tables.legs import named_legs
from rkodist.middlemile.io.tables.names import UNKNOWN, NodeIndex
from rkodist.middlemile.io.tables.plausibility import warn_of_trip_units
from rkodist.middlemile.io.values.dates import ASKS_FOR_ORDER
from rkodist.middlemile.io.values.durations import durations
from rkodist.middlemile.io.values.stamps import StampReader, placeholders
from rkodist.middlemile.io.values.times import DAY_MINUTES
from rkodist.middlemile.model.clock import SLOT_MINUTES
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.trips import Trips

# How databases and people write "no value".
_BLANKS = {
    *("null", "\\n", "none", "nil", "nan", "nat", "na", "n/a", "n.a.", "#n/a", "<na>", "(null)", "(blank)"),
    *("-", "--", "---", "?", "\u2013", "\u2014", "tbd", "tba", "tbc", "unknown", "missing", "pending"),
}
_STAMPS = ("departure", "date", "arrival", "arrival_date")
_ENDS = (("departure", "date"), ("arrival", "arrival_date"))
_EXAMPLES = 3
_COMPARED = 1000  # rows that have both minutes and time stamps
_MOST_DIFFERING = 0.1  # of those rows. With more, the two columns hold different things
_MOST_UNREADABLE = 0.1  # of the rows. With more, the fault is in the column's form and not in a few cells
# A trip is a wrong record if it is this many times quicker or slower than is usual on its leg.
_TOO_QUICK = 5
_TOO_SLOW = 10


@dataclass(frozen=True)
class TripLog:
    """The usable trips of a log, with a record of what was read and what was left out."""

    trips: Trips
    rows: int
    left_out: dict[str, int]  # rows, by reason
    # The trips that repeat an earlier one, or None where the log has no dates to tell that by.
    duplicates: int | None
    columns: dict[str, str]  # the heading that each was read from
    unread_columns: list[str]
    warnings: list[str]
    network: Network  # with the log in its account and its warnings


def read_trips(path: str | os.PathLike[str], network: Network) -> TripLog:
    """Read a log of trips on the network's legs.

    Raises `InputError` if the log lacks its columns, has no usable trip, or has too many times that cannot be read.
    """
    table = table_for(network, Path(path), TRIPS)
    problems = table.problems
    subject = f"the trip log {path}"
    table.require_rows()
    _take_dates_for_stamps(table)
    if table.complete and not (
        "minutes" in table.columns or {"departure", "arrival"} <= table.columns.keys()
    ):
        wanted = [name for name in ("departure", "arrival") if name not in table.columns]
        problems.errors.append(
            f"{table.place}: needs the column minutes, or both departure and arrival. Add them, or give those "
            f"names to the columns that hold the actual times.{how_to_map(table.unread, wanted)}"
        )
    problems.raise_errors(subject)
    for name in table.columns.keys() - TRIPS.required:
        blanks = {text for text in table.texts(name) if len(text) < 8 and text.lower() in _BLANKS}
        if name in _STAMPS:
            blanks |= placeholders(table.texts(name))
        table.columns[name] = _without(table.columns[name], blanks)

    with _tolerating(table):
        leg = named_legs(table, network.legs, NodeIndex(network.nodes.names))
    with _tolerating(table) as faults:
        trips, unreadable = _timed(table, network, leg)
    known = leg != UNKNOWN
    timed = ~np.isnan(trips.minutes)
    # A date in doubt is no wrong record, so the user is asked however few there are.
    needs_order = unreadable.any() and any(ASKS_FOR_ORDER in fault for fault in faults)
    if needs_order or (known & unreadable).sum() > max(_MOST_UNREADABLE * known.sum(), 1):
        problems.errors += faults
    impossible = _impossible(table, network, trips, known & timed)
    reasons = {
        "unknown_leg": ~known,
        "no_time": known & ~timed & ~unreadable,
        "unreadable_time": known & unreadable,
        "impossible_time": impossible,
    }
    left_out = {reason: int(rows.sum()) for reason, rows in reasons.items()}
    used = known & timed & ~impossible
    duplicates = _count_duplicates(table, trips, used)
    trips = trips[used]
    if not len(trips) and not problems.errors:
        counts = ", ".join(f"{key.replace('_', ' ')}: {count:,}" for key, count in left_out.items() if count)
        problems.errors += [f"{table.place}: has no trip that can be used ({counts}).", *problems.warnings]
    problems.raise_errors(subject)
    warnings = list(problems.warning_lines())
    network = with_table(network, table, Path(path))
    return TripLog(trips, len(table), left_out, duplicates, table.headings, table.unread, warnings, network)


@contextmanager
def _tolerating(table: Table) -> Iterator[list[str]]:
    """Collect the table's errors in the yielded list, so that they stop nothing. The first few become warnings."""
    problems = table.problems
    table.problems = Problems()
    yield table.problems.errors
    problems.warnings += table.problems.warnings + table.problems.errors[:_EXAMPLES]
    table.problems = problems


def _take_dates_for_stamps(table: Table) -> None:
    """Use a date column as the departure or arrival, if the log has no other column for that time.

    Many systems call a whole time stamp a date.
    """
    if "minutes" in table.columns or not all({time, date} & table.columns.keys() for time, date in _ENDS):
        return
    for time, date in _ENDS:
        if time not in table.columns:
            table.columns[time] = table.columns.pop(date)
            table.headings[time] = table.headings.pop(date)


def _without(column: Column, blanks: set[str]) -> Column:
    """Return the column with the texts in `blanks` made empty."""
    blank = np.array([text in blanks for text in column.texts])
    codes = np.where(blank, 0, (~blank).cumsum() - 1)
    return Column([column.texts[code] for code in np.flatnonzero(~blank).tolist()], codes[column.codes])


def _timed(table: Table, network: Network, leg: np.ndarray) -> tuple[Trips, np.ndarray]:
    """Return every row as a trip, and a mask of the rows whose time is given but cannot be read.

    A trip without a usable time has NaN minutes.
    """
    minutes = durations(table, "minutes", np.nan, low=-limits.AMOUNT, high=limits.AMOUNT)
    warn_of_trip_units(table, "minutes", minutes)
    _warn_of_other_stamps(table, network, leg, minutes)
    by_stamps = ~table.given("minutes") & table.given("departure") & table.given("arrival")
    reader = StampReader(table, _STAMPS, network.account.options.date_order)
    departure = _moments(table, reader, "departure", "date")
    if by_stamps.any():
        arrival = _moments(table, reader, "arrival", "arrival_date")
        minutes[by_stamps] = _elapsed(table, network, leg, departure, arrival, by_stamps)[by_stamps]
        is_placeholder = _is_false_midnight(
            table, network, leg, np.where(by_stamps & (leg != UNKNOWN), minutes, np.nan), departure, arrival
        )
        minutes[is_placeholder] = np.nan
        by_stamps &= ~is_placeholder
    else:
        table.unread += [
            table.headings.pop(name) for name in ("arrival", "arrival_date") if name in table.headings
        ]
    day = np.nan_to_num(departure[0]).astype(np.int64)
    return Trips(leg, minutes, day), np.isnan(minutes) & (table.given("minutes") | by_stamps)


def _is_false_midnight(
    table: Table,
    network: Network,
    leg: np.ndarray,
    minutes: np.ndarray,
    departure: np.ndarray,
    arrival: np.ndarray,
) -> np.ndarray:
    """Return a mask of the rows whose 00:00 stands for a missing time, and warn of them.

    These are the trips that start or end at 00:00 and would be far longer or shorter than planned.
    """
    planned = SLOT_MINUTES * network.legs.transit[leg]
    is_far = np.abs(minutes - planned) > np.maximum(planned / 2, 60)
    # If most trips are that far off, the planned times do not fit the log, and say nothing about its midnights.
    is_false = is_far & ((departure[1] == 0) | (arrival[1] == 0))
    if (is_far & ~is_false).sum() > (~is_far & ~np.isnan(minutes)).sum():
        return np.zeros(len(leg), bool)
    text = "00:00 is taken as no time, since the trip would be far from its planned length. The trip is left out."
    for column, end in ("departure", departure), ("arrival", arrival):
        _report(table, is_false & (end[1] == 0), column, text, warn=True)
    return is_false


def _count_duplicates(table: Table, trips: Trips, used: np.ndarray) -> int | None:
    """Count the trips with the leg, day, time of departure and length of an earlier one."""
    dated = used & (trips.day > 0)
    if not dated.any():
        return None
    columns = trips.leg, trips.day, table.column("departure").codes, trips.minutes
    order = np.lexsort([column[dated] for column in columns])
    return int(np.all([np.diff(column[dated][order]) == 0 for column in columns], axis=0).sum())


def _warn_of_other_stamps(table: Table, network: Network, leg: np.ndarray, minutes: np.ndarray) -> None:
    """Warn if the minutes and the time stamps disagree in a sample of the rows that have both.

    The minutes are used. Where the two disagree, one is probably the planned time and not the actual one.
    """
    rows = np.flatnonzero(
        ~np.isnan(minutes) & table.given("departure") & table.given("arrival") & (leg != UNKNOWN)
    )
    rows = rows[:: len(rows) // _COMPARED + 1]
    if not len(rows):
        return
    sample = replace(table.take(rows), problems=Problems())
    reader = StampReader(sample, _STAMPS, network.account.options.date_order)
    ends = _moments(sample, reader, "departure", "date"), _moments(sample, reader, "arrival", "arrival_date")
    elapsed = _elapsed(sample, network, leg[rows], *ends, np.ones(len(rows), bool))
    differs = np.abs(elapsed - minutes[rows]) > SLOT_MINUTES
    if differs.mean() > _MOST_DIFFERING:
        heading = quoted(table.headings["minutes"])
        row = differs.argmax()
        table.problems.warnings.append(
            f"{table.place}, row {sample.rows[row]}: {heading} gives {minutes[rows[row]]:,.0f} minutes and the time "
            f"stamps {elapsed[row]:,.0f}, and {differs.mean():.0%} of the rows differ so. {heading} is used. "
            "To use the time stamps, delete it or list it under ignore in a config file."
        )


def _moments(table: Table, reader: StampReader, time: str, date: str) -> np.ndarray:
    """Return three arrays for one end of the trips: the day, the time of day and the offset from UTC.

    Where the column `time` gives no day, it is taken from the column `date`.
    """
    day, clock, offset = reader.column(time).T
    is_midnight = np.isnan(clock) & ~np.isnan(day)
    # A sheet does not tell midnight from a date without a time.
    if table.is_typed and not np.isnan(day + clock).all():
        clock[is_midnight] = 0
    else:
        _report(table, is_midnight & ~table.given("minutes"), time, "has no time of day. Add it.")
    if np.isnan(day).any():
        day = np.where(np.isnan(day), reader.column(date)[:, 0], day)
    return np.array([day, clock, offset])


def _elapsed(
    table: Table,
    network: Network,
    leg: np.ndarray,
    departure: np.ndarray,
    arrival: np.ndarray,
    used: np.ndarray,
) -> np.ndarray:
    """Return the minutes from each departure to its arrival, both as `_moments` gives them.

    A stamp without an offset from UTC is on its node's clock. A trip that lacks a date takes the number of days
    that brings it nearest its planned time.
    """
    days, clocks, shift = arrival - departure
    used = used & ~np.isnan(clocks)
    if (zones := network.nodes.utc_offset) is not None:
        ends = zip((departure, arrival), network.legs.ends, strict=True)
        start, end = (np.where(np.isnan(at[2]), SLOT_MINUTES * zones[node[leg]], at[2]) for at, node in ends)
        shift = end - start
    else:
        shift[np.isnan(departure[2]) & np.isnan(arrival[2])] = 0
        text = "only one of the two times has an offset from UTC. Give both one, or neither."
        _report(table, used & np.isnan(shift), "arrival", text)

    within_day = (clocks - shift) % DAY_MINUTES
    nearest_days = np.rint((SLOT_MINUTES * network.legs.transit[leg] - within_day) / DAY_MINUTES).clip(0)
    text = (
        "the row lacks a date at one end or both. The trip is taken to last the number of days that brings it "
        "nearest its planned time, which hides a delay of over 12 hours. To avoid that, give both dates."
    )
    _report(table, used & np.isnan(days), "arrival", text, warn=True)
    elapsed = np.where(
        np.isnan(days), within_day + nearest_days * DAY_MINUTES, days * DAY_MINUTES + clocks - shift
    )
    return elapsed.round(2)


def _impossible(table: Table, network: Network, trips: Trips, timed: np.ndarray) -> np.ndarray:
    """Return a mask of the trips whose time is so far from usual that it must be a wrong record.

    The leg's median counts as usual, as well as its planned time, since the planned time may be what is wrong.
    """
    minutes = trips.minutes
    in_range = timed & (minutes > 0) & (minutes <= limits.MINUTES)
    valid = trips[in_range]
    planned = SLOT_MINUTES * network.legs.transit
    has_median = np.bincount(valid.leg, minlength=network.n_legs) > 2
    median = np.where(has_median, valid.medians(valid.minutes, network.n_legs), planned)
    low = np.minimum(planned, median)[trips.leg]
    high = np.maximum(planned, median)[trips.leg]
    too_quick = minutes < np.minimum(low / _TOO_QUICK, low - 60)
    too_slow = minutes > np.maximum(high * _TOO_SLOW, high + DAY_MINUTES)
    wrong = timed & (~in_range | too_quick | too_slow)
    with _tolerating(table):
        table.report(
            wrong,
            "minutes" if "minutes" in table.columns else "arrival",
            lambda row: (
                f"{minutes[row]:,.0f} minutes is taken as a wrong record, on a leg planned at "
                f"{planned[trips.leg[row]]:,}. The trip is left out."
            ),
        )
    return wrong


def _report(table: Table, rows: np.ndarray, column: str, text: str, warn: bool = False) -> None:
    table.report(rows, column, lambda _: text, alike=rows, warn=warn)
