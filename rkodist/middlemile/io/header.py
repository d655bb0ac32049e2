"""Finds the header among a file's rows and gathers the columns under it."""

from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter

import numpy as np

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.grid import Grid
from rkodist.middlemile.io.problems import MOST_OF_A_KIND, BadFile, Problems, quoted
from rkodist.middlemile.io.schema import Schema, key, misspells, nearest, resembles
from rkodist.middlemile.io.table import Column, Table, new_codebook, trimmed

# Few enough rows to stay in the cache, and to be freed before the garbage collector looks at them.
_BATCH = 512
_MOST_HEADINGS_COMPARED = 1000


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
    table.headings = {column: top[at][position] for column, position in positions.items()}
    table.unread = [text for text in top[at] if trimmed(text) and text not in table.headings.values()]
    body = chain(top[at + 1 :], rows)
    _fill(table, _batches(body, len(top[at]), header_row + 1, table), positions, header_row + 1)
    return table


def _positions(header: Sequence[str], place: str, schema: Schema, problems: Problems) -> dict[str, int]:
    positions: dict[str, int] = {}
    others = []
    repeated = []
    best = schema.best_keys(header)
    for position, heading in enumerate(header):
        column = schema.column(heading)
        if column is None:
            others.append(heading)
        elif key(heading) == best[column] and positions.setdefault(column, position) != position:
            repeated.append(column)
    for column in dict.fromkeys(repeated):
        problems.errors.append(f"{place}, column {column}: is there twice. Delete or rename one.")
    absent = [column for column in schema.columns if column not in positions]
    _report_absent(absent, list(dict.fromkeys(others))[:_MOST_HEADINGS_COMPARED], place, schema, problems)
    return positions


def _report_absent(
    absent: list[str], others: list[str], place: str, schema: Schema, problems: Problems
) -> None:
    """Each absent column is missing, or is one of the `others` under a wrong name."""
    for heading in others:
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
            similar = nearest(column, others, 0.5)
            remedy = f"Rename {quoted(similar)} if that is it, or add it." if similar else "Add it."
            problems.errors.append(f"{place}, column {column}: is missing. {remedy}")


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
                elif too_long < MOST_OF_A_KIND and trimmed("".join(row[width:])):
                    too_long += 1
                    table.problems.errors.append(
                        f"{table.place}, row {number + offset}, column {width + 1}: has more cells than the "
                        f"header. Put quotes around a value that holds {table.separator!r}, or add a heading."
                    )
        number += len(batch)
        yield batch


def _fill(
    table: Table, batches: Iterator[list[Sequence[str]]], positions: dict[str, int], first_row: int
) -> None:
    books = [new_codebook() for _ in positions]
    parts = [np.zeros((len(positions), 0), np.int32)]
    filled = 0
    for batch in batches:
        part = np.empty((len(positions), len(batch)), np.int32)
        for line, book, position in zip(part, books, positions.values(), strict=True):
            line[:] = np.fromiter(map(book.__getitem__, map(itemgetter(position), batch)), np.int32)
        parts.append(part)
        filled += int(np.count_nonzero(part.any(axis=0)))
        limits.check_rows(table.schema.name, filled)

    all_codes = np.concatenate(parts, axis=1)
    columns = [Column(list(book), codes).trimmed() for book, codes in zip(books, all_codes, strict=True)]
    kept = np.flatnonzero(np.any([column.codes != 0 for column in columns], axis=0))
    table.rows = kept + first_row
    for name, column in zip(positions, columns, strict=True):
        table.columns[name] = Column(column.texts, column.codes[kept])
