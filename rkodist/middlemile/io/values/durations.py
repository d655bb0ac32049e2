"""Durations: numbers in the unit of their heading, or cells that state their own, such as 4:30 and 4h30."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.io.values.numerals import is_number, numbers
from rkodist.middlemile.io.values.times import DAY_MINUTES
from rkodist.middlemile.model.clock import SLOT_MINUTES

_MINUTES_IN = {"days": DAY_MINUTES, "hours": 60, "minutes": 1, "seconds": 1 / 60}
# Exactly three decimals are not accepted, since the mark could then separate thousands.
_AMOUNT = r"(\d+(?:[.,](?:\d\d?|\d{4,}))?)"
_DAYS = rf"(?:{_AMOUNT} ?(?:d|days?),? ?)?"
_CLOCK = re.compile(rf"{_DAYS}(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:h|hrs?|hours)?")
_WORDS = re.compile(
    rf"p?{_DAYS}t?(?:{_AMOUNT} ?(?:h|hrs?|hours?|std)\.?,? ?)?"
    rf"(?:{_AMOUNT} ?(?:m|mins?|minutes?)\.? ?)?(?:{_AMOUNT} ?(?:s|secs?|seconds?))?"
)
_HOURS_THEN_MINUTES = re.compile(r"(\d+ ?h ?[0-5]\d)")
_WHOLE_HOURS = re.compile(r"(\d+):00")


def slots_of(minutes: np.ndarray) -> np.ndarray:
    return np.ceil(minutes / SLOT_MINUTES).astype(np.int64)


def durations(
    table: Table, name: str, default: float = 0.0, *, low: float = 0, high: float = limits.MINUTES
) -> np.ndarray:
    """Return a column of durations in minutes, and report the cells that are invalid or out of range."""
    unit = table.units.get(name, "minutes")
    is_plain = table.where(name, is_number)
    is_written = table.given(name) & ~is_plain
    scale = _MINUTES_IN[unit or "minutes"]
    plain = numbers(_only(table, name, ~is_written), name, default, low=low / scale, high=high / scale)
    if scale != 1:
        # 0.010417 days is a quarter hour, and must not round up to two.
        plain = np.where(is_plain, (plain * scale).round(2), plain)
    if unit is None:
        lacking = is_plain & (plain != 0)
        heading = table.headings[name]
        table.report(
            lacking,
            name,
            lambda row: (
                f"{quoted(table.text(name, row))} has no unit. Add it to the heading, as in "
                f"{quoted(heading + ' (minutes)')} or {quoted(heading + ' (hours)')}."
            ),
            alike=lacking,
        )
    if unit == "hours":
        _warn_of_dotted_clocks(table, name, np.where(is_plain, plain, 0))
    if not is_written.any():
        return plain
    written = _only(table, name, is_written).parse(
        name, lambda text: _minutes(text, high), float(default), True
    )
    if unit == "minutes":
        _warn_of_minutes(table, name, is_plain & (plain != 0))
    return np.where(is_written, written, plain)


def _only(table: Table, name: str, rows: np.ndarray) -> Table:
    """Return a table in which the column keeps these rows, and holds 0 in the others."""
    if rows.all():
        return table
    return replace(table, columns={name: table.column(name).replaced(~rows, "0")})


def _minutes(text: str, most: float) -> float:
    """Return the minutes of a duration that states its own unit, such as 1:30 or 1h30."""
    plain = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    if _HOURS_THEN_MINUTES.fullmatch(plain) or plain == "0":
        plain += "m"
    found = _CLOCK.fullmatch(plain) or _WORDS.fullmatch(plain)
    if not found or not any(found.groups()):
        raise BadCell(f"{quoted(text)} is not a number or a duration. Write it as 90, 1:30 or 1h30.")
    parts = (float(part.replace(",", ".")) for part in found.groups("0"))
    minutes = round(sum(part * scale for part, scale in zip(parts, _MINUTES_IN.values(), strict=True)), 2)
    if minutes > most:
        raise BadCell(f"{quoted(text)} is out of range. Give at most {most / DAY_MINUTES:,.0f} days.")
    return minutes


def _warn_of_minutes(table: Table, name: str, is_plain: np.ndarray) -> None:
    """Warn of cells that may be misread in a column of minutes that also holds durations such as 1:30.

    A plain number there may be meant as hours, and 90:00 as minutes.
    """
    clocks = [text for text in table.texts(name) if ":" in text or "h" in text.lower()]
    if not clocks:
        return
    table.warn(
        is_plain,
        name,
        lambda row: (
            f"{quoted(table.text(name, row))} is read as minutes, while others are written like "
            f"{quoted(clocks[0])}. If it is hours, write it in the same way."
        ),
    )
    if not table.is_typed and all(map(_WHOLE_HOURS.fullmatch, clocks)):
        table.warn(
            table.where(name, lambda text: (found := _WHOLE_HOURS.fullmatch(text)) and float(found[1]) > 24),
            name,
            lambda row: (
                f"{quoted(table.text(name, row))} is read as hours. If it is minutes, drop the ':00'."
            ),
        )


def _warn_of_dotted_clocks(table: Table, name: str, minutes: np.ndarray) -> None:
    """Warn if a column of hours has only the fractions .15, .30 and .45, which may be meant as minutes."""
    hundredths = np.nan_to_num(minutes / 60 % 1 * 100).round(1)
    if np.isin(hundredths, (0, 15, 30, 45)).all():
        table.warn(
            hundredths > 0,
            name,
            lambda row: (
                f"{quoted(table.text(name, row))} is read as decimal hours, which is {minutes[row]:g} minutes. "
                "If it is hours and minutes, write a colon."
            ),
        )
