"""Times of day and opening hours."""

import re
import unicodedata

from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.model.clock import DAY, SLOT_MINUTES

DAY_MINUTES = DAY * SLOT_MINUTES

_CLOCK = re.compile(r"(\d\d?)(?:[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?|h|(?=[ap]))(?:([ap])m)?")
# 8.50 may be ten to nine or half past eight. Nobody writes these four as parts of an hour.
_DOTTED = re.compile(r"(\d\d?)\.(00|15|30|45)(?:\.00)?([ap]m)?")
_FRACTION = re.compile(r"0[.,]\d+")
_HALF_OF_DAY = re.compile(r" ?([ap])\.? ?m\b\.?")
_DASH = re.compile(r" ?(?:[-~\u2010-\u2015\u2212\u301c]+|\bto\b) ?")


def minutes(text: str, typed: bool = False) -> int:
    """The minutes since midnight, up to 24:00. `typed` is for a cell that a spreadsheet holds."""
    plain = _simplified(text)
    found = _minutes(plain)
    # A time cell that lost its format is a fraction of the day. As text, 0.5 could be half an hour.
    if found is None and _FRACTION.fullmatch(plain) and (typed or len(plain) > 4):
        exact = float(plain.replace(",", ".")) * DAY_MINUTES
        found = round(exact) if abs(exact - round(exact)) < 0.02 else None
    if found is None:
        raise BadCell(f"{quoted(text)} is not a time of day. Write it as 08:30, from 00:00 to 24:00.")
    return found


def window_slots(text: str) -> list[int]:
    """The slots that begin inside the windows, in the order written."""
    slots: dict[int, None] = {}
    windows = re.findall(r"[^ ,;/&]+", _DASH.sub("-", _simplified(text)))
    for window in windows or [""]:
        opens, _, closes = window.partition("-")
        start, end = _minutes(opens), _minutes(closes)
        if start is None or end is None:
            raise BadCell(
                f"{quoted(text)} is not a list of hours. "
                "Write windows such as 22:00-02:00 02:30-07:00, or leave the cell empty."
            )
        if (start, end) == (DAY_MINUTES, 0):
            raise BadCell("24:00-00:00 could be no time or all of it. Write 00:00-24:00 for the whole day.")
        if end <= start:
            end += DAY_MINUTES
        first, last = -(-start // SLOT_MINUTES), -(-end // SLOT_MINUTES)
        slots.update(dict.fromkeys(slot % DAY for slot in range(first, last)))
    return list(slots)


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
