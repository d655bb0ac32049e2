"""The tables and their columns, and how loosely their names are matched."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher, get_close_matches
from functools import cached_property

# Real words that are as close to a column's name as a typo would be.
_OTHER_WORDS = {"altitude", "leaves", "saves", "command"}


@dataclass(frozen=True)
class Schema:
    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    aliases: tuple[tuple[str, str], ...] = ()  # other headings, each with its column, the best first

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional

    @cached_property
    def _by_key(self) -> dict[str, str]:
        own = {key(column): column for column in self.columns}
        return own | {key(alias): column for alias, column in self.aliases}

    def column(self, heading: str) -> str | None:
        return self._by_key.get(key(heading))

    def best_keys(self, header: Sequence[str]) -> dict[str, str]:
        """For each column, the key of the heading to read, out of those that name it."""
        keys = set(map(key, header))
        return {column: name for name, column in reversed(self._by_key.items()) if name in keys}

    def matches(self, row: Sequence[str]) -> int:
        """How many of the table's columns a row names. The header is the row that names most."""
        return len({self.column(cell) for cell in set(row) if 0 < len(cell) < 100} - {None})


NODES = Schema(
    "nodes",
    ("node", "kind"),
    (
        "latitude",
        "longitude",
        "utc_offset",
        "processing_minutes",
        "cutoff",
        "inbound_hours",
        "outbound_hours",
        "sort_shift",
        "sort_rate",
        "inbound_per_slot",
        "inbound_per_hour",
        "outbound_per_slot",
        "outbound_per_hour",
        "spacing_minutes",
    ),
)
LEGS = Schema("legs", ("origin", "destination", "transit_minutes"), ("waves",))
PATHS = Schema("paths", ("route", "volume"))
INVENTORY = Schema("inventory", ("warehouse", "product"))
DEMAND = Schema("demand", ("station", "product", "orders"))
ORDER_PROFILE = Schema("order_profile", ("time", "share"))
TRANSIT_TIMES = Schema("transit_times", ("origin", "destination", "minutes"), ("share",))
PLAN = Schema("plan", ("origin", "destination", "departure"))
PINNED_PLAN = Schema("plan", PLAN.required, ("pinned",))

REQUIRED_TABLES = (NODES, LEGS, PATHS)
NETWORK_TABLES = (*REQUIRED_TABLES, INVENTORY, DEMAND, ORDER_PROFILE, TRANSIT_TIMES)


def key(name: str) -> str:
    """What is left of a keyword without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def misspells(given: str, wanted: str) -> bool:
    """Whether `given` is surely meant as `wanted`: a typo or an abbreviation."""
    a, b = key(given[:100]), key(wanted)
    if a in _OTHER_WORDS or (a.startswith(b) and a != b + "s"):
        return False
    return (len(a) >= 3 and b.startswith(a)) or SequenceMatcher(None, a, b).ratio() >= 0.8


def resembles(given: str, wanted: str) -> bool:
    """Whether `given` may be meant as `wanted`, or may as well be something else."""
    a, b = key(given[:100]), key(wanted)
    if a in _OTHER_WORDS:
        return False
    return b in a or (len(a) >= 3 and a in b) or SequenceMatcher(None, a, b).ratio() >= 0.6


def nearest(given: str, names: Iterable[str], cutoff: float = 0.6) -> str | None:
    by_key = {name.casefold(): name for name in names}
    found = get_close_matches(given[:200].casefold(), by_key, 1, cutoff)
    return by_key[found[0]] if found else None
