"""Warns of a file or sheet that is not read, but holds a table that may have been meant to count."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.columns.headings import Headings
from rkodist.middlemile.io.files import SUFFIXES, Reader, stem
from rkodist.middlemile.io.formats.decoding import stated_encoding
from rkodist.middlemile.io.formats.parquet import column_names
from rkodist.middlemile.io.formats.workbook import Workbook, is_workbook
from rkodist.middlemile.io.problems import MOST_OF_A_KIND, BadFile
from rkodist.middlemile.io.schema import NETWORK_TABLES, PLAN, TRANSIT_TIMES, Schema, key, resembles, words

Rows = list[Sequence[str]]
_MOST_OPENED = 50
_TEXT_BYTES = 100_000
_ROWS = limits.TITLE_ROWS + 1
_LOG_OR_NOTES = re.compile(r"\b(trips?|logs?|notes?|read ?me|about|cover|legend|instructions|licen[cs]e)\b")


def warn_of_unread_tables(
    places: dict[str, str],
    first_rows: Callable[[str], Rows | None],
    absent: Collection[Schema],
    reader: Reader,
) -> None:
    """Warn of the unread files or sheets that resemble an `absent` table, or hold some other table.

    `places` maps each name to its place in messages. `first_rows` returns the first rows for a name, or None if it
    cannot be inspected.
    """
    warnings = []
    for name, place in islice(places.items(), _MOST_OPENED):
        similar = [
            schema for schema in NETWORK_TABLES if schema in absent and resembles(stem(name), schema.name)
        ]
        # Plans and logs are often kept beside the network, and so are transit times that others replace.
        if not similar and (_LOG_OR_NOTES.search(words(name)) or key(stem(name)) == key(TRANSIT_TIMES.name)):
            continue
        rows = first_rows(name)
        if rows and _has_header(rows, PLAN, reader):
            continue
        similar += [
            each for each in NETWORK_TABLES if each in absent and _has_header(rows or [], each, reader)
        ]
        if similar and (rows != [] or name != place or name.lower().endswith(SUFFIXES)):
            warnings.append(f"{place}: not read. If it is the table {similar[0].name}, give it that name.")
        elif rows is None or sum(sum(map(bool, row)) > 1 for row in rows) > 1:
            warnings.append(
                f"{place}: not read, so nothing in it counts. To accept that, list it under ignore in a config file."
            )
    reader.problems.warnings += warnings[:MOST_OF_A_KIND]


def file_rows(path: Path) -> Rows | None:
    """Return a file's first rows: an empty list if it is no table file, and None if it cannot be inspected."""
    if not path.name.lower().endswith(SUFFIXES) or not path.is_file():
        return []
    with suppress(OSError, BadFile):
        data = beginning(path)
        if data.startswith(b"PAR1"):
            return [column_names(path)] * 2
        if not is_workbook(data):
            return _text_rows(data, is_prose=path.suffix.lower() == ".txt")
        if path.stat().st_size <= limits.GLANCE_BYTES:
            book = Workbook(path.read_bytes())
            return [row for sheet in book.sheets for row in sheet_rows(book, sheet) or []] or None
    return None


def sheet_rows(book: Workbook, sheet: str) -> Rows | None:
    """Return a sheet's first rows, or None if it is large or unreadable."""
    with suppress(BadFile):
        if book.is_small(sheet):
            return list(islice(book.grid(sheet).rows, _ROWS))
    return None


def beginning(path: Path) -> bytes:
    """Return the first bytes of a file, up to the end of a line so that no character is cut."""
    with path.open("rb") as file:
        data = file.read(_TEXT_BYTES)
    return data if len(data) < _TEXT_BYTES else data[: max(data.rfind(b"\n"), data.rfind(b"\r"), 4)]


def _text_rows(data: bytes, is_prose: bool) -> Rows:
    lines = data.decode(stated_encoding(data) or "utf-8", "replace").splitlines()[:_ROWS]
    separator = r"[;\t|,](?! )" if is_prose else r"[;\t|,]"
    return [re.split(separator, line) for line in lines]


def _has_header(rows: Rows, schema: Schema, reader: Reader) -> bool:
    return any(map(Headings(schema, reader.options).has_required, rows))
