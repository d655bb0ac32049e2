"""The table of transit times. It often comes from another system, so rows that fit no leg are only warned of."""

from dataclasses import replace

import numpy as np

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.problems import Problems, quoted
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.io.tables.legs import named_legs
from rkodist.middlemile.io.tables.names import UNKNOWN, NodeIndex
from rkodist.middlemile.io.tables.plausibility import warn_of_shares, warn_of_trip_units
from rkodist.middlemile.io.values.durations import durations, slots_of
from rkodist.middlemile.io.values.numerals import numbers
from rkodist.middlemile.model.clock import SLOT_MINUTES
from rkodist.middlemile.model.network import Legs
from rkodist.middlemile.model.transit_times import TransitTimes

FAR_FROM_PLANNED = 5  # times as long, or as short


def read_transit_times(table: Table, legs: Legs, index: NodeIndex) -> TransitTimes | None:
    """Return the distribution of each leg's transit time, or None if there are no rows or there are errors."""
    leg = _legs_of_rows(table, legs, index)
    minutes = durations(table, "minutes")
    share = numbers(table, "share", 1)
    if table.complete and not len(table):
        table.problems.warnings.append(
            f"{table.place}: has no rows under its header, so every truck is taken to be on time."
        )
    if table.problems.errors or not len(table):
        return None
    known = leg != UNKNOWN
    slots = slots_of(minutes)
    times = TransitTimes.of(legs.transit, leg[known], slots[known], share[known])
    if _check_spread(table, leg, slots, times):
        order = np.lexsort((minutes, leg))
        warn_of_shares(table, share[order], leg[order])
        _warn_of_empty_shares(table, leg, share)
        warn_of_trip_units(table, "minutes", minutes)
        _warn_of_units(table, leg, times.quantile(0.5), legs.transit)
        _warn_of_legs_without_rows(table, leg, legs, index)
    return times


def _leg_name(table: Table, row: int) -> str:
    return quoted(f"{table.text('origin', row)}>{table.text('destination', row)}")


def _warn(table: Table, wrong: np.ndarray, column: str, text: str) -> None:
    """Add one warning for all these rows. The first row's leg fills the ``{}`` in `text`."""
    table.warn(wrong, column, lambda row: text.format(_leg_name(table, row)))


def _legs_of_rows(table: Table, legs: Legs, index: NodeIndex) -> np.ndarray:
    is_named = table.parse("origin", bool, False) & table.parse("destination", bool, False)
    leg = named_legs(replace(table, problems=Problems()), legs, index, guarded=not table.is_typed)
    _warn(
        table,
        is_named & (leg == UNKNOWN),
        "destination",
        "the network has no leg {}, so the row is left out. Correct the names, or delete the row.",
    )
    return leg


def _check_spread(table: Table, leg: np.ndarray, slots: np.ndarray, times: TransitTimes) -> bool:
    """Return whether the legs' ranges of times fit the limit together, and report the widest if not.

    The limit bounds memory: scoring keeps a number for each slot between a leg's shortest time and its longest.
    """
    spread = times.longest - times.shortest
    if spread.sum() <= limits.SPREAD_SLOTS:
        return True
    longest = (leg == spread.argmax()) & (slots == times.longest[leg])
    table.report(
        longest,
        "minutes",
        lambda row: (
            f"the times of the leg {_leg_name(table, row)} span {spread.max() * SLOT_MINUTES:,} minutes, and "
            f"those of all legs together more than {limits.SPREAD_SLOTS * SLOT_MINUTES:,}, which is the limit. "
            "Shorten the longest times: no trip of over four days is in time for any target day."
        ),
        alike=longest,
    )
    return False


def _warn_of_empty_shares(table: Table, leg: np.ndarray, share: np.ndarray) -> None:
    known = leg != UNKNOWN
    given = table.given("share")
    _warn(
        table,
        known & ~np.isin(leg, leg[share > 0]),
        "share",
        "every share of the leg {} is 0, so it takes its transit_minutes for certain. Give one above 0.",
    )
    _warn(
        table,
        known & ~given & np.isin(leg, leg[given]),
        "share",
        "is empty and counts as 1, while other rows of the leg {} have a share. Fill it in.",
    )


def _warn_of_units(table: Table, leg: np.ndarray, median: np.ndarray, planned: np.ndarray) -> None:
    is_far = np.maximum(median, planned) > FAR_FROM_PLANNED * np.minimum(median, planned).clip(1)
    far = (leg != UNKNOWN) & is_far[leg]
    table.report(
        far,
        "minutes",
        lambda row: (
            f"the leg {_leg_name(table, row)} has a median of {median[leg[row]] * SLOT_MINUTES:,} minutes, "
            f"and is planned at {planned[leg[row]] * SLOT_MINUTES:,} (legs that far off: {is_far.sum():,} of "
            f"{len(planned):,}). Check that the column holds whole trips in minutes, not hours, seconds or delays."
        ),
        alike=far,
        warn=True,
    )


def _warn_of_legs_without_rows(table: Table, leg: np.ndarray, legs: Legs, index: NodeIndex) -> None:
    without = np.setdiff1d(np.arange(len(legs.origin)), leg)
    if len(without):
        example = index.leg_name(legs.origin[without[0]], legs.destination[without[0]])
        table.problems.warnings.append(
            f"{table.place}: has no rows for {len(without):,} of the {len(legs.origin):,} legs, such as "
            f"{example}. Their trucks are taken to be on time."
        )
