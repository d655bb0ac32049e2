"""Reads the sheets of a workbook."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.formats.grid import Grid, Marks, cell_text
from rkodist.middlemile.io.formats.ods import ods_marks
from rkodist.middlemile.io.formats.xlsx import Archive
from rkodist.middlemile.io.problems import BadFile

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


class Workbook:
    """An .xlsx, .xls or .ods workbook, whose sheets can be read as rows of text."""

    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        with _refusing_damage():
            archive = Archive(data) if data.startswith(_ZIP) else None
            if archive and "xl/workbook.bin" in archive.parts:
                raise BadFile("is a binary workbook, whose size cannot be checked. Save it as .xlsx.")
            self._xlsx = archive if archive and "xl/workbook.xml" in archive.parts else None
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            self._ods = ods_marks(archive.open("content.xml")) if archive and not self._xlsx else {}
        self.sheets = [sheet.name for sheet in sheets]
        self.hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}
        self.has_marks = archive is not None

    def is_small(self, name: str) -> bool:
        """Return whether a sheet is quick to load. Formats other than .xlsx are loaded whole anyway."""
        with _refusing_damage():
            return not self._xlsx or self._xlsx.sheet_bytes(name) <= limits.GLANCE_BYTES

    def grid(self, name: str) -> Grid:
        """Return a sheet's rows, from the first that holds a value, with its marks."""
        with _refusing_damage():
            marks = self._xlsx.inspect(name) if self._xlsx else self._ods.get(name, Marks())
            sheet = self._book.get_sheet_by_name(name)
            # Calamine does not count a formula without a result as part of the sheet.
            corners = [*marks.failed, *filter(None, (sheet.start, sheet.end))] or [(0, 0)]
            height, width = (max(places) + 1 for places in zip(*corners, strict=True))
            if height * width > limits.SHEET_CELLS:
                raise BadFile(f"spans more than {limits.SHEET_CELLS:,} cells. Delete the stray ones.")
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            rows += [[] for _ in range(height - len(rows))]
            for cells in rows:
                cells += [""] * (width - len(cells))
            marks = replace(marks, merged=sheet.merged_cell_ranges or marks.merged)
            _mend(rows, marks)
        top = min(row for row, _ in corners)
        return Grid((list(map(cell_text, cells)) for cells in rows[top:]), top + 1, marks=marks)


def _mend(rows: list[list[Any]], marks: Marks) -> None:
    """Correct calamine's values in place: times, failed formulas, and cells that are merged down a column."""
    for (row, column), time in marks.times.items():
        if row < len(rows) and column < len(rows[row]) and not isinstance(rows[row][column], int | float):
            rows[row][column] = time
    for (row, column), shown in marks.failed.items():
        rows[row][column] = shown
    # A value merged down a column is meant for each of its rows.
    for (first, column), (last, _) in marks.merged:
        for cells in rows[first + 1 : last + 1]:
            if column < len(cells):
                cells[column] = rows[first][column]


@contextmanager
def _refusing_damage() -> Iterator[None]:
    """Turn any failure of the libraries that parse a workbook into `BadFile`."""
    try:
        yield
    except BaseException as error:
        # Zip, XML and calamine each fail in many ways, and a panic in Rust is not even an Exception.
        damage = isinstance(error, Exception) or type(error).__name__ == "PanicException"
        if isinstance(error, BadFile) or not damage:
            raise
        raise BadFile(
            f"is not a readable workbook ({str(error)[:100]}). Save it again as .xlsx, without a password."
        ) from None
