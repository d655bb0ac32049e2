"""The rows of text that every file format is converted to."""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

LAST_EPOCH_YEAR = 1904
NOT_CALCULATED = "#NOT CALCULATED"
FAILED_FORMULAS = (
    *("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", "#CALC!", "#ERROR!"),
    *("#NV", "#WERT!", "#BEZUG!", "#VALEUR!"),  # as a German or French Excel saves them in CSV
)

Cell = tuple[int, int]  # the row and the column, from 0


@dataclass(frozen=True)
class Marks:
    """What a sheet's values do not reveal: failed formulas, and hidden, merged or struck-through cells."""

    failed: dict[Cell, str] = field(default_factory=dict)  # formulas without a result
    # Corrections where calamine gets the day wrong.
    times: dict[Cell, dt.timedelta] = field(default_factory=dict)
    doubtful: list[Cell] = field(default_factory=list)  # formulas whose result may be out of date
    struck: list[Cell] = field(default_factory=list)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)


@dataclass(frozen=True)
class Grid:
    """The cells of a file or sheet as rows of text, before the header is found."""

    rows: Iterable[Sequence[str]]
    first_row: int = 1  # the number that the user sees beside the first row
    separator: str | None = None  # None where cells have types: a sheet or a Parquet file
    marks: Marks | None = None  # only a sheet has them


class Padded(str):
    """The text of a typed number with three decimals, with a 0 appended.

    The 0 keeps the number 1.234 apart from the text 1.234, whose point may mark thousands.
    """


def cell_text(value: object) -> str:
    """Return a typed cell as the text that a clean CSV file would hold."""
    if isinstance(value, str):
        return value
    if isinstance(value, Decimal):
        value = int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        if value.is_integer() and abs(value) < 1e18:
            return str(int(value))
        # Fifteen digits are what a spreadsheet shows: a computed 60.00000000000001 must not round up.
        text = f"{value:.15g}"
        return Padded(text + "0") if text[-4:-3] == "." else text
    if isinstance(value, dt.timedelta):
        return _clock(value.total_seconds())
    if isinstance(value, dt.time):
        return _clock(value.hour * 3600 + value.minute * 60 + value.second + value.microsecond / 1e6)
    if isinstance(value, dt.date) and value.year <= LAST_EPOCH_YEAR:
        # A time cell turns into a date once it reaches 24:00. Sheets count days from one of two dates.
        epoch = dt.date(1904, 1, 1) if value.year == LAST_EPOCH_YEAR else dt.date(1899, 12, 31)
        return time_since(min(epoch, dt.date.fromordinal(value.toordinal())), value)
    return "" if value is None else str(value)


def time_since(epoch: dt.date, stamp: dt.date) -> str:
    """Return the time from `epoch` to `stamp` as text, such as "2d 08:30".

    Whole days are written separately, since they count in a duration but not in a time of day.
    """
    days = stamp.toordinal() - epoch.toordinal()
    clock = cell_text(stamp.time()) if isinstance(stamp, dt.datetime) else "00:00"
    if (days, clock) == (1, "00:00"):
        return "24:00"
    return f"{days}d {clock}" if days else clock


def _clock(seconds: float) -> str:
    if seconds <= -1:
        return "-" + _clock(-seconds)
    minutes, rest = divmod(round(abs(seconds)), 60)
    return "{:02d}:{:02d}".format(*divmod(minutes, 60)) + (f":{rest:02d}" if rest else "")
