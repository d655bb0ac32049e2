"""Warns of numbers that are implausible for their unit."""

import numpy as np

from rkodist.middlemile.io.problems import quoted
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.io.values.times import DAY_MINUTES
from rkodist.middlemile.model.clock import SLOT_MINUTES

_EARTH_RADIUS = 6371.0  # km
# Speeds in km/h, in a straight line.
_AIRCRAFT = 600
_FASTEST_TRUCK = 130
_SLOWEST_TRUCK = 4
_NEAR = 50  # km. Coordinates are often those of a town's center, so a short leg's speed says little.


def warn_of_trip_units(table: Table, name: str, minutes: np.ndarray) -> None:
    """Warn if a column of times on the road seems to be in another unit than it was read in."""
    given = minutes[minutes > 0]
    if not len(given):
        return
    median = np.median(given)
    unit = table.units.get(name) or "minutes"
    # Times in minutes are mostly multiples of 5, and only a network within a town has no trip of about an hour.
    if median < SLOT_MINUTES or (given.max() < 48 and (given % 5).any()):
        likely = "days" if given.max() < 1.5 else "hours"
    elif median > 3 * DAY_MINUTES:
        likely = "seconds" if unit == "minutes" else "minutes"
    else:
        return
    _warn_of_unit(
        table, name, f"half of the trips take {'at most' if median < 48 else 'at least'}", median, likely
    )


def warn_of_stop_units(table: Table, name: str, minutes: np.ndarray) -> None:
    """Warn if a column of times within a node seems to be in another unit than it was read in.

    The lower thresholds are below those for trips, since a stop can really take a few minutes.
    """
    given = minutes[minutes > 0]
    if len(given) and given.max() < (13 if (given % 5).all() else 5):
        _warn_of_unit(table, name, "the longest is", given.max(), "days" if given.max() < 0.25 else "hours")
    elif len(given) and (median := np.median(given)) > DAY_MINUTES:
        likely = "minutes" if table.units.get(name) else "seconds"
        _warn_of_unit(table, name, "half of the values are at least", median, likely)


def _warn_of_unit(table: Table, name: str, finding: str, minutes: float, likely: str) -> None:
    heading = f"{name.removesuffix('minutes')}{likely}"
    table.problems.warnings.append(
        f"{table.place}, column {name}: {finding} {round(minutes, 2):,g} minutes, and that is used. "
        f"If the numbers are {likely}, name the column {heading}."
    )


def warn_of_speeds(table: Table, minutes: np.ndarray, latitude: np.ndarray, longitude: np.ndarray) -> None:
    """Warn of legs whose transit time is implausible for the distance between their ends.

    The coordinates have a row for the legs' origins, and one for their destinations.
    """
    north = np.radians(latitude)
    east = np.radians(longitude)
    cosine = np.sin(north).prod(axis=0) + np.cos(north).prod(axis=0) * np.cos(east[1] - east[0])
    km = _EARTH_RADIUS * np.arccos(cosine.clip(-1, 1))
    # Some systems export 0, 0 for a place that they could not find.
    is_far = (km > _NEAR) & ((latitude != 0) | (longitude != 0)).all(axis=0)
    speed = 60 * km / minutes.clip(1e-3)
    wrong = is_far & (speed > _AIRCRAFT)
    # A few odd legs can be flights, ferries or rough coordinates. Many are a wrong unit.
    for is_odd in is_far & (speed > _FASTEST_TRUCK), is_far & (speed < _SLOWEST_TRUCK):
        wrong |= is_odd & (4 * is_odd.sum() > is_far.sum())

    def describe(row: int) -> str:
        leg = quoted(f"{table.text('origin', row)}>{table.text('destination', row)}")
        return (
            f"the leg {leg} takes {minutes[row]:,g} minutes for {km[row]:,.0f} km in a straight line, which is too "
            f"{'slow' if speed[row] < _SLOWEST_TRUCK else 'fast'} for a truck. It is used. "
            "Check its unit, and the coordinates of both ends."
        )

    table.warn(wrong, "transit_minutes", describe)


def warn_of_shares(table: Table, shares: np.ndarray, groups: np.ndarray) -> None:
    """Warn of shares that mix percentages with plain numbers, or that look like a running total.

    `shares` must be sorted by `groups`, and by time within each group.
    """
    is_percent = table.where("share", lambda text: text.endswith("%"))
    if is_percent.any():
        table.warn(
            table.given("share") & ~is_percent & table.where("share", lambda text: not text.startswith("0")),
            "share",
            lambda row: (
                f"{quoted(table.text('share', row))} has no % while others do, so it counts 100 times "
                "as much. Add the sign."
            ),
        )
    within = groups[1:] == groups[:-1]
    is_last = np.append(~within, True)[: len(shares)]
    steps = np.diff(shares)[within]
    if (steps > 0).sum() > 1 and (steps >= 0).all() and set(shares[is_last].tolist()) in ({1}, {100}):
        table.problems.warnings.append(
            f"{table.place}, column share: rises to {shares[-1]:g} like a running total, but each row is read as a "
            "share of its own. If it is a running total, write the differences."
        )
