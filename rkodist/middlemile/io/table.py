"""A table of text, with the means to parse its columns and to say where a value is wrong."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import count
from typing import TypeVar

import numpy as np

from rkodist.middlemile.io.formats.grid import FAILED_FORMULAS, NOT_CALCULATED
from rkodist.middlemile.io.problems import MOST_OF_A_KIND, BadCell, Problems, printable
from rkodist.middlemile.io.schema import Schema, key
from rkodist.middlemile.model.account import Source

T = TypeVar("T")

_INVISIBLE = " \t\r\n\0\xa0\u200b\u200e\u200f\ufeff"
_FORMULA_FAULTS = {
    **{
        text: f"{text} is a formula that failed. Repair it, calculate and save the sheet."
        for text in FAILED_FORMULAS
    },
    NOT_CALCULATED: "holds a formula that was never calculated. Open the workbook, calculate all of it "
    "(Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it.",
}


def trimmed(text: str) -> str:
    return text.strip().strip(_INVISIBLE)


def is_name(text: str) -> bool:
    """Return whether a filled cell holds a value, and not a formula that failed."""
    return text not in _FORMULA_FAULTS


def new_codebook() -> dict[str, int]:
    """Return a mapping that numbers each distinct text when it is first looked up. The empty text is 0."""
    return defaultdict(count(1).__next__, {"": 0})


@dataclass(frozen=True)
class Column:
    """A dictionary-encoded column, so that each distinct text is parsed only once."""

    texts: list[str]  # the first is the empty one
    codes: np.ndarray  # for each row, its place in `texts`

    @staticmethod
    def of(cells: Sequence[str]) -> Column:
        book = new_codebook()
        codes = np.fromiter(map(book.__getitem__, cells), np.int64, len(cells))
        return Column(list(book), codes)

    def trimmed(self) -> Column:
        """Return the column with the blanks around each text removed."""
        clean = Column.of(list(map(trimmed, self.texts)))
        return Column(clean.texts, clean.codes[self.codes])

    def replaced(self, rows: np.ndarray, text: str) -> Column:
        """Return the column with `text` in the given rows."""
        return Column([*self.texts, text], np.where(rows, len(self.texts), self.codes)).take(slice(None))

    def take(self, rows: np.ndarray | slice) -> Column:
        """Return a column with only these rows, and only the texts that they hold."""
        used, codes = np.unique(np.append(0, self.codes[rows]), return_inverse=True)
        return Column([self.texts[code] for code in used.tolist()], codes[1:])


@dataclass(eq=False)
class Table:
    """The non-empty rows of one table, as columns of text.

    An absent column reads as empty cells. Those are not reported, since a missing column was reported with the
    header.
    """

    place: str
    schema: Schema
    problems: Problems
    separator: str | None = None
    rows: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int64))  # numbers as the user sees them
    columns: dict[str, Column] = field(default_factory=dict)
    headings: dict[str, str] = field(default_factory=dict)  # of the columns, as the user wrote them
    units: dict[str, str | None] = field(default_factory=dict)  # of durations, where not minutes
    unread: list[str] = field(default_factory=list)  # the other headings
    others: dict[str, Column] = field(default_factory=dict)  # the unread columns whose cells are kept
    unread_sheets: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def complete(self) -> bool:
        """Whether the table has all its required columns."""
        return not self.schema.missing(self.columns)

    @property
    def is_typed(self) -> bool:
        """Whether its cells had types, as in a sheet or a Parquet file."""
        return self.separator is None

    def source(self) -> Source:
        """Return the table's entry for the network's account of what was read."""
        renamed = {
            heading: f"{name}, from {self.units[name]}" if self.units.get(name) else name
            for name, heading in self.headings.items()
            if key(heading) != key(name)
        }
        return Source(
            self.schema.name, printable(self.place), len(self), renamed, self.unread, self.unread_sheets
        )

    def take(self, rows: np.ndarray) -> Table:
        """Return a table with only these rows."""
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        others = {name: column.take(rows) for name, column in self.others.items()}
        return replace(self, rows=self.rows[rows], columns=columns, others=others)

    def column(self, name: str) -> Column:
        return self.columns.get(name) or Column([""], np.zeros(len(self), np.int64))

    def texts(self, name: str) -> list[str]:
        """Return the distinct texts of a column, without the empty one."""
        return self.column(name).texts[1:]

    def text(self, name: str, row: int) -> str:
        column = self.column(name)
        return column.texts[column.codes[row]]

    def given(self, name: str) -> np.ndarray:
        """Return a mask of the rows whose cell in this column is filled."""
        return self.column(name).codes != 0

    def parse(self, name: str, parser: Callable[[str], T], default: T, empty_ok: bool = False) -> np.ndarray:
        """Return each row's parsed value, and report the cells that `parser` refuses with `BadCell`.

        An empty or refused cell gets `default`. An empty cell in a required column is an error, unless `empty_ok`.
        """
        column = self.column(name)
        values = [default] * len(column.texts)
        faults: dict[int, str] = {}
        if name in self.columns and name in self.schema.required and not empty_ok:
            faults[0] = "is empty. Fill it in, or delete the row."
        for code, text in enumerate(column.texts[1:], 1):
            if text in _FORMULA_FAULTS:
                faults[code] = _FORMULA_FAULTS[text]
                continue
            try:
                values[code] = parser(text)
            except BadCell as fault:
                faults[code] = str(fault)
        if faults:
            wrong = np.isin(column.codes, list(faults))
            self.report(wrong, name, lambda row: faults[column.codes[row]], alike=column.codes)
        return np.array(values)[column.codes]

    def report(
        self,
        wrong: np.ndarray,
        name: str,
        describe: Callable[[int], str],
        *,
        alike: np.ndarray | None = None,
        row_of: np.ndarray | None = None,
        warn: bool = False,
    ) -> None:
        """Note a problem wherever `wrong` is true, and ask `describe` about the few that are shown.

        Items with equal `alike` share a line. `row_of` gives each item's row, where items are not rows.
        """
        items = np.flatnonzero(wrong)
        if not len(items):
            return
        lines = self.problems.warnings if warn else self.problems.errors
        groups = items if alike is None else alike[items]
        _, first, sizes = np.unique(groups, return_index=True, return_counts=True)
        order = np.argsort(first)
        for group in order[:MOST_OF_A_KIND]:
            item = int(items[first[group]])
            more = sizes[group] - 1
            row = self.rows[item if row_of is None else row_of[item]]
            also = f" (and {more:,} more)" if more else ""
            lines.append(f"{self.place}, row {row}{also}, column {name}: {describe(item)}")
        if hidden := sizes[order[MOST_OF_A_KIND:]].sum():
            lines.append(f"{self.place}, column {name}: {hidden:,} more like the above.")

    def warn(self, rows: np.ndarray, name: str, describe: Callable[[int], str]) -> None:
        """Add one warning for all these rows, which describes the first of them."""
        self.report(rows, name, describe, alike=rows, warn=True)

    def where(self, name: str, test: Callable[[str], object]) -> np.ndarray:
        """Return a mask of the rows whose cell is filled and passes the test."""
        return np.array([False, *(bool(test(text)) for text in self.texts(name))])[self.column(name).codes]

    def repeats(
        self, keys: np.ndarray, name: str, what: Callable[[int], str], remedy: str, warn: bool = False
    ) -> np.ndarray:
        """Report the rows that repeat an earlier row's key, and return for each row the first row with its key.

        A key of -1 stands for none, and is not reported.
        """
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        earliest = first[inverse]
        self.report(
            (earliest != np.arange(len(keys))) & (keys >= 0),
            name,
            lambda row: f"{what(row)} is also in row {self.rows[earliest[row]]}. {remedy}",
            warn=warn,
        )
        return earliest

    def require_rows(self) -> None:
        if self.complete and not len(self):
            self.problems.errors.append(f"{self.place}: has no rows under its header. Add at least one.")


def merged(earliest: np.ndarray, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a mask of the first row with each key, and the sum of `amounts` for each key.

    `earliest` is the result of `Table.repeats`.
    """
    first = earliest == np.arange(len(earliest))
    return first, np.bincount(earliest, amounts, len(earliest))[first]
