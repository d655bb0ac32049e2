"""Times of day and opening hours."""

import re
import unicodedata

from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.model.clock import DAY, SLOT_MINUTES

DAY_MINUTES = DAY * SLOT_MINUTES

_CLOCK = re.compile(r"(\d\d?)(?:[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?|h|(?=[ap]))(?:([ap])m)?")
# 8.50 may be ten to nine or half past eight. Nobody writes these four as parts of an hour.
_DOTTED = re.compile(r"(\d\d?)\.(00|15|30|45)(?:\.00)?([ap]m)?")
_FRACTION = re.compile(r"0([.,]\d+)?")
_LATER_DAY = re.compile(r"\d+d (.+)")
_TWELVE_HOUR = re.compile(r"(0?[1-9]|1[0-2])([:.]\d\d){0,2}")
_HALF_OF_DAY = re.compile(r" ?([ap])\.? ?m\b\.?")
_DASH = re.compile(r" ?(?:[-~\u2010-\u2015\u2212\u301c]+|\bto\b) ?")


def minutes(text: str, typed: bool = False) -> int:
    """Return a time of day as minutes since midnight, up to 24:00. Set `typed` for a cell of a spreadsheet."""
    plain = _simplified(text)
    if typed and (later := _LATER_DAY.fullmatch(plain)):
        plain = "24:00" if later[1] == "00:00" else later[1]
    found = _minutes(plain)
    # A time cell that lost its format is a fraction of the day. As text, 0.5 could be half an hour.
    if found is None and _FRACTION.fullmatch(plain) and (typed or len(plain) > 4):
        exact = float(plain.replace(",", ".")) * DAY_MINUTES
        found = round(exact) if abs(exact - round(exact)) < 0.02 else None
    if found is None:
        raise BadCell(f"{quoted(text)} is not a time of day. Write it as 08:30, from 00:00 to 24:00.")
    return found


def is_time(text: str) -> bool:
    try:
        minutes(text, typed=True)
    except BadCell:
        return False
    return True


def window_slots(text: str) -> list[int]:
    """Return the slots that begin inside windows such as "22:00-02:00 02:30-07:00", in the order written."""
    slots: dict[int, None] = {}
    for opens, closes in _windows(text):
        start, end = _ends(opens, closes)
        if start is None or end is None:
            raise BadCell(
                f"{quoted(text)} is not a list of hours. "
                "Write windows such as 22:00-02:00 02:30-07:00, or leave the cell empty."
            )
        if (start, end) == (DAY_MINUTES, 0):
            raise BadCell("24:00-00:00 could be no time or all of it. Write 00:00-24:00 for the whole day.")
        if end <= start:
            end += DAY_MINUTES
        first = -(-start // SLOT_MINUTES)
        last = -(-end // SLOT_MINUTES)
        slots.update(dict.fromkeys(slot % DAY for slot in range(first, last)))
    return list(slots)


def doubtful_window(text: str) -> str | None:
    """Return how the first window that leaves AM or PM open is read, such as "09:00-05:00", or None."""
    for opens, closes in _windows(text):
        start, end = _ends(opens, closes)
        if start is None or end is None:
            continue
        # 9:00-5:00 is an office's day, though on a 24-hour clock it runs through the night.
        is_office = _TWELVE_HOUR.fullmatch(opens) and re.fullmatch(r"[1-9]:\d\d", closes) and end < start
        if is_office or _bare_end(opens, closes) is not None:
            return "-".join("{:02d}:{:02d}".format(*divmod(each, 60)) for each in (start, end))
    return None


def _windows(text: str) -> list[tuple[str, str]]:
    windows = re.findall(r"[^ ,;/&]+", _DASH.sub("-", _simplified(text)))
    return [window.partition("-")[::2] for window in windows or [""]]


def _bare_end(opens: str, closes: str) -> int | None:
    """Return which end of a window, 0 or 1, lacks the AM or PM that the other has, or None."""
    for bare, (one, other) in enumerate([(opens, closes), (closes, opens)]):
        if _TWELVE_HOUR.fullmatch(one) and other.endswith(("am", "pm")):
            return bare
    return None


def _ends(opens: str, closes: str) -> tuple[int | None, int | None]:
    """Return the minutes at which a window opens and closes, with None for an end that is not a time.

    If only one end has AM or PM, as in 1:00-11:00 PM and 11:00-2:00 PM, people mean the shorter reading.
    """
    bare = _bare_end(opens, closes)
    if bare is None:
        return _minutes(opens), _minutes(closes)
    readings = [
        (_minutes(opens + half * (bare == 0)), _minutes(closes + half * (bare == 1))) for half in ("am", "pm")
    ]
    return min(readings, key=lambda ends: ((ends[1] or 0) - (ends[0] or 0) - 1) % DAY_MINUTES)


def _simplified(text: str) -> str:
    return _HALF_OF_DAY.sub(r"\1m", " ".join(unicodedata.normalize("NFKC", text).lower().split()))


def _minutes(text: str) -> int | None:
    if dotted := _DOTTED.fullmatch(text):
        text = f"{dotted[1]}:{dotted[2]}{dotted[3] or ''}"
    clock = _CLOCK.fullmatch(text)
    if not clock:
        return None
    hour = int(clock[1])
    if clock[4]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if clock[4] == "p" else 0)
    # Seconds are dropped, but 07:59:59.999 is a spreadsheet's way to say 08:00.
    seconds = round(float((clock[3] or "0").replace(",", ".")))
    total = hour * 60 + int(clock[2] or 0) + seconds // 60
    return total if total <= DAY_MINUTES else None
