"""Works out which column a heading names, and in which unit."""

import json
import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from rkodist.middlemile.io.problems import quoted
from rkodist.middlemile.io.schema import Schema, key, nearest
from rkodist.middlemile.model.account import ReadOptions

_UNITS = {
    "minutes": "minutes min mins",
    "hours": "hours hour hrs hr h",
    "seconds": "seconds secs sec s",
    "days": "days d",
    None: "hh:mm h:mm hh:mm:ss",  # each cell states its own
}
_STEMS = {
    "transit_minutes": "transit transit_time travel travel_time drive_time driving_time duration",
    "processing_minutes": "processing processing_time",
    "transfer_minutes": "transfer transfer_time",
    "spacing_minutes": "spacing",
    "minutes": "actual actual_duration actual_transit duration trip trip_time travel travel_time transit transit_time "
    "lead_time elapsed elapsed_time",
}
_NEEDS_A_UNIT = {"transfer"}  # alone, this heading may well be a yes or no
# What may follow a column's name, mostly in brackets, and leaves its meaning as it is.
_REMARKS = {
    "node origin destination station warehouse product": "name code id",
    "cutoff departure time": "hh:mm time local local_time",
    "inbound_hours outbound_hours sort_shift": "hh:mm-hh:mm local local_time",
    "latitude longitude": "deg degrees",
    "volume orders": "per_day daily day packages parcels packages_per_day packages/day",
    "vehicle_capacity": "packages parcels",
    "sort_rate": "per_hour h packages_per_hour packages/h",
    "inbound_per_slot outbound_per_slot inbound_per_hour outbound_per_hour waves": "max trucks",
    "transit_minutes processing_minutes transfer_minutes spacing_minutes minutes": "min mins minutes hh:mm",
    "share": "percent pct",
    "pinned": "y/n yes/no x 1/0 0/1 true/false flag",
}
_MOST_HEADINGS_LISTED = 30
_FURTHER_DEPARTURE = re.compile(r"departure(time)?[1-9]|(2nd|3rd|4th|second|third|fourth)departure(time)?")


class Match(NamedTuple):
    """The column that a heading names."""

    column: str
    rank: int  # of several headings for one column, the lowest is read
    unit: str | None = "minutes"  # of a duration's plain numbers, if the heading gives one


class Headings:
    """Matches headings to one table's columns, taking account of those that the user has mapped or ignored."""

    def __init__(self, schema: Schema, options: ReadOptions) -> None:
        self.schema = schema
        self.options = options
        self._known = known_headings(schema)
        # A plan that a run wrote has to read back, whatever the user's own tables call these.
        fixed = set(map(key, schema.required))
        everywhere = {
            heading: name
            for heading, name in options.columns.items()
            if isinstance(name, str) and is_column(name, schema) and key(heading) not in fixed
        }
        here = options.columns.get(schema.name)
        self.mapped_here: dict[str, str] = here if isinstance(here, dict) else {}
        self._mapped_exactly = everywhere | self.mapped_here
        self._mapped = {key(heading): name for heading, name in self._mapped_exactly.items()}
        self._ignored = set(map(key, options.ignore)) - fixed - self._mapped.keys()

    def name(self, heading: str) -> str:
        """Return the name that the user has mapped a heading to, or else the heading itself."""
        return self._mapped_exactly.get(heading.strip()) or self._mapped.get(key(heading), heading)

    def is_ignored(self, heading: str) -> bool:
        return key(heading) in self._ignored

    def match(self, heading: str) -> Match | None:
        """Return the column that a heading names, or None if the heading is unknown or ignored."""
        if not 0 < len(heading) < 200 or (name := key(heading)) in self._ignored:
            return None
        if name not in self._mapped:
            return self._known.get(name)
        # Of two headings that differ only in case or punctuation, the one that the user spelled out is meant.
        found = self._known.get(key(self.name(heading)))
        return found and found._replace(rank=-2 if heading.strip() in self._mapped_exactly else -1)

    def count(self, row: Sequence[str]) -> float:
        """Return how many of the table's columns a row names. The header is the row that names most."""
        found = list(filter(None, map(self.match, set(row))))
        # A duration counts less without its unit, which may be in the next row.
        return (len({each.column for each in found}) + len({each.column for each in found if each.unit})) / 2

    def has_required(self, row: Sequence[str]) -> bool:
        """Return whether a row names all the columns that the table requires."""
        return not self.schema.missing({found.column for found in map(self.match, row) if found})


def how_to_map(headings: Sequence[str], columns: Sequence[str]) -> str:
    """Return advice that lists a table's headings, and shows how a config file maps them to `columns`."""
    own = list(dict.fromkeys(filter(None, map(str.strip, headings))))
    if not own:
        return ""
    guesses = {nearest(column, own[:1000], 0.5) or "Your heading": column for column in columns}
    lines = ", ".join(
        f'{json.dumps(heading[:80], ensure_ascii=False)} = "{column}"' for heading, column in guesses.items()
    )
    more = f" and {len(own) - _MOST_HEADINGS_LISTED:,} more" if len(own) > _MOST_HEADINGS_LISTED else ""
    return (
        f" Its other headings are {', '.join(map(quoted, own[:_MOST_HEADINGS_LISTED]))}{more}. To map them, give "
        f"--config a file with the line [columns], and under it a line for each, such as {lines}."
    )


def is_further_departure(heading: str) -> bool:
    """Return whether a heading such as "Departure 2" names another truck in the same row of a plan."""
    return bool(_FURTHER_DEPARTURE.fullmatch(key(heading)))


def is_column(name: str, schema: Schema) -> bool:
    """Return whether `name` is a column of the table, so that a heading can be mapped to it."""
    return key(name) in known_headings(schema) or (schema.name == "plan" and is_further_departure(name))


@cache
def known_headings(schema: Schema) -> dict[str, Match]:
    """Return every heading that a table accepts, by its `key`."""
    own = [(column, column) for column in schema.columns]
    names = [(heading, column, "minutes") for heading, column in (*schema.preferred, *own, *schema.aliases)]
    known: dict[str, Match] = {}
    for rank, (heading, column, unit) in enumerate([*names, *_variants(schema)]):
        known.setdefault(key(heading), Match(column, rank, unit))
    return known


def _variants(schema: Schema) -> Iterator[tuple[str, str, str | None]]:
    """Yield the headings that add a remark or a unit to a name, each with its column and its unit."""
    for columns, remarks in _REMARKS.items():
        for column in set(columns.split()) & set(schema.columns):
            yield from ((column + remark, column, "minutes") for remark in remarks.split())
    for column in _STEMS.keys() & set(schema.columns):
        stems = _STEMS[column].split()
        for unit, spellings in _UNITS.items():
            for spelling in spellings.split():
                yield from ((stem + link + spelling, column, unit) for stem in stems for link in ("", "in"))
                if column == "minutes" and spelling in (
                    "mins",
                    "min",
                    "hours",
                    "hrs",
                    "seconds",
                    "secs",
                    "days",
                ):
                    yield spelling, column, unit
        yield from ((stem, column, None) for stem in stems if stem not in _NEEDS_A_UNIT)
