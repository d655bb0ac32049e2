"""What a shop can promise on each path: the time to order by, the day to show, and the chance of keeping it."""

import math
from typing import NamedTuple

import numpy as np

from rkodist.errors import InputError
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import TARGET_DAYS, served_paths
from rkodist.middlemile.model.expectation import first_departure_chances
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.timetable import Timetable

# A chance that is this far under the service level still reaches it, since that is a rounding error.
LEVEL_TOLERANCE = 1e-9


class Promises(NamedTuple):
    """The promise of each served path.

    An order before the slot `order_by`, from 1 to 96 on the station's clock, arrives `days` later. A later one
    arrives a day after that. `chance` is that of the last order before `order_by`.
    """

    path: np.ndarray
    order_by: np.ndarray
    days: np.ndarray
    chance: np.ndarray


def checked_service_level(level: object) -> float | None:
    """Return a service level as a number above 0 and up to 1. It may be given as text, such as ``90%``."""
    if level is None:
        return None
    text = str(level).strip()
    try:
        number = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        number = math.nan
    if not LEVEL_TOLERANCE < number <= 1:
        raise InputError(
            f"The service level is {level!r}. Give the chance with which a promise has to be kept, "
            "above 0 and up to 1, such as 0.9 or 90%."
        )
    return number


def idle_level_warning(network: Network, level: float | None) -> str:
    """Return a warning if a service level changes nothing on this network, and else an empty text."""
    if level is None or network.transit_times is not None:
        return ""
    return (
        "The service level changes nothing, since the network has no transit times and every truck is taken as on "
        "time. Make a table with rkodist transit-times, and give it as --transit-times."
    )


def promised_leads(timetable: Timetable, paths: np.ndarray, days: int = TARGET_DAYS) -> np.ndarray:
    """Return the lead of each path's promise, at the network's service level or else with every truck on time.

    At a service level, a promise that is longer than that many days is cut to about that length.
    """
    network = timetable.network
    if network.service_level is None or network.transit_times is None:
        return timetable.leads(paths, timetable.first_departures(paths))
    latest = np.full(len(paths), -DAY * days)
    for row, departure, chance in first_departure_chances(timetable, paths, days):
        # A truck at 24:00 belongs to the next day.
        is_safe = (_running_sums(row, chance) >= network.service_level - LEVEL_TOLERANCE) & (departure < DAY)
        np.maximum.at(latest, row[is_safe], departure[is_safe])
    return timetable.leads(paths, latest)


def promises(timetable: Timetable, paths: np.ndarray | None = None) -> Promises:
    """Return the promises of these paths, which must be served, or of all served ones, however long they take."""
    network = timetable.network
    if paths is None:
        paths = np.flatnonzero(served_paths(network, timetable.plan))
    lead = np.zeros(len(paths), int)
    chance = np.ones(len(paths))
    pending = np.arange(len(paths))
    days = TARGET_DAYS
    while len(pending):
        lead[pending] = promised_leads(timetable, paths[pending], days)
        if network.transit_times is None:
            break
        departure = network.nodes.processing[network.path_warehouse[paths[pending]]] - lead[pending]
        is_settled = departure > DAY * (1 - days)
        settled = pending[is_settled]
        chance[settled] = _delivery_chances(timetable, paths[settled], departure[is_settled], days)
        pending = pending[~is_settled]
        days *= 2
    promised_days = lead // DAY + 1
    return Promises(paths, DAY * promised_days - lead, promised_days, chance)


def _delivery_chances(
    timetable: Timetable, paths: np.ndarray, departure: np.ndarray, days: int
) -> np.ndarray:
    """Return the chance that the packages which leave each path's warehouse then are delivered on day 0."""
    total = np.zeros(len(paths))
    for row, time, chance in first_departure_chances(timetable, paths, days):
        np.add.at(total, row, chance * (time >= departure[row]))
    return np.minimum(total, 1)


def _running_sums(row: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return running sums that start anew in each row. One sum over all rows would lose digits."""
    place = np.arange(len(row)) - np.searchsorted(row, row)
    sums = values.copy()
    for number in range(1, place.max(initial=0) + 1):
        at = np.flatnonzero(place == number)
        sums[at] += sums[at - 1]
    return sums
