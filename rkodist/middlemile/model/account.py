"""How a network's input was read, and what of it was not."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields
from typing import Any

_MOST_NAMES = 20  # The most names that one line lists.


@dataclass(frozen=True)
class ReadOptions:
    """The options for reading a user's own tables. `read_network` describes each."""

    encoding: str | None = None
    round_departures: bool = False
    date_order: str | None = None
    columns: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, str] = field(default_factory=dict)
    ignore: list[str] = field(default_factory=list)


READ_OPTIONS = tuple(item.name for item in fields(ReadOptions))


@dataclass(frozen=True)
class Source:
    """The file or sheet that a table was read from."""

    table: str
    place: str  # as messages name it
    rows: int
    renamed_columns: dict[str, str]  # from the file's heading to the column that it was read as
    unread_columns: list[str]
    unread_sheets: list[str]  # of a workbook that was given for this table alone


@dataclass(frozen=True)
class Account:
    """The record of which tables and columns were read, with which options, and which were not."""

    options: ReadOptions = field(default_factory=ReadOptions)
    sources: tuple[Source, ...] = ()
    unread: tuple[str, ...] = ()  # the network's other files and sheets

    def as_json(self) -> dict[str, Any]:
        return {"tables": [asdict(source) for source in self.sources], "unread": list(self.unread)}

    @staticmethod
    def from_json(found: dict[str, Any], options: dict[str, Any]) -> Account:
        sources = tuple(Source(**source) for source in found.get("tables", ()))
        return Account(ReadOptions(**options), sources, tuple(found.get("unread", ())))

    def lines(self) -> Iterator[str]:
        """Yield the sentences that tell the user what was read, renamed and left unread."""
        if self.sources:
            sizes = (f"{each.place} ({each.rows:,} row{'s' * (each.rows != 1)})" for each in self.sources)
            yield f"Read {'; '.join(sizes)}."
        for source in self.sources:
            if renamed := [f"{heading!r} as {name}" for heading, name in source.renamed_columns.items()]:
                yield f"Read in {source.place}: {some_of(renamed)}."
            if source.unread_columns:
                yield f"Columns not read in {source.place}: {some_of([*map(repr, source.unread_columns)])}."
            if source.unread_sheets:
                yield f"Not read beside {source.place}: {some_of(source.unread_sheets)}."
        if self.unread:
            yield f"Not read: {some_of(list(self.unread))}."


@dataclass(frozen=True)
class OwnColumns:
    """A planner's own columns in the starting plan, such as the carrier."""

    headings: list[str]
    rows: list[tuple[int, int, list[str]]]  # the leg, the slot or -1 for no truck, and the cells


def some_of(names: list[str]) -> str:
    """Return the first names of a list, and how many more it has."""
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more:,} more, which --json lists" if more > 0 else "")
