"""What every file format is turned into: rows of text."""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

_DAY_SECONDS = 24 * 3600
_LAST_EPOCH_YEAR = 1904


@dataclass(frozen=True)
class Grid:
    rows: Iterable[Sequence[str]]
    first_row: int = 1  # the number that the user sees beside the first row
    separator: str | None = None  # None where cells have types: a sheet or a Parquet file


def cell_text(value: object) -> str:
    """A typed cell as the text that a clean CSV file would hold."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        if value.is_integer() and abs(value) < 1e18:
            return str(int(value))
        # Fifteen digits are what a spreadsheet shows: a computed 60.00000000000001 must not round up.
        text = f"{value:.15g}"
        # A fourth decimal tells the number 1.234 from the text 1.234, which may mean thousands.
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(value, dt.timedelta):
        return _clock(value.total_seconds())
    if isinstance(value, dt.time):
        return _clock(_seconds(value))
    if isinstance(value, dt.date) and value.year <= _LAST_EPOCH_YEAR:
        # A time cell turns into a date at the spreadsheet's epoch once it reaches 24:00.
        seconds = _seconds(value.time()) if isinstance(value, dt.datetime) else 0
        return _clock(seconds or _DAY_SECONDS)
    return "" if value is None else str(value)


def _seconds(time: dt.time) -> float:
    return time.hour * 3600 + time.minute * 60 + time.second + time.microsecond / 1e6


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return "{:02d}:{:02d}".format(*divmod(minutes, 60)) + (f":{rest:02d}" if rest else "")
