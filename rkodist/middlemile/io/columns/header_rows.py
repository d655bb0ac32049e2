"""Finds the header among the first rows of a table. A header may span two rows."""

from collections.abc import Sequence
from itertools import zip_longest

from rkodist.middlemile.io.columns.headings import Headings, how_to_map
from rkodist.middlemile.io.problems import BadFile
from rkodist.middlemile.io.schema import key
from rkodist.middlemile.io.table import Table, trimmed


def find_header(top: list[Sequence[str]], headings: Headings) -> tuple[int, Sequence[str]]:
    """Return the index of the header's last row, and the headings."""
    counts = [headings.count(row) for row in top]
    if not any(counts):
        required = headings.schema.required
        cause = "has no header row that is recognized" if any(map(any, top)) else "is empty"
        fullest = max(top, key=lambda row: sum(map(bool, row)), default=())
        raise BadFile(
            f"{cause}. It needs a row that names the columns {', '.join(required)}.{how_to_map(fullest, required)}"
        )
    at = counts.index(max(counts))
    if at + 1 < len(top) and trimmed("".join(top[at + 1])) and len(top[at + 1]) <= len(top[at]):
        joined = _joined(top[at], top[at + 1], headings)
        # Joining a row of data would spoil headings that matched, so this tells data from a second header row.
        keeps_all = all(
            headings.match(new) for old, new in zip(top[at], joined, strict=True) if headings.match(old)
        )
        if keeps_all and headings.count(joined) >= counts[at]:
            return at + 1, joined
    if at:
        joined = _joined(top[at - 1], top[at], headings)
        if _merit(joined, headings) > _merit(top[at], headings):
            return at, joined
    return at, top[at]


def warn_of_rows_above(
    table: Table, top: list[Sequence[str]], at: int, positions: dict[str, int], first_row: int
) -> None:
    """Warn of rows above the header that look like data.

    Rows there are skipped as titles, but a sheet that was sorted with its header, or holds two tables, has data
    there.
    """
    if not table.complete:
        return

    def shape(row: Sequence[str]) -> list[tuple[bool, ...]]:
        cells = [
            trimmed(row[positions[name]]) if positions[name] < len(row) else ""
            for name in table.schema.required
            if name in positions
        ]
        return [(bool(cell), cell[:1].isdigit(), ">" in cell, cell.endswith(":")) for cell in cells]

    shapes = [shape(row) for row in top[at + 1 :] if trimmed("".join(row))]
    above = [
        number
        for number, row in enumerate(top[:at], first_row)
        if any(row) and (not shapes or shape(row) in shapes) and all(cell[0] for cell in shape(row))
    ]
    # A row just above that holds column names is the upper half of the header, and not data.
    if above and not (
        above == [first_row + at - 1] and set(map(key, top[at - 1])) & set(map(key, table.schema.required))
    ):
        table.problems.warnings.append(
            f"{table.place}, row {above[0]}: looks like data, but is above the header in row {first_row + at}, "
            "so it is not read. Move the header to the top, or delete what is above it."
        )


def _merit(row: Sequence[str], headings: Headings) -> tuple[float, int]:
    """Return how good a header a row makes, as a key for comparing rows."""
    return headings.count(row), len(set(filter(None, map(headings.match, row))))


def _joined(upper: Sequence[str], lower: Sequence[str], headings: Headings) -> list[str]:
    """Join two header rows into one.

    A group's name, such as Inbound, stands over its first column and applies until the next group's name.
    """
    joined = []
    group = ""
    for above, below in zip_longest(map(trimmed, upper), map(trimmed, lower), fillvalue=""):
        group = above or group
        if not below or above == below:
            joined.append(above)
            continue
        readings = [f"{group} {below}", f"{below} {group}", below] if group else [below]
        joined.append(next(filter(headings.match, readings), f"{above} {below}".strip()))
    return joined
