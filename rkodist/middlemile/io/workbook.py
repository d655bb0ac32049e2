"""Reads the sheets of a workbook."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.grid import Grid, cell_text
from rkodist.middlemile.io.problems import BadFile
from rkodist.middlemile.io.xlsx import Archive

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


class Workbook:
    def __init__(self, data: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum

        with _refusing_damage():
            archive = Archive(data) if data.startswith(_ZIP) else None
            if archive and "xl/workbook.bin" in archive.parts:
                raise BadFile("is a binary workbook, whose size cannot be checked. Save it as .xlsx.")
            self._xlsx = archive if archive and "xl/workbook.xml" in archive.parts else None
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            sheets = self._book.sheets_metadata
        self.sheets = [sheet.name for sheet in sheets if sheet.typ == SheetTypeEnum.WorkSheet]
        self.shows_failed_formulas = self._xlsx is not None

    def grid(self, name: str) -> Grid:
        with _refusing_damage():
            failed = self._xlsx.inspect(name) if self._xlsx else {}
            sheet = self._book.get_sheet_by_name(name)
            if sheet.height * sheet.width > limits.SHEET_CELLS:
                raise BadFile(f"spans more than {limits.SHEET_CELLS:,} cells. Delete the stray ones.")
            top, left = sheet.start or (0, 0)
            rows = sheet.to_python()
            for (row, column), shown in failed.items():
                if 0 <= row - top < sheet.height and 0 <= column - left < sheet.width:
                    rows[row - top][column - left] = shown
            # A value merged down a column is meant for each of its rows. One merged across is a title.
            for (first, column), (last, _) in sheet.merged_cell_ranges or ():
                if first >= top and 0 <= column - left < sheet.width:
                    for cells in rows[first - top + 1 : last - top + 1]:
                        cells[column - left] = rows[first - top][column - left]
        return Grid((list(map(cell_text, cells)) for cells in rows), first_row=top + 1)


@contextmanager
def _refusing_damage() -> Iterator[None]:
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
