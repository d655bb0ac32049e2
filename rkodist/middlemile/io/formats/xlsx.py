"""Inspects an .xlsx archive for sheets that are too large for calamine, and for what calamine does not report."""

import copy
import io
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from typing import IO
from xml.etree import ElementTree

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.formats.grid import Marks
from rkodist.middlemile.io.formats.xlsx_cells import CellScanner, column_number
from rkodist.middlemile.io.problems import BadFile

_BLOCK = 1 << 20
# Cells that have only a format are written <c .../>, and take no room.
_COLUMN = re.compile(rb""" r=["']([A-Za-z]+)\d+["'][^<>]*(?<!/)>""")
_ROW = re.compile(rb""" r=["'][A-Za-z]+(\d+)["'][^<>]*(?<!/)>""")
_SHARED = re.compile(rb' t="s"[^<>]*>\s*<(?:\w+:)?v>(\d+)')
_TOO_LARGE = (
    f"unpacks to more than {limits.UNPACKED_BYTES // limits.MB} MB, which is the limit. "
    "Delete the sheets and cells that are not needed, or save the tables as CSV."
)


class Archive:
    """The zip archive of a workbook. One that unpacks to more than the limit is refused."""

    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self.parts = {info.filename.replace("\\", "/").lower(): info for info in self._zip.infolist()}
        if sum(info.file_size for info in self._zip.infolist()) > limits.UNPACKED_BYTES:
            raise BadFile(_TOO_LARGE)
        # The stated sizes may be wrong, and calamine does not stop at them.
        size = 0
        for info in map(copy.copy, self._zip.infolist()):
            info.file_size = limits.UNPACKED_BYTES + _BLOCK
            with self._zip.open(info) as part:
                while block := part.read(_BLOCK):
                    size += len(block)
                    if size > limits.UNPACKED_BYTES:
                        raise BadFile(_TOO_LARGE)

    def inspect(self, sheet: str) -> Marks:
        """Refuse a sheet too large to load, and find what its values do not show."""
        height = width = text = 0
        is_plain = True
        for xml in self._blocks(self._sheet_parts[sheet]):
            height = max([height, *map(int, set(_ROW.findall(xml)))])
            width = max([width, *(column_number(found.decode()) for found in set(_COLUMN.findall(xml)))])
            if self._long_texts:
                text += sum(self._long_texts.get(int(index), 0) for index in _SHARED.findall(xml))
            is_plain = is_plain and self._scanner.is_plain(xml)
        if height * width > limits.SHEET_CELLS:
            raise BadFile(
                f"its values span {height:,} rows and {width:,} columns, and the limit is "
                f"{limits.SHEET_CELLS:,} cells. Delete the stray cells far from the table."
            )
        if text > limits.UNPACKED_BYTES:
            raise BadFile(_TOO_LARGE)
        if is_plain:
            return Marks()
        with self.open(self._sheet_parts[sheet]) as part:
            return self._scanner.marks(part)

    def open(self, name: str) -> IO[bytes]:
        return self._zip.open(self.parts[name])

    def sheet_bytes(self, sheet: str) -> int:
        return self.parts[self._sheet_parts[sheet]].file_size

    @cached_property
    def _scanner(self) -> CellScanner:
        styles = self._xml("xl/styles.xml") if "xl/styles.xml" in self.parts else ElementTree.Element("")
        return CellScanner(self._xml("xl/workbook.xml"), styles)

    def _xml(self, name: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._zip.read(self.parts[name]))

    @cached_property
    def _sheet_parts(self) -> dict[str, str]:
        links = self._xml("xl/_rels/workbook.xml.rels")
        book = self._xml("xl/workbook.xml")
        targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
        return {
            sheet.get("name", ""): "xl/" + targets[value].removeprefix("/").removeprefix("xl/")
            for sheet in book.iterfind(".//{*}sheet")
            for attribute, value in sheet.items()
            if attribute.endswith("}id")
        }

    @cached_property
    def _long_texts(self) -> dict[int, int]:
        """The sizes of the long shared strings, by index. The file holds each once, but every cell gets a copy."""
        part = self.parts.get("xl/sharedstrings.xml")
        strings = re.split(rb"<(?:\w+:)?si\b", self._zip.read(part))[1:] if part else []
        return {index: len(string) for index, string in enumerate(strings) if len(string) > 200}

    def _blocks(self, name: str) -> Iterator[bytes]:
        """Yield a file of the archive in blocks that end between rows."""
        waiting: list[bytes] = []
        with self.open(name) as part:
            while block := part.read(_BLOCK):
                head, end, tail = block.rpartition(b"row>")
                if end:
                    yield b"".join([*waiting, head, end])
                    waiting = []
                waiting.append(tail)
        yield b"".join(waiting)
