"""Builds a table from rows of text: matches the headings to columns, and collects the cells under them."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter

import numpy as np

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.columns.header_rows import find_header, warn_of_rows_above
from rkodist.middlemile.io.columns.headings import Headings, Match, how_to_map, is_further_departure
from rkodist.middlemile.io.columns.unread_columns import is_worth_a_look, warn_of_unread
from rkodist.middlemile.io.formats.grid import FAILED_FORMULAS, NOT_CALCULATED, Grid, Padded
from rkodist.middlemile.io.formats.marks import apply_marks
from rkodist.middlemile.io.problems import MOST_OF_A_KIND, Problems, quoted
from rkodist.middlemile.io.schema import key, misspells, nearest
from rkodist.middlemile.io.table import Column, Table, new_codebook, trimmed
from rkodist.middlemile.io.values.times import is_time

# Few enough rows to stay in the cache, and to be freed before the garbage collector looks at them.
_BATCH = 512
_MOST_HEADINGS_COMPARED = 1000
_MOST_OTHERS = 200
_PLAIN_NUMBER = re.compile(r"[\d.,]*[1-9][\d.,]*")


def read_table(grid: Grid, place: str, headings: Headings, problems: Problems) -> Table:
    """Return the table that a grid holds, and record its missing, repeated and unread columns in `problems`."""
    rows = iter(grid.rows)
    top = list(islice(rows, limits.TITLE_ROWS + 2))
    at, header = find_header(top, headings)
    header_row = grid.first_row + at
    matches = [_match(heading, position, top[at + 1 :], headings) for position, heading in enumerate(header)]
    where = f"{place}, row {header_row}" if header_row else place
    positions = _positions(matches, where, problems)
    if headings.schema.name == "plan":
        positions |= _further_departures(header, top[at + 1 :], set(positions.values()), headings)
    unread = _unread(header, set(positions.values()))
    strangers = [text for text, found in zip(header, matches, strict=True) if not found]
    _report_absent(positions, strangers, where, headings, problems)

    table = Table(place, headings.schema, problems, grid.separator)
    table.headings = {column: trimmed(header[position]) for column, position in positions.items()}
    table.units = {
        column: found.unit
        for column, position in positions.items()
        if (found := matches[position]) and found.unit != "minutes"
    }
    worth = (name for name, position in unread.items() if is_worth_a_look(header[position], headings))
    others = {name: unread[name] for name in islice(worth, _MOST_OTHERS)}
    batches = _batches(chain(top[at + 1 :], rows), len(header), header_row + 1, table)
    _fill(table, batches, positions, others, header_row + 1)
    _note_unread(table, header, unread, headings)
    if grid.marks:
        apply_marks(table, grid.marks, positions)
    warn_of_unread(table, headings)
    warn_of_rows_above(table, top, at, positions, grid.first_row)
    return table


def _match(heading: str, position: int, body: list[Sequence[str]], headings: Headings) -> Match | None:
    """Return the column that a heading names, or None.

    An optional duration is not read if neither its heading nor its cells give a unit.
    """
    found = headings.match(heading)
    if found and found.unit is None and found.column not in headings.schema.required:
        cells = (trimmed(row[position]) for row in body if position < len(row))
        return None if any(map(_PLAIN_NUMBER.fullmatch, cells)) else found
    return found


def _positions(matches: list[Match | None], place: str, problems: Problems) -> dict[str, int]:
    """Return the position of the best heading for each column, and report a column that is there twice."""
    best = {found.column: found for found in sorted(filter(None, matches), key=lambda each: -each.rank)}
    for column, found in best.items():
        if sum(each is not None and each[:2] == found[:2] for each in matches) > 1:
            problems.errors.append(f"{place}, column {column}: is there twice. Delete or rename one.")
    return dict(sorted(((column, matches.index(found)) for column, found in best.items()), key=itemgetter(1)))


def _further_departures(
    header: Sequence[str], body: list[Sequence[str]], read: set[int], headings: Headings
) -> dict[str, int]:
    """Return the positions of a plan's extra departure columns, such as "Departure 2".

    Such a column is read unless its first cells show that it holds something other than times.
    """
    found: dict[str, int] = {}
    for position, heading in enumerate(header):
        if (
            position not in read
            and is_further_departure(headings.name(heading))
            and not headings.is_ignored(heading)
        ):
            cells = {trimmed(row[position]) for row in body if position < len(row)} - {"", "-"}
            if not cells or any(map(is_time, cells)):
                found[f"departure_{len(found) + 2}"] = position
    return found


def _unread(header: Sequence[str], read: set[int]) -> dict[str, int]:
    """Return the positions of the unread columns by heading. An empty or repeated heading gets its column number."""
    unread: dict[str, int] = {}
    for position, heading in enumerate(map(trimmed, header)):
        if position not in read:
            is_unique = heading and heading not in unread
            unread[heading if is_unique else f"{heading} (column {position + 1})".strip()] = position
    return unread


def _report_absent(
    positions: dict[str, int], others: list[str], place: str, headings: Headings, problems: Problems
) -> None:
    """Report the missing required columns, and the `others` headings that misspell an absent column."""
    schema = headings.schema
    absent = [column for column in schema.columns if column not in positions]
    others = [text for text in dict.fromkeys(others) if not headings.is_ignored(text)][
        :_MOST_HEADINGS_COMPARED
    ]
    for heading in others:
        near = [column for column in absent if column not in schema.lenient and misspells(heading, column)]
        meant = nearest(heading, near, 0)
        if meant and not headings.match(heading):
            problems.errors.append(
                f"{place}, column {quoted(heading)}: looks like a misspelling of {meant!r}. "
                "Rename it to that, or to something unlike it if it is not that column."
            )
            absent.remove(meant)
    missing = [column for column in schema.missing(positions) if column in absent]
    for column in missing:
        similar = nearest(column, others, 0.5)
        unit = " and is in minutes" if column.endswith("minutes") else ""
        remedy = f"Rename {quoted(similar)} if that is it{unit}, or add it." if similar else "Add it."
        if instead := dict(schema.alternatives).get(column):
            remedy += f" The columns {' and '.join(instead)} can take its place."
        mapping = how_to_map(others, missing) if column == missing[-1] else ""
        problems.errors.append(f"{place}, column {column}: is missing. {remedy}{mapping}")


def _note_unread(table: Table, header: Sequence[str], unread: dict[str, int], headings: Headings) -> None:
    """List the table's unread columns, and warn of unusable headings and of mapped ones that are absent."""
    for name, position in unread.items():
        texts = table.others[name].texts[1:] if name in table.others else []
        if not trimmed(header[position]) and not texts:
            table.others.pop(name, None)
        elif not headings.is_ignored(name):
            table.unread.append(name)
        if header[position] in (NOT_CALCULATED, *FAILED_FORMULAS):
            table.problems.warnings.append(
                f"{table.place}, column {position + 1}: its heading is a formula without a result, so the column "
                "is ignored. Type the heading."
            )
        # A first column without a heading holds the row numbers that pandas and R write.
        if texts and position and not trimmed(header[position]) and not headings.is_ignored(name):
            table.problems.warnings.append(
                f"{table.place}, column {position + 1}: has no heading, so its values, such as "
                f"{quoted(texts[0])}, are ignored. Give it one."
            )
    present = set(map(key, header))
    for heading, name in headings.mapped_here.items():
        if (
            key(heading) not in present
            and (found := headings.match(name))
            and found.column not in table.columns
        ):
            table.problems.warnings.append(
                f"{table.place}: has no column {quoted(heading)} to read as {name}. Correct the config file."
            )


def _batches(
    rows: Iterator[Sequence[str]], width: int, number: int, table: Table
) -> Iterator[list[Sequence[str]]]:
    """Yield the rows in batches. Short rows are padded to the header's width, and long ones are reported."""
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
    table: Table,
    batches: Iterator[list[Sequence[str]]],
    read: dict[str, int],
    others: dict[str, int],
    first_row: int,
) -> None:
    """Store the cells of the `read` and `others` columns in the table. Rows with no cell to read are dropped."""
    positions = [*read.values(), *others.values()]
    books = [new_codebook() for _ in positions]
    parts = [np.zeros((len(positions), 0), np.int32)]
    filled = 0
    for batch in batches:
        part = np.empty((len(positions), len(batch)), np.int32)
        for line, book, position in zip(part, books, positions, strict=True):
            line[:] = np.fromiter(map(book.__getitem__, map(itemgetter(position), batch)), np.int32)
        parts.append(part)
        filled += int(np.count_nonzero(part[: len(read)].any(axis=0)))
        limits.check_rows(table.schema.name, filled)

    texts = [list(book) for book in books[: len(read)]]
    texts += [
        [text[:-1] if isinstance(text, Padded) else text for text in book] for book in books[len(read) :]
    ]
    columns = [Column(*each).trimmed() for each in zip(texts, np.concatenate(parts, axis=1), strict=True)]
    kept = np.flatnonzero(np.any([column.codes != 0 for column in columns[: len(read)]], axis=0))
    table.rows = kept + first_row
    columns = [Column(column.texts, column.codes[kept]) for column in columns]
    table.columns = dict(zip(read, columns, strict=False))
    table.others = dict(zip(others, columns[len(read) :], strict=True))
