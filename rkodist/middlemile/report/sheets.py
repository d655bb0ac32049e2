"""Writes plain tables as an .xlsx file, with no formulas at all."""

import io
import math
from collections.abc import Container, Iterable, Sequence
from typing import NamedTuple

from xlsxwriter import Workbook

Row = Sequence[str | float | None]


class Style(NamedTuple):
    """Properties of a cell, under XlsxWriter's names."""

    num_format: str
    text_wrap: bool = False
    valign: str = "top"


TEXT = Style("@")
PROSE = Style("General", text_wrap=True)
TIME = Style("hh:mm")
SHARE = Style("0.00%")
WHOLE, DECIMAL, FINE, OBJECTIVE = Style("#,##0"), Style("#,##0.0"), Style("#,##0.00"), Style("0.0000")
_HEADING = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#1D3557"}
_MARKED = {"bg_color": "#FFF3C4"}
_FILTER_BUTTON_WIDTH = 5


class Column(NamedTuple):
    """A column's heading, cell style and width."""

    heading: str
    style: Style = TEXT
    width: int = 0  # at least that of the heading


class Sheet(NamedTuple):
    """A named table of the workbook."""

    name: str
    columns: list[Column]
    rows: Iterable[Row]
    marked: Container[int] = ()  # the rows that stand out, counted from 0


def xlsx(sheets: Iterable[Sheet]) -> bytes:
    """Return the bytes of an .xlsx file with these sheets."""
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        for sheet in sheets:
            _write_sheet(book, sheet)
    return file.getvalue()


def _write_sheet(book: Workbook, sheet: Sheet) -> None:
    page = book.add_worksheet(sheet.name)
    heading = book.add_format(_HEADING)
    plain = [book.add_format(column.style._asdict()) for column in sheet.columns]
    marked = [book.add_format(column.style._asdict() | _MARKED) for column in sheet.columns]
    for place, column in enumerate(sheet.columns):
        width = max(column.width, len(column.heading) + _FILTER_BUTTON_WIDTH)
        page.set_column(place, place, width, plain[place])
        page.write_string(0, place, column.heading, heading)
    line = 0
    for line, row in enumerate(sheet.rows, 1):
        styles = marked if line - 1 in sheet.marked else plain
        for place, value in enumerate(row):
            # The general `write` would turn a name such as =1+1 into a formula.
            if isinstance(value, str):
                page.write_string(line, place, value, styles[place])
            elif value is not None and math.isfinite(value):
                page.write_number(line, place, value, styles[place])
    page.autofilter(0, 0, line, len(sheet.columns) - 1)
    page.freeze_panes(1, 0)
    page.repeat_rows(0)
    page.fit_to_pages(1, 0)
