"""The nodes' offsets from UTC."""

import re

import numpy as np

from rkodist.middlemile.io.problems import BadCell, quoted
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.model.clock import HOUR

# The range of offsets from UTC, in hours.
EARLIEST = -12
LATEST = 14
_OFFSET = re.compile(r"(?:utc|gmt)?([-+]?)(\d{1,2})(?:[.,](\d+)|:([0-5]\d)(?::00)?)?h?|utc|gmt|z")
_MINUS_SIGNS = str.maketrans("\u2212\u2013", "--")


def read_utc_offsets(table: Table) -> np.ndarray | None:
    """Return each node's offset from UTC in slots, or None if all nodes are on one clock."""
    offsets = table.parse("utc_offset", _slots, 0)
    given = table.given("utc_offset")
    table.report(
        ~given & offsets.any(),
        "utc_offset",
        lambda _: "is empty, so this node is taken to be on UTC, unlike others. Give its offset, or 0.",
        alike=given,
        warn=True,
    )
    return offsets.astype(np.int64) if len(set(offsets.tolist())) > 1 else None


def _slots(text: str) -> int:
    found = _OFFSET.fullmatch("".join(text.casefold().translate(_MINUS_SIGNS).split()))
    if not found:
        raise BadCell(f"{quoted(text)} is not an offset from UTC. Write hours, such as 1, -5, 5.5 or +05:30.")
    sign, whole, decimals, minutes = found.groups("0")
    hours = (float(f"{whole}.{decimals}") + int(minutes) / 60) * (-1 if sign == "-" else 1)
    if not EARLIEST <= hours <= LATEST:
        raise BadCell(f"{quoted(text)} is out of range. Give hours from {EARLIEST} to {LATEST}.")
    if not (hours * HOUR).is_integer():
        raise BadCell(
            f"{quoted(text)} is not on a quarter hour. For five and a half hours, write 5.5 or 5:30."
        )
    return int(hours * HOUR)
