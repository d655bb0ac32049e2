"""Warns of names that count as different, but are probably meant to be the same."""

import re
import unicodedata
from collections.abc import Iterable

from rkodist.middlemile.io.problems import quoted
from rkodist.middlemile.io.table import Table

_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_PARTS = re.compile(r"\d+|[^\s_\-.,;:'\u2019\u0300-\u036f]")


def loose(name: str) -> str:
    """Return a name without its case, accents, spacing, punctuation and leading zeros, or the .0 of a number."""
    parts = _PARTS.findall(unicodedata.normalize("NFKD", re.sub(r"^(\d+)\.0$", r"\1", name).casefold()))
    return " ".join(part.lstrip("0") or "0" for part in parts)


def lookalikes(names: Iterable[str]) -> dict[str, str]:
    """Return a mapping from each name that nearly equals an earlier one to that earlier name."""
    first: dict[str, str] = {}
    return {name: other for name in names if (other := first.setdefault(loose(name), name)) != name}


def difference(name: str, other: str) -> str:
    """Return a phrase that says how two lookalike names differ."""
    if name.casefold() == other.casefold():
        kind = "case"
    else:
        kind = "leading zeros" if name.replace("0", "") == other.replace("0", "") else "how it is typed"
    return f"differs from {quoted(other)} only by {kind}"


def warn_of_lookalikes(table: Table, name: str, similar: dict[str, str], noun: str) -> None:
    """Warn of a column's names that are in `similar`, and of long codes that a spreadsheet has rounded."""

    def describe(row: int) -> str:
        text = table.text(name, row)
        return (
            f"{quoted(text)} {difference(text, similar[text])}, and counts as another {noun}. "
            "If they are one, spell them alike."
        )

    if similar:
        rows = table.where(name, similar.__contains__)
        table.report(rows, name, describe, alike=table.column(name).codes, warn=True)
    table.warn(
        table.where(name, _ROUNDED.fullmatch),
        name,
        lambda row: (
            f"{quoted(table.text(name, row))} looks like a long code that a spreadsheet has rounded, so several "
            "may count as one. Format the column as text, and export it again."
        ),
    )
