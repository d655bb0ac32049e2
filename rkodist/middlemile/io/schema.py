"""The tables and their columns, and how loosely their names are matched."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from difflib import SequenceMatcher, get_close_matches

# Real words that are as close to a column's name as a typo would be.
_OTHER_WORDS = {"altitude", "leaves", "saves", "command"}


@dataclass(frozen=True)
class Schema:
    """The name of a table, its columns, and the other headings that are accepted for them."""

    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    aliases: tuple[tuple[str, str], ...] = ()  # other headings, each with its column, the best first
    preferred: tuple[tuple[str, str], ...] = ()  # headings that are better than the column's own name
    # Optional columns whose names are near ordinary headings, such as "vehicle_count". Those are no misspellings.
    lenient: tuple[str, ...] = ()
    # Each required column that may be left out, with the optional ones that have to be there in its place.
    alternatives: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional

    def missing(self, present: Collection[str]) -> list[str]:
        """Return the required columns that are absent, and have nothing in their place."""
        replaced = [column for column, others in self.alternatives if set(others) <= set(present)]
        return [column for column in self.required if column not in present and column not in replaced]


def _combined(first: str, second: str) -> str:
    """Return each of the first words joined with each of the second."""
    return " " + " ".join(f"{one}_{other}" for one in first.split() for other in second.split())


_PLACE = "location site facility hub depot terminal location_name location_id location_code"
_TIME = "time datetime date_time timestamp"


def aliases(**headings: str) -> tuple[tuple[str, str], ...]:
    """Return pairs of an alias and its column, from each column's aliases separated by spaces."""
    return tuple((alias, column) for column, names in headings.items() for alias in names.split())


NODES = Schema(
    "nodes",
    ("node", "kind"),
    (
        "latitude",
        "longitude",
        "utc_offset",
        "processing_minutes",
        "transfer_minutes",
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
    aliases(latitude="lat", longitude="lon lng long", utc_offset="utc_offset_hours utc_offset_h"),
    lenient=("transfer_minutes",),
)
LEGS = Schema(
    "legs",
    ("origin", "destination", "transit_minutes"),
    ("waves", "vehicle_capacity", "vehicle_cost"),
    lenient=("vehicle_capacity", "vehicle_cost"),
)
_ENDS = ("origin", "destination")
PATHS = Schema("paths", ("route", "volume"), _ENDS, lenient=_ENDS, alternatives=(("route", _ENDS),))
INVENTORY = Schema("inventory", ("warehouse", "product"))
DEMAND = Schema("demand", ("station", "product", "orders"))
ORDER_PROFILE = Schema("order_profile", ("time", "share"))
TRANSIT_TIMES = Schema("transit_times", ("origin", "destination", "minutes"), ("share",))
PLAN = Schema(
    "plan", ("origin", "destination", "departure"), (), aliases(departure="departure_1 first_departure")
)
PINNED_PLAN = replace(PLAN, optional=("pinned",), aliases=PLAN.aliases + aliases(pinned="is_pinned pin"))
TRIPS = Schema(
    "trips",
    ("origin", "destination"),
    ("minutes", "departure", "arrival", "date", "arrival_date"),
    aliases(
        origin="origin_node origin_name from from_node source source_name source_center ship_from"
        + _combined("origin from source start departure", _PLACE),
        destination="destination_node destination_name to to_node dest destination_center ship_to"
        + _combined("destination to dest end arrival", _PLACE),
        departure="departed departed_at departure_time departure_at departure_datetime departure_timestamp "
        "depart depart_time dep_time left_at start start_time started_at od_start_time trip_start gate_out"
        + _combined("departure trip_start start gate_out", _TIME),
        arrival="arrived arrived_at arrival_time arrival_at arrival_datetime arrival_timestamp "
        "arrive arrive_time arr_time end end_time ended_at od_end_time trip_end gate_in"
        + _combined("arrival trip_end end gate_in", _TIME),
        date="departure_date trip_date start_date day trip_start_date",
        arrival_date="end_date trip_end_date",
    ),
    # These are preferred: in a log that has both, a plain heading such as "departure" holds the planned time.
    aliases(
        minutes="actual_minutes minutes_actual",
        departure="actual_departure actual_departure_time departure_actual atd",
        date="actual_departure_date",
        arrival_date="actual_arrival_date",
        arrival="actual_arrival actual_arrival_time arrival_actual ata",
    ),
)

REQUIRED_TABLES = (NODES, LEGS, PATHS)
NETWORK_TABLES = (*REQUIRED_TABLES, INVENTORY, DEMAND, ORDER_PROFILE, TRANSIT_TIMES)
ALL_TABLES = (*NETWORK_TABLES, PINNED_PLAN, TRIPS)


def key(name: str) -> str:
    """Return a name in lower case, without spaces and punctuation, as it is used for matching."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))


def words(name: str) -> str:
    """Return the words of a name in lower case, with spaces between: `TimeZone2` gives `time zone 2`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def misspells(given: str, wanted: str) -> bool:
    """Return whether `given` is surely a typo or an abbreviation of `wanted`."""
    a = key(given[:100])
    b = key(wanted)
    if a in _OTHER_WORDS or (a.startswith(b) and a != b + "s"):
        return False
    return (len(a) >= 3 and b.startswith(a)) or SequenceMatcher(None, a, b).ratio() >= 0.8


def resembles(given: str, wanted: str) -> bool:
    """Return whether `given` may be meant as `wanted`. This is a looser test than `misspells`."""
    a = key(given[:100])
    b = key(wanted)
    if a in _OTHER_WORDS:
        return False
    return b in a or (len(a) >= 3 and a in b) or SequenceMatcher(None, a, b).ratio() >= 0.6


def nearest(given: str, names: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the name most similar to `given`, ignoring case, or None if no similarity reaches `cutoff`."""
    by_key = {name.casefold(): name for name in names}
    found = get_close_matches(given[:200].casefold(), by_key, 1, cutoff)
    return by_key[found[0]] if found else None
