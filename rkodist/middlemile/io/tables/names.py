"""Looks up nodes and legs by name."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from rkodist.middlemile.io.problems import quoted
from rkodist.middlemile.io.schema import nearest
from rkodist.middlemile.io.table import Column, Table
from rkodist.middlemile.io.writing import unguard

UNKNOWN = -1


def canonical(name: str) -> str:
    """Return one spelling for names that look the same. For example, macOS stores accents apart from letters."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ").replace("\r\n", "\n")


class NodeIndex:
    """Looks up node numbers by name, and reports unknown names.

    An index without names reports nothing, so that an unreadable table of nodes does not cause an error in every
    other row.
    """

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names
        self._numbers = {canonical(name): node for node, name in reversed(list(enumerate(names))) if name}

    def column(self, table: Table, name: str, guarded: bool = False) -> np.ndarray:
        """Return the node that each row names in a column, or UNKNOWN.

        Set `guarded` for files that `plan_csv` may have written, whose names can have an apostrophe added by
        `guard`.
        """
        filled = table.parse(name, bool, False)
        column = table.column(name)
        return self.find(table, name, Column(column.texts, column.codes * filled), guarded=guarded)

    def find(
        self, table: Table, name: str, cells: Column, row_of: np.ndarray | None = None, guarded: bool = False
    ) -> np.ndarray:
        """Return the node that each of `cells` names, or UNKNOWN. `row_of` gives each cell's row in the table."""
        nodes = np.array([self._number(text, guarded) for text in cells.texts], np.int64)[cells.codes]
        if self._numbers:
            table.report(
                (nodes == UNKNOWN) & (cells.codes != 0),
                name,
                lambda item: self._unknown(cells.texts[cells.codes[item]]),
                alike=cells.codes,
                row_of=row_of,
            )
        return nodes

    def leg_name(self, origin: int, destination: int) -> str:
        return quoted(f"{self.names[origin]}>{self.names[destination]}")

    def pairs(self, origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
        """Return one number for each pair of nodes, or UNKNOWN where either node is unknown."""
        known = (origin != UNKNOWN) & (destination != UNKNOWN)
        return np.where(known, origin * len(self.names) + destination, UNKNOWN)

    def _number(self, text: str, guarded: bool) -> int:
        text = canonical(text)
        bare = unguard(text) if "'" in text else text
        first, second = (bare, text) if guarded else (text, bare)
        return self._numbers.get(first, self._numbers.get(second, UNKNOWN))

    def _unknown(self, text: str) -> str:
        # A spreadsheet drops the zeros of 007 when it takes the name for a number.
        padded = (name for name in self.names if name.isdigit() and name.lstrip("0") == text.lstrip("0"))
        similar = next(padded, None) or nearest(text, self.names)
        if similar:
            return f"{quoted(text)} is not a node. Did you mean {quoted(similar)}? If not, add it to nodes."
        return f"{quoted(text)} is not a node. Correct the name, or add it to nodes."


def positions(wanted: np.ndarray, keys: np.ndarray) -> np.ndarray:
    """Return the index in `keys` of each of `wanted`, or UNKNOWN."""
    if not len(keys):
        return np.full(len(wanted), UNKNOWN, np.int64)
    order = np.argsort(keys)
    found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    return np.where((keys[found] == wanted) & (wanted != UNKNOWN), found, UNKNOWN)
