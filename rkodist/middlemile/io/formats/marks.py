"""Applies a sheet's layout to its table: merged, hidden and struck-through cells."""

import numpy as np

from rkodist.middlemile.io.formats.grid import Cell, Marks
from rkodist.middlemile.io.problems import quoted
from rkodist.middlemile.io.table import Column, Table

_AMOUNTS = ("volume", "orders", "share")


def apply_marks(table: Table, marks: Marks, positions: dict[str, int]) -> None:
    """Fill in merged cells, and warn of hidden or struck-through cells and of stale formula results."""
    if not positions or not len(table):
        return
    _spread_merged(table, marks, positions)
    first = min(positions, key=positions.__getitem__)
    table.warn(
        _rows_in(table, marks.hidden_rows),
        first,
        lambda _: (
            "the row is hidden or filtered out, and is read like any other. To leave it out, delete it."
        ),
    )
    struck = [cell for cell in marks.struck if cell[1] in positions.values()]
    table.warn(
        _rows_of(table, struck),
        first,
        lambda _: (
            "the row has text that is struck through, and is read like any other. To leave it out, delete it."
        ),
    )
    for name, position in positions.items():
        if table.given(name).any() and any(position in columns for columns in marks.hidden_columns):
            table.problems.warnings.append(
                f"{table.place}, column {name}: is hidden, and is read like any other. To leave it out, delete it."
            )
        table.warn(
            _rows_of(table, [cell for cell in marks.doubtful if cell[1] == position]),
            name,
            lambda _: (
                "the workbook was saved without calculating, so this formula's stored result is used and may be "
                "wrong. Open the workbook, calculate all of it and save it."
            ),
        )


def _spread_merged(table: Table, marks: Marks, positions: dict[str, int]) -> None:
    """Copy each value that is merged across columns, and warn of amounts that are merged down rows.

    This waits until the header is found, since only then can merged values be told from merged titles.
    """
    names = {position: name for name, position in positions.items()}
    across: dict[tuple[str, str], list[range]] = {}
    down: dict[str, list[range]] = {}
    for (top, left), (bottom, right) in marks.merged:
        if left not in names:
            continue
        for position in names:
            if left < position <= right:
                across.setdefault((names[left], names[position]), []).append(range(top, bottom + 1))
        if names[left] in _AMOUNTS and top + 1 >= table.rows[0]:
            down.setdefault(names[left], []).append(range(top + 1, bottom + 1))
    for (source, target), ranges in across.items():
        _copy(table, source, target, _rows_in(table, ranges) & table.given(source))
    for name, ranges in down.items():
        table.warn(
            _rows_in(table, ranges) & table.given(name),
            name,
            lambda _: (
                "is merged with the cell above, and each row counts the whole amount. If they share it, split it."
            ),
        )


def _copy(table: Table, source: str, target: str, rows: np.ndarray) -> None:
    cells = [table.text(source if is_merged else target, row) for row, is_merged in enumerate(rows.tolist())]
    table.columns[target] = Column.of(cells)
    table.warn(
        rows,
        target,
        lambda row: f"is merged with {source}, so both are {quoted(cells[row])}. If not, unmerge the cells.",
    )


def _rows_in(table: Table, ranges: list[range]) -> np.ndarray:
    inside = np.zeros(len(table), bool)
    for first, last in np.searchsorted(table.rows - 1, [(rows.start, rows.stop) for rows in ranges]):
        inside[first:last] = True
    return inside


def _rows_of(table: Table, cells: list[Cell]) -> np.ndarray:
    return np.isin(table.rows - 1, [row for row, _ in cells])
