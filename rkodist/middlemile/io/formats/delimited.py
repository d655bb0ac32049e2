"""Reads CSV and its relatives, whatever their separator."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.columns.headings import Headings
from rkodist.middlemile.io.formats.grid import Grid
from rkodist.middlemile.io.problems import BadFile

_SEPARATORS = ",;\t|"
# A sentinel line, put after the last. It comes back as a row of its own unless a quote was left open.
_END = "\ud800"


def read_delimited(data: bytes, headings: Headings) -> Grid:
    """Return the rows of UTF-8 text, split by the separator under which the most headings match."""
    data = data.rstrip(b"\x1a\0")
    _check_size(data)
    declared = data[:20].replace(b'"', b"").lower()
    separators = _SEPARATORS
    if declared.startswith(b"sep=") and declared[4:5] in b":^~ ":
        separators += declared[4:5].decode()
    separator = max(separators, key=lambda candidate: _header_matches(data, candidate, headings))
    return Grid(_rows(data, separator), separator=separator)


def _check_size(data: bytes) -> None:
    if max(data.count(b"\n"), data.count(b"\r")) > limits.LINES:
        raise BadFile(f"has more than {limits.LINES:,} lines, which is the limit. Use a smaller table.")
    for end in range(limits.LINE_BYTES, len(data), limits.LINE_BYTES):
        if all(data.find(mark, end - limits.LINE_BYTES, end) < 0 for mark in (b"\n", b"\r")):
            size = limits.LINE_BYTES // limits.MB
            raise BadFile(f"has a line of more than {size} MB. Save the table with one row a line.")


def _header_matches(data: bytes, separator: str, headings: Headings) -> float:
    best = 0.0
    with suppress(BadFile):
        for row in islice(_rows(data, separator), limits.TITLE_ROWS + 1):
            best = max(best, headings.count(row))
    return best


def _rows(data: bytes, separator: str) -> Iterator[list[str]]:
    lines = chain(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""), [_END])
    # The strict mode would find open quotes too, but it refuses a space after a closing one.
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    done = 0
    with suppress(csv.Error):
        previous = next(reader)
        for row in reader:
            yield previous
            previous = row
            done += 1
        if previous == [_END]:
            return
    raise BadFile('a quote (") is not closed, or a cell is far too long. Close or delete it.', done + 1)
