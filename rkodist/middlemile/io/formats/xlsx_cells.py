"""Finds the formulas without a result, the hidden rows and the like in the XML of an .xlsx sheet."""

import datetime as dt
import re
from contextlib import suppress
from functools import lru_cache
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from rkodist.middlemile.io.formats.grid import FAILED_FORMULAS, NOT_CALCULATED, Cell, Marks

_TRUE = ("1", "true")
_DATE_FORMATS = {"14", "15", "16", "17", "22"}  # of those that are built in
_LITERAL = re.compile(r'"[^"]*"|\[[^]]*]|\\.')
_ADDRESS = re.compile(r"([A-Za-z]+)(\d+)")
# Signs that a sheet has something to find: a formula, an error, a hidden row or column, or a time just short of
# 24:00. Each pattern begins with a literal, which makes the search quick.
_SIGNS = (
    rb"<f[\s>/]",
    rb":f[\s>/]",
    rb'"e"',
    rb"'e'",
    rb"""hidden=["'][1t]""",
    rb""" ht=["']0["']""",
    rb"\.99999",
)


class CellScanner:
    """Finds the marks of a sheet, using the workbook's styles and calculation settings."""

    def __init__(self, book: Element, styles: Element) -> None:
        calculation = next(book.iterfind("{*}calcPr"), Element(""))
        # A program that cannot calculate stores 0 for each formula, and asks the spreadsheet to do it.
        self._is_manual = calculation.get("calcMode") == "manual" and calculation.get("calcOnSave") in (
            "0",
            "false",
        )
        # Spreadsheet programs always write calcPr, so a file without it may come from one that cannot calculate.
        self._may_have_placeholders = book.find("{*}calcPr") is None
        self._has_placeholders = self._is_manual or calculation.get("fullCalcOnLoad") in _TRUE

        dates = _DATE_FORMATS | {
            form.get("numFmtId")
            for form in styles.iterfind("{*}numFmts/*")
            if re.search("[dy]", _LITERAL.sub("", form.get("formatCode", "")).lower())
        }
        struck = {
            str(number)
            for number, font in enumerate(styles.iterfind("{*}fonts/*"))
            if any(strike.get("val", "1") in _TRUE for strike in font.iterfind("{*}strike"))
        }
        forms = list(enumerate(styles.iterfind("{*}cellXfs/*")))
        self._dated = {str(number) for number, form in forms if form.get("numFmtId") in dates}
        self._struck = {str(number) for number, form in forms if form.get("fontId") in struck}
        self._signs = list(_SIGNS)
        for numbers, value in (self._struck, ""), (self._dated, r"[^<>]*><(?:\w+:)?v>1[.<]"):
            if numbers:
                self._signs.append(f""" s=["'](?:{"|".join(numbers)})["']{value}""".encode())

    def is_plain(self, xml: bytes) -> bool:
        """Return whether a block of XML surely has no marks. This test is far quicker than parsing."""
        return not any(re.search(sign, xml) for sign in self._signs)

    def marks(self, part: IO[bytes]) -> Marks:
        """Parse a sheet's XML, and return its marks."""
        marks = Marks()
        row = -1
        results: dict[Cell, bool] = {}  # for each formula, whether its result may be a placeholder
        days: dict[Cell, float] = {}  # the numbers that can be times near the first day
        for _, element in iterparse(part):
            tag = _local(element.tag)
            if tag == "col" and element.get("hidden") in _TRUE:
                marks.hidden_columns.append(range(int(element.attrib["min"]) - 1, int(element.attrib["max"])))
            elif tag == "row":
                row = int(element.get("r", row + 2)) - 1
                column = -1
                if element.get("hidden") in _TRUE or element.get("ht") == "0":
                    marks.hidden_rows.append(range(row, row + 1))
                for cell in element:
                    address = _ADDRESS.fullmatch(cell.get("r", ""))
                    row = int(address[2]) - 1 if address else row
                    column = column_number(address[1]) - 1 if address else column + 1
                    self._scan(cell, (row, column), marks, results, days)
                element.clear()
        _mend_times(marks, days)
        if self._has_placeholders and all(results.values()):
            marks.failed.update(dict.fromkeys(results, NOT_CALCULATED))
        elif self._has_placeholders or self._may_have_placeholders:
            marks.doubtful.extend(place for place, is_blank in results.items() if is_blank or self._is_manual)
        return marks

    def _scan(
        self, cell: Element, place: Cell, marks: Marks, results: dict[Cell, bool], days: dict[Cell, float]
    ) -> None:
        parts = {_local(part.tag): (part.text or "").strip() for part in cell}
        kind = cell.get("t", "n")
        style = cell.get("s")
        value = parts.get("v", "")
        if kind == "e":
            marks.failed[place] = value if value in FAILED_FORMULAS else "#N/A"
        elif "f" in parts and not value and "is" not in parts and (kind != "str" or "v" not in parts):
            marks.failed[place] = NOT_CALCULATED
        elif "f" in parts:
            results[place] = value in ("", "0", "0.0") and "is" not in parts
        if style in self._struck and parts:
            marks.struck.append(place)
        if kind == "n" and value:
            with suppress(ValueError):
                if 0 < float(value) < (2 if style in self._dated else 1):
                    days[place] = float(value)


def _mend_times(marks: Marks, days: dict[Cell, float]) -> None:
    """Record the right value of each time cell that calamine would put on the wrong day."""
    start_at_zero = {column for (_, column), number in days.items() if number < 1}
    for place, number in days.items():
        # Calamine turns a sum just short of 24:00 into 00:00.
        if 0.99999 < number < 1:
            marks.times[place] = dt.timedelta(number)
        # Pandas puts a whole column of times on 1 January 1900, which a sheet counts as one day.
        elif place[1] not in start_at_zero:
            marks.times[place] = dt.timedelta(number - 1)


@lru_cache(maxsize=1024)
def column_number(letters: str) -> int:
    """Return the number of a column from its letters: A is 1, and AA is 27."""
    number = 0
    for letter in letters[:8].upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]
