"""Finds the header among a file's rows and gathers the columns under it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, count, islice
from operator import itemgetter

import numpy as np

from rkodist.middlemile.tables import limits
from rkodist.middlemile.tables.grid import Grid
from rkodist.middlemile.tables.problems import MOST_OF_A_KIND, BadFile, Problems, quoted
from rkodist.middlemile.tables.schema import Schema, misspells, nearest, resembles
from rkodist.middlemile.tables.table import Column, Table, trimmed

# Few enough rows to stay in the cache, and to be freed before the garbage collector looks at them.
_BATCH = 512


def read_table(grid: Grid, place: str, schema: Schema, problems: Problems) -> Table:
    rows = iter(grid.rows)
    top = list(islice(rows, limits.TITLE_ROWS + 1))
    matches = [schema.matches(row) for row in top]
    if not any(matches):
        cause = "has no header row" if any(map(any, top)) else "is empty"
        raise BadFile(f"{cause}. It needs a row that names the columns {', '.join(schema.required)}.")
    at = matches.index(max(matches))
    header_row = grid.first_row + at
    positions = _positions(top[at], f"{place}, row {header_row}" if header_row else place, schema, problems)

    table = Table(place, schema, problems, grid.separator)
    body = chain(top[at + 1 :], rows)
    _fill(table, _batches(body, len(top[at]), header_row + 1, table), positions, header_row + 1)
    return table


def _positions(header: Sequence[str], place: str, schema: Schema, problems: Problems) -> dict[str, int]:
    positions: dict[str, int] = {}
    others: dict[str, int] = {}
    repeated = []
    for position, heading in enumerate(header):
        column = schema.column(heading)
        if column is None:
            others[heading] = position
        elif positions.setdefault(column, position) != position:
            repeated.append(column)
    for column in dict.fromkeys(repeated):
        problems.errors.append(f"{place}, column {column}: is there twice. Delete or rename one.")

    absent = [column for column in schema.required + schema.optional if column not in positions]
    for heading in islice(others, 1000):
        where = f"{place}, column {quoted(heading)}"
        if meant := nearest(heading, [column for column in absent if misspells(heading, column)], 0):
            problems.errors.append(
                f"{where}: looks like a misspelling of {meant!r}. "
                "Rename it to that, or to something unlike it if it is not that column."
            )
            absent.remove(meant)
        elif meant := nearest(heading, [column for column in absent if resembles(heading, column)], 0):
            problems.warnings.append(f"{where}: ignored. If it is the column {meant}, give it that name.")
    for column in absent:
        if column in schema.required:
            similar = nearest(column, islice(others, 1000), 0.5)
            remedy = f"Rename {quoted(similar)} if that is it, or add it." if similar else "Add it."
            problems.errors.append(f"{place}, column {column}: is missing. {remedy}")
    return positions


def _batches(
    rows: Iterator[Sequence[str]], width: int, number: int, table: Table
) -> Iterator[list[Sequence[str]]]:
    """The rows in batches, none shorter than the header."""
    too_long = 0
    while batch := list(islice(rows, _BATCH)):
        if set(map(len, batch)) != {width}:
            for offset, row in enumerate(batch):
                if len(row) < width:
                    batch[offset] = [*row, *[""] * (width - len(row))]
                elif trimmed("".join(row[width:])) and (too_long := too_long + 1) <= MOST_OF_A_KIND:
                    table.problems.errors.append(
                        f"{table.place}, row {number + offset}, column {width + 1}: has more cells than the "
                        f"header. Put quotes around a value that holds {table.separator!r}, or add a heading."
                    )
        number += len(batch)
        yield batch


def _fill(
    table: Table, batches: Iterator[list[Sequence[str]]], positions: dict[str, int], first_row: int
) -> None:
    most = limits.ROWS[table.schema.name]
    # Each distinct text gets the next number when it is first looked up; the empty one is 0.
    books: list[dict[str, int]] = [defaultdict(count(1).__next__, {"": 0}) for _ in positions]
    parts = [np.zeros((len(positions), 0), np.int32)]
    filled = 0
    for batch in batches:
        part = np.empty((len(positions), len(batch)), np.int32)
        for line, book, position in zip(part, books, positions.values(), strict=True):
            line[:] = np.fromiter(map(book.__getitem__, map(itemgetter(position), batch)), np.int32)
        parts.append(part)
        filled += int(np.count_nonzero(part.any(axis=0)))
        if filled > most:
            raise BadFile(f"has more than {most:,} rows, which is the limit. Use fewer.")

    columns = []
    for book, codes in zip(books, np.concatenate(parts, axis=1), strict=True):
        clean = Column.of(list(map(trimmed, book)))
        columns.append(Column(clean.texts, clean.codes[codes]))
    kept = np.flatnonzero(np.any([column.codes != 0 for column in columns], axis=0))
    table.rows = kept + first_row
    for name, column in zip(positions, columns, strict=True):
        table.columns[name] = Column(column.texts, column.codes[kept])
