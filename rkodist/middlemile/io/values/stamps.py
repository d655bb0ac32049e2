"""Dates and time stamps."""

import datetime as dt
import math
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

import numpy as np

from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.io.values.times import DAY_MINUTES, minutes

# The day as `date.toordinal` counts, the minutes since midnight, and the minutes ahead of UTC. Each may be NaN.
Stamp = tuple[float, float, float]
NO_STAMP = (math.nan, math.nan, math.nan)

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d|\d{8}T\d")
_NUMBER = re.compile(r"\d{5}(?:[.,]\d+)?|\d{10}(?:[.,]\d+)?|\d{13}")
_PARTS = re.compile(
    r"(.*?)(?<![\d:])(\d\d?[:h]\d\d(?::\d\d)?)(?:[.,]\d+)?(\s?[ap]\.?\s?m\.?)?\s*"
    r"(z|utc|gmt)?\s*(?:([-+])(\d\d?):?([0-5]\d)?)?"
)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_YEAR_FIRST = re.compile(r"(\d{4})(?:\D ?(\d\d?)\D ?(\d\d?)\D?|(\d\d)(\d\d))")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SHEET_EPOCH, _UNIX_EPOCH = dt.date(1899, 12, 30).toordinal(), dt.date(1970, 1, 1).toordinal()


class StampReader:
    """Reads the stamps of a table. Whether 01/02/2024 has its day first is settled from all of `columns`."""

    def __init__(self, table: Table, columns: Iterable[str]) -> None:
        self._table = table
        dates = {text[:12].split(" ")[0] for name in columns for text in table.texts(name)}
        pairs = [(int(found[1]), int(found[3])) for found in map(_YEAR_LAST.match, dates) if found]
        self._day_first = {first > 12 for first, second in pairs if (first > 12) != (second > 12)}
        # Nearly all stamps of a long log differ, but their halves repeat.
        self._day = cache(self._read_day)
        self._clock = cache(lambda text: minutes(text, table.is_typed))

    def column(self, name: str) -> np.ndarray:
        """A `Stamp` in each row."""
        return self._table.parse(name, self._stamp, NO_STAMP)

    def _stamp(self, text: str) -> Stamp:
        try:
            return _iso(text) or _serial(text) or self._written(text.lower())
        except ValueError:
            raise BadCell(f"{quoted(text)} is not a date or time. Write it as 2024-03-25 08:30.") from None

    def _written(self, text: str) -> Stamp:
        found = _PARTS.fullmatch(text)
        if not found:
            with suppress(BadCell):
                return math.nan, self._clock(text), math.nan
            return self._day(text), math.nan, math.nan
        date, clock, half, utc, sign, hours, rest = found.groups("")
        offset = float(sign + "1") * (60 * int(hours) + int(rest or 0)) if sign else 0 if utc else math.nan
        return self._day(date) if date else math.nan, self._clock(clock + half), offset

    def _read_day(self, text: str) -> int:
        text = text.rstrip(" \xa0,t-")
        if found := _YEAR_FIRST.fullmatch(text):
            year, month, day = map(int, filter(None, found.groups()))
        elif found := _YEAR_LAST.fullmatch(text):
            day, month, year = int(found[1]), int(found[3]), int(found[4])
            # No country writes the month first with points.
            if found[2] != "." and not self._has_day_first(text, day, month):
                day, month = month, day
        else:
            (month,) = (
                _MONTHS.index(word[:3]) + 1 for word in re.findall("[a-z]+", text) if word[:3] in _MONTHS
            )
            day, year = map(int, re.findall(r"\d+", text))
            if day > 31:
                day, year = year, day
        return dt.date(year + 2000 if year < 100 else year, month, day).toordinal()

    def _has_day_first(self, text: str, first: int, second: int) -> bool:
        if first == second or max(first, second) > 12:
            return second <= 12
        if len(self._day_first) != 1:
            raise BadCell(
                f"{quoted(text)} may have its day or its month first, and the other dates do not settle it. "
                "Write dates as 2024-03-25."
            )
        return True in self._day_first


def _iso(text: str) -> Stamp | None:
    if not _ISO.match(text):
        return None
    try:
        time = dt.datetime.fromisoformat(text)
    except ValueError:
        return None
    offset = time.utcoffset()
    ahead = math.nan if offset is None else offset.total_seconds() / 60
    return time.toordinal(), time.hour * 60 + time.minute + time.second / 60, ahead


def _serial(text: str) -> Stamp | None:
    """A date cell that lost its format counts days. Unix time counts seconds or milliseconds."""
    if not _NUMBER.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    if number < 100_000:
        return _SHEET_EPOCH + number // 1, number % 1 * DAY_MINUTES or math.nan, math.nan
    days, clock = divmod(number / (60 if number < 1e10 else 60_000), DAY_MINUTES)
    return _UNIX_EPOCH + days, clock, 0
