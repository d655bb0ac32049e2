"""Numbers, with either decimal mark and with or without thousands separators."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.io.table import Table

_PLAIN = re.compile(r"[-+]?(?:\d+(?:([.,])\d*)?|([.,])\d+)(?:[eE][-+]?\d+)?")
# Groups of two are the Indian way: 12,34,567.
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '])(?:\d{2,3}\2)*\d{3})(?:(?!\2)([.,])(\d*))?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_OTHER_MARK = {".": ",", ",": "."}
_USUAL_MARK = {",": ".", ";": ","}
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")


def numbers(
    table: Table,
    name: str,
    default: float = 0.0,
    *,
    low: float = 0,
    high: float = limits.AMOUNT,
    whole: bool = False,
) -> np.ndarray:
    """Return a column as numbers, and report the cells that are invalid or out of range.

    Whether 1.234 has decimals or thousands is decided by the column's other numbers and the file's separator.
    """
    # Where a thousand is out of range, 1.234 has one reading only.
    small = high < 1000
    shown = _decimal_marks(table.texts(name))
    usual = _USUAL_MARK.get(table.separator or "")
    if usual and not shown and not small:
        _warn_of_decimals(table, name, usual)
        if usual == "." and _warn_of_thousands(table, name):
            shown = {"."}

    def parse(text: str) -> float:
        plain = _simplified(text)
        scale = 1
        if name == "share" and plain.endswith("%"):
            plain = plain[:-1].rstrip()
            scale = 100
        ambiguous = None if small or scale > 1 else _AMBIGUOUS.fullmatch(plain)
        if ambiguous and not _is_decimal(text, ambiguous[1], shown, usual):
            plain = plain.replace(ambiguous[1], "")
        value = _value(plain)
        if value is None:
            empty = "" if name in table.schema.required else ", or leave the cell empty"
            raise BadCell(f"{quoted(text)} is not a number. Write digits, such as 12{empty}.")
        if not low <= value <= high:
            cause = "negative" if value < 0 <= low else "out of range"
            raise BadCell(f"{quoted(text)} is {cause}. Give a number from {low:,.0f} to {high:,.0f}.")
        if whole and not value.is_integer():
            raise BadCell(f"{quoted(text)} is not a whole number. Round it.")
        return value / scale

    return table.parse(name, parse, float(default))


def is_number(text: str) -> bool:
    return text.isdecimal() or _value(_simplified(text)) is not None


def amounts(table: Table, name: str) -> np.ndarray:
    """Return a column of numbers that must not all be 0, since their sum is used as a divisor."""
    before = len(table.problems.errors)
    values = numbers(table, name)
    if len(table.problems.errors) == before:
        require_total(table, name, values)
    return values


def require_total(table: Table, name: str, values: np.ndarray) -> None:
    """Report a column in which every value is 0."""
    if table.complete and len(table) and not values.any():
        everywhere = np.ones(len(table), bool)
        table.report(everywhere, name, lambda _: "every value is 0. Give one above 0.", alike=everywhere)


def _simplified(text: str) -> str:
    if text.isascii():
        return text
    # NFKC would turn a footnote mark into a further digit.
    if any(unicodedata.category(char) == "No" for char in text):
        return text
    return unicodedata.normalize("NFKC", text).translate(_SIGNS)


def _value(text: str) -> float | None:
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}")
    return None


def _decimal_marks(texts: Iterable[str]) -> set[str]:
    """Return the decimal marks that a column's unambiguous numbers use."""
    marks = set()
    for text in map(_simplified, texts):
        if text.isdigit() or _AMBIGUOUS.fullmatch(text):
            continue
        if plain := _PLAIN.fullmatch(text):
            marks.add(plain[1] or plain[2])
        elif grouped := _GROUPED.fullmatch(text):
            marks.add(grouped[3] or _OTHER_MARK.get(grouped[2]))
    return marks & set(_OTHER_MARK)


def _warn_of_thousands(table: Table, name: str) -> bool:
    """Warn that a cell such as "1,234" is read as thousands, and return whether the column has one.

    In a comma-separated file, that is nearly always how Excel has written a thousand.
    """
    found = table.where(name, lambda text: "," in text and _AMBIGUOUS.fullmatch(text))
    table.warn(
        found,
        name,
        lambda row: (
            f"the comma in {quoted(table.text(name, row))} is read as marking thousands. "
            "If it marks decimals, write a point."
        ),
    )
    return bool(found.any())


def _warn_of_decimals(table: Table, name: str, mark: str) -> None:
    """Warn that a number such as 2.200 is read with the file's usual decimal mark.

    This is for a column in which no other number shows which mark is the decimal one.
    """
    # Shares are relative, so if all are written this way, both readings give the same result.
    if name == "share" and all(map(_AMBIGUOUS.fullmatch, table.texts(name))):
        return

    def describe(row: int) -> str:
        text = table.text(name, row)
        return (
            f"{quoted(text)} is read as a decimal, {float(text.replace(',', '.')):g}, but {mark!r} may mark "
            f"thousands. Write {text.replace(mark, '')} for thousands, or {text}0 for the decimal."
        )

    table.warn(table.where(name, lambda text: mark in text and _AMBIGUOUS.fullmatch(text)), name, describe)


def _is_decimal(text: str, mark: str, shown: set[str], usual: str | None) -> bool:
    """Return whether the mark in a number such as 1.234 is decimal. Raises `BadCell` if that cannot be told."""
    if shown == {mark} or (not shown and mark == usual):
        return True
    if shown == {_OTHER_MARK[mark]} and mark != usual:
        return False
    raise BadCell(
        f"{quoted(text)} is ambiguous, as {mark!r} may mark thousands or decimals. "
        f"Write {text.replace(mark, '')} for the first, or {text}0 for the second."
    )
