"""Time stamps: a date, a time of day and an offset from UTC, of which any may be absent."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.io.values.dates import DateReader
from rkodist.middlemile.io.values.times import DAY_MINUTES, minutes

# The day as `date.toordinal` counts, the minutes since midnight, and the minutes ahead of UTC. Each may be NaN.
Stamp = tuple[float, float, float]
NO_STAMP = (math.nan, math.nan, math.nan)

# Hours ahead of UTC. CST, IST and BST each name several zones, but an error cancels where both ends have the same.
_ZONES_BY_OFFSET = {
    -8: "pst", -7: "mst pdt", -6: "cst mdt", -5: "est cdt", -4: "edt", 0: "z utc gmt wet", 1: "west bst cet mez",
    2: "cest mesz eet", 3: "eest msk", 5.5: "ist", 9: "jst kst", 10: "aest", 11: "aedt",
}  # fmt: skip
_ZONES = {name: hours for hours, names in _ZONES_BY_OFFSET.items() for name in names.split()}
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_SHEET_SERIAL = re.compile(r"[345]\d{4}(?:[.,]\d+)?")  # the years 1982 to 2064
_UNIX_WITH_FRACTION = re.compile(r"(\d{10})[.,]\d+|/date\((\d{13})(?:[-+]\d{4})?\)/")
_AFTER_CLOCK = (
    r"(?: ?(?P<half>[ap])\.? ?m\b\.?)?(?: ?(?:uhr|hrs?|h)\b)?"
    rf" ?(?P<zone>{'|'.join(sorted(_ZONES, key=len, reverse=True))})?"
    r"(?: ?(?P<sign>[-+])(?P<ahead>\d\d?):?(?P<rest>[0-5]\d)?)?(?: ?[\[(].*[\])])?(?: (?P<after>.+))?"
)
_SECONDS = r"(?:[:.](?P<seconds>[0-5]\d)(?:[:.,]\d+)?)?"
_CLOCKS = [
    re.compile(pattern + _AFTER_CLOCK)
    for pattern in (
        r"(?P<before>(?:.*?\d{4}:)|(?:\w+\d\d:(?=\d\d:\d\d:))|.*?)(?<!\d)(?P<hours>\d\d?)[:h時时](?P<minutes>[0-5]\d)分?"
        + _SECONDS,
        # Points also stand in dates, so a time with points, with no separator or with no minutes has to follow one.
        r"(?P<before>.{6,}?[ t_-])(?P<hours>\d\d?)\.(?P<minutes>[0-5]\d)" + _SECONDS,
        r"(?P<before>(?:\d{6}|\d{8}|\d+[-/.]\w+[-/.]\d+)[ t_-])(?P<hours>\d\d?)(?P<minutes>[0-5]\d)"
        r"(?:(?<=\d{4})(?P<seconds>[0-5]\d)(?:[.,]\d+)?)?",
        r"(?P<before>.{6,}?(?:\dt| (?=\d\d? ?[ap]\.? ?m)))(?P<hours>\d\d?)(?P<minutes>)(?P<seconds>)",
    )
]
_BARE_CLOCK = re.compile(r"(?P<hours>\d\d?)\.?(?P<minutes>[0-5]\d)|(\d\d?)\.([0-5]\d)\.[0-5]\d")
_FILLER = re.compile(r"\b(at|um|à)\b|@")
# Systems that cannot leave a stamp empty write zeros, or a day at one end of their calendar.
_PLACEHOLDER = re.compile(
    r"[-0/.:_ ?t]+z?|-1|(.*\D)?(0001|1753|1899|1900|1901|1969|1970|2099|2999|9999)[-/.]\d\d?[-/.]\d.*"
    r"|\d\d?[-/.]\d\d?[-/.](0001|1753|1899|1900|1901|1969|1970|2099|2999|9999)(\D.*)?"
    r"|(00010101|19000101|19700101|99991231)\d*|9{6,}"
)
_MIDNIGHTS = ("00:00", "0:00", "00:00:00", "0:00:00", "00.00", "0000", "24:00")
_SHEET_EPOCH = dt.date(1899, 12, 30).toordinal()


class _Parts(NamedTuple):
    """A stamp's date as text, its minutes since midnight, and its minutes ahead of UTC."""

    date: str
    clock: float
    offset: float


class StampReader:
    """Reads the stamps of a table. All of `columns` together settle the order of day, month and year."""

    def __init__(self, table: Table, columns: Iterable[str], date_order: str | None) -> None:
        self._table = table
        # ISO stamps are the usual ones in long logs, and need no splitting and no date order.
        texts = {text for name in columns for text in table.texts(name) if not _ISO.match(text)}
        self._parts = {text: _split(text) for text in texts}
        self._dates = DateReader({parts.date for parts in self._parts.values()}, date_order)
        # Nearly all stamps of a long log differ, but their dates repeat.
        self._date = cache(self._dates.read)

    def column(self, name: str) -> np.ndarray:
        """Return a `Stamp` for each row."""
        stamps = self._table.parse(name, self._stamp, NO_STAMP)
        self._table.problems.warnings += [f"{self._table.place}: {doubt}" for doubt in self._dates.doubts]
        return stamps

    def _stamp(self, text: str) -> Stamp:
        try:
            return _iso(text) or _sheet_serial(text) or self._written(text)
        except ValueError:
            raise BadCell(f"{quoted(text)} is not a date or time. Write it as 2024-03-25 08:30.") from None

    def _written(self, text: str) -> Stamp:
        date, clock, offset = self._parts.get(text) or _split(text)
        if not date:
            return math.nan, clock, offset
        if math.isnan(clock) and (alone := _time_of_day(text, self._table.is_typed)) is not None:
            return math.nan, alone, math.nan
        (day, own_clock), is_utc = self._date(date)
        return day, clock if own_clock is None else own_clock, 0 if is_utc else offset


def placeholders(texts: list[str]) -> set[str]:
    """Return the texts of a column of stamps that stand for a missing time.

    A bare midnight counts only in a column that holds dates, where it is what a sheet shows for a zero.
    """
    found = {text for text in texts if text[:2] != "20" or text[:4] == "2099" or not _ISO.match(text)}
    found = {text for text in found if _PLACEHOLDER.fullmatch(text.lower()) or text in _MIDNIGHTS}
    has_dates = any(_has_date(text) for text in texts if text not in found)
    return found if has_dates else found - set(_MIDNIGHTS)


def _has_date(text: str) -> bool:
    return bool(_ISO.match(text) or _split(text).date) and _time_of_day(text, is_typed=False) is None


def _split(text: str) -> _Parts:
    """Split a stamp into the text of its date, its time of day and its offset."""
    plain = " ".join(_FILLER.sub(" ", unicodedata.normalize("NFKC", text).lower()).split())
    if unix := _UNIX_WITH_FRACTION.fullmatch(plain):
        plain = unix[1] or unix[2]
    found = next(filter(None, (pattern.fullmatch(plain) for pattern in _CLOCKS)), None)
    if not found:
        return _Parts(plain, math.nan, math.nan)
    part = found.groupdict("")
    hours = int(part["hours"])
    clock = 60 * (hours % 12 + 12 * (part["half"] == "p") if part["half"] else hours)
    clock += int(part["minutes"] or 0)
    if clock > DAY_MINUTES or (part["half"] and hours > 12):
        return _Parts(plain, math.nan, math.nan)
    offset = 60 * _ZONES.get(part["zone"], math.nan)
    if part["sign"]:
        offset = float(part["sign"] + "1") * (60 * int(part["ahead"]) + int(part["rest"] or 0))
    before = re.sub(r"(?<=\d)t$", "", part["before"])
    date = f"{before.strip()} {part['after']}".strip(" ,:_-")
    return _Parts(date, clock + int(part["seconds"] or 0) / 60, offset)


def _time_of_day(text: str, is_typed: bool) -> int | None:
    """Read a time without a date. In a log, 8.50 and 0850 are ten to nine."""
    if is_typed and re.fullmatch(r"0[.,]\d+", text):  # a time cell that lost its format
        return round(float(text.replace(",", ".")) * DAY_MINUTES)
    if found := _BARE_CLOCK.fullmatch(text):
        text = ":".join(filter(None, found.groups()))
    try:
        return minutes(text, is_typed)
    except BadCell:
        return None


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


def _sheet_serial(text: str) -> Stamp | None:
    """Read a date cell that lost its format, and so shows the days since the spreadsheet's epoch."""
    if not _SHEET_SERIAL.fullmatch(text):
        return None
    number = float(text.replace(",", "."))
    return _SHEET_EPOCH + number // 1, number % 1 * DAY_MINUTES or math.nan, math.nan
