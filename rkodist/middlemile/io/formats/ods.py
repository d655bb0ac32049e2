"""Finds the formulas without a result, the hidden rows and the merged cells in an .ods workbook."""

import datetime as dt
import re
from typing import IO
from xml.parsers import expat

from rkodist.middlemile.io.formats.grid import NOT_CALCULATED, Marks

_PERIOD = re.compile(r"P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_MOST_REPEATS = 10_000  # cells that one element stands for


def ods_marks(content: IO[bytes]) -> dict[str, Marks]:
    """Return the marks of each sheet, by its name, from a workbook's content.xml."""
    scanner = _Scanner()
    parser = expat.ParserCreate()
    parser.StartElementHandler = scanner.start
    with content:
        parser.ParseFile(content)
    return scanner.sheets


class _Scanner:
    """Collects marks from the start tags of the XML.

    One element can stand for many equal rows or cells, so the current position is a range of each.
    """

    def __init__(self) -> None:
        self.sheets: dict[str, Marks] = {}
        self._marks = Marks()
        self._rows = range(0)
        self._columns = range(0)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        is_hidden = attributes.get("table:visibility", "visible") != "visible"
        if tag == "table:table":
            self._marks = Marks()
            self._rows = range(0)
            self._columns = range(0)
            self.sheets[attributes.get("table:name", "")] = self._marks
        elif tag == "table:table-row":
            self._rows = _after(self._rows, attributes, "rows")
            self._columns = range(0)
            self._marks.hidden_rows.extend([self._rows] * is_hidden)
        elif tag in ("table:table-column", "table:table-cell", "table:covered-table-cell"):
            self._columns = _after(self._columns, attributes, "columns")
            self._marks.hidden_columns.extend([self._columns] * is_hidden)
            self._cell(attributes)

    def _cell(self, attributes: dict[str, str]) -> None:
        row = self._rows.start
        column = self._columns.start
        down, across = (
            int(attributes.get(f"table:number-{side}-spanned", 1)) for side in ("rows", "columns")
        )
        if down * across > 1:
            self._marks.merged.append(((row, column), (row + down - 1, column + across - 1)))
        if attributes.get("calcext:value-type") == "error":
            self._marks.failed[row, column] = "#ERROR!"
        elif "table:formula" in attributes and "office:value-type" not in attributes:
            # LibreOffice stores an empty text in the same way.
            if '""' not in attributes["table:formula"]:
                self._marks.failed[row, column] = NOT_CALCULATED
        elif period := _PERIOD.fullmatch(attributes.get("office:time-value", "")):
            days, hours, minutes, seconds = map(float, period.groups("0"))
            time = dt.timedelta(days, seconds, minutes=minutes, hours=hours)
            if time.days and len(self._rows) * len(self._columns) <= _MOST_REPEATS:
                self._marks.times.update({(down, at): time for down in self._rows for at in self._columns})


def _after(last: range, attributes: dict[str, str], side: str) -> range:
    """Return the rows or columns that an element covers, given those of the element before it."""
    return range(last.stop, last.stop + int(attributes.get(f"table:number-{side}-repeated", 1)))
