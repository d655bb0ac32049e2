"""Reads dates. Where day, month and year could be in several orders, the whole column decides the order."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Iterable

from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.io.values.times import DAY_MINUTES

DAY_FIRST, MONTH_FIRST, YEAR_FIRST, UNIX = DATE_ORDERS = ("dmy", "mdy", "ymd", "unix")
ASKS_FOR_ORDER = "Give the order, as in --date-order"
UNIX_EPOCH = dt.date(1970, 1, 1).toordinal()

# The day as `date.toordinal` counts it, and the minutes since midnight where the text has them too.
Reading = tuple[int, float | None]

_THREE_NUMBERS = re.compile(r"(\d{1,4}) ?([-/. 年년]) ?(\d\d?) ?[-/. 月월] ?(\d{1,4})[.日일]?")
# The beginnings of the months' names in English, German, French, Dutch, Spanish, Italian and Portuguese.
_MONTHS = (
    "jan jän ene gen",
    "feb fév fev",
    "mar mär mrz mrt maa",
    "apr avr abr",
    "may mai mei mag",
    "jun juin giu",
    "jul juil lug",
    "aug aoû aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez déc dic",
)
# Fewer Unix times than this could all happen to look like dates as well.
_ENOUGH_TO_RULE_OUT_UNIX = 10
_DAYS_IN_A_YEAR = 365


class DateReader:
    """Reads dates such as ``24/03/25`` or ``2403250830`` in the order that fits all those of the same form.

    An order fits if it makes them real dates that are not far in the future. If the year could still be at either
    end, a log is taken to span days or months rather than years.
    """

    def __init__(self, texts: Iterable[str], order: str | None) -> None:
        self.doubts: list[str] = []
        self._stated = order
        by_form: dict[str, list[dict[str, Reading]]] = defaultdict(list)
        for text in texts:
            if found := _readings(text):
                by_form[_form(text)].append(found)
        # A stated order holds for all dates of a form. It does not hold for a form that it never fits, as 2024/03/25.
        self._orders = {
            form: [order]
            if order and any(order in found for found in readings)
            else _orders_that_fit(readings)
            for form, readings in by_form.items()
        }
        self._is_one_day = {
            form: all(
                len({found[order][0] for found in readings if order in found}) == 1
                for order in self._orders[form]
            )
            and UNIX not in self._orders[form]
            for form, readings in by_form.items()
        }

    def read(self, text: str) -> tuple[Reading, bool]:
        """Return a date's reading, and whether it is in UTC. Raises ValueError if it is no date."""
        readings = _readings(text)
        if not readings:
            raise ValueError(text)
        orders = self._orders.get(_form(text), list(readings))
        fitting = {order: readings[order] for order in orders if order in readings}
        if not fitting and orders == [self._stated]:
            raise BadCell(
                f"{quoted(text)} is no date in the order {self._stated}. Correct it, or --date-order."
            )
        if not fitting:
            raise BadCell(
                f"{quoted(text)} is not in the order of the other dates. Write them all alike, such as 2024-03-25."
            )
        if len(set(fitting.values())) > 1:
            self._doubt(text, fitting)
        order, reading = next(iter(fitting.items()))
        return reading, order == UNIX

    def _doubt(self, text: str, readings: dict[str, Reading]) -> None:
        """Refuse a date that has several readings, or only warn if the choice changes no trip's length."""
        days = " or ".join(f"{dt.date.fromordinal(day)} ({order})" for order, (day, _) in readings.items())
        doubt = f"{quoted(text)} may be {days}, and the other dates do not settle it."
        remedy = f"{ASKS_FOR_ORDER} {next(iter(readings))}."
        if not self._is_one_day.get(_form(text)):
            raise BadCell(f"{doubt} {remedy}")
        self.doubts = [f"{doubt} The first is used, which changes no trip's length. {remedy}"]


def _form(text: str) -> str:
    """Return what dates have in common if one program wrote them: their separators, and where a long year stands."""
    if text.isdigit():
        return str(len(text))
    return re.sub(r"\d{1,2}", "n", re.sub(r"\d{4}", "Y", re.sub(r"[^\W\d]+", "", text)))


def _orders_that_fit(readings: list[dict[str, Reading]]) -> list[str]:
    """Return the orders of day, month and year that best fit the dates of one form.

    Those are the orders that give the most real dates up to a year from today. One that spreads the dates over
    about a year more than another does is dropped.
    """
    horizon = dt.date.today().toordinal() + _DAYS_IN_A_YEAR
    days = {order: [found[order][0] for found in readings if order in found] for order in DATE_ORDERS}
    fit = {order: (sum(day <= horizon for day in own), len(own)) for order, own in days.items()}
    orders = [order for order in DATE_ORDERS if fit[order] == max(fit.values())]
    if len(orders) > 1 and len(readings) >= _ENOUGH_TO_RULE_OUT_UNIX:
        orders = [order for order in orders if order != UNIX]
    span = {order: max(days[order]) - min(days[order]) for order in orders}
    return [order for order in orders if span[order] < _DAYS_IN_A_YEAR + min(span.values()) - 31]


def _readings(text: str) -> dict[str, Reading]:
    """Return what a text means in each order that makes it a date."""
    if text.isdecimal():
        return _of_digits(text)
    if found := _THREE_NUMBERS.fullmatch(text):
        first, separator, second, third = found.groups()
        parts = {
            DAY_FIRST: (third, second, first),
            MONTH_FIRST: (third, first, second),
            YEAR_FIRST: (first, second, third),
        }
        if separator == ".":  # no country writes the month first with points
            del parts[MONTH_FIRST]
    else:
        month = _month(text)
        numbers = re.findall(r"\d+", text)
        if not month or len(numbers) != 2:
            return {}
        parts = {DAY_FIRST: (numbers[1], month, numbers[0])}
        if len(numbers[0]) == 4:
            parts = {YEAR_FIRST: (numbers[0], month, numbers[1])}
        elif text[0].isdigit():
            parts[YEAR_FIRST] = numbers[0], month, numbers[1]
    days = {order: _ordinal(*date) for order, date in parts.items()}
    return {order: (day, None) for order, day in days.items() if day}


def _of_digits(text: str) -> dict[str, Reading]:
    """Read a date without separators. It has a year of two or four digits, and may go on to minutes or seconds."""
    readings: dict[str, Reading] = {}
    # The four-digit year is tried last, so that its reading replaces one with a two-digit year.
    for length in {6: [6], 8: [8], 10: [6], 12: [6, 8], 14: [8], 17: [8]}.get(len(text), []):
        date = text[:length]
        clock = text[length : length + 6].ljust(6, "0")
        hours = int(clock[:2])
        minutes = int(clock[2:4])
        seconds = int(clock[4:])
        if hours > 23 or minutes > 59 or seconds > 59:
            continue
        time = 60 * hours + minutes + seconds / 60 if len(text) > length else None
        parts = {
            DAY_FIRST: (date[4:], date[2:4], date[:2]),
            MONTH_FIRST: (date[4:], date[:2], date[2:4]),
            YEAR_FIRST: (date[:-4], date[-4:-2], date[-2:]),
        }
        for order, (year, month, day) in parts.items():
            if (length == 6 or 1970 < int(year) < 2100) and (ordinal := _ordinal(year, month, day)):
                readings[order] = ordinal, time
    if len(text) in (10, 13, 16, 19):  # seconds, down to nanoseconds
        days, time = divmod(int(text) / 10 ** (len(text) - 10) / 60, DAY_MINUTES)
        readings[UNIX] = UNIX_EPOCH + int(days), time
    return readings


def _month(text: str) -> str:
    """Return the number of the last month that a text names. A weekday such as mardi can come before it."""
    for word in reversed(re.findall(r"[^\W\d]+", text)):
        for number, names in enumerate(_MONTHS, 1):
            if word.startswith(tuple(names.split())):
                return str(number)
    return ""


def _ordinal(year: str, month: str, day: str) -> int | None:
    """Return the ordinal of a date, or None if there is no such date. A two-digit year counts from 2000."""
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        return dt.date(int(year) + 2000 * (len(year) == 2), int(month), int(day)).toordinal()
    except ValueError:
        return None
