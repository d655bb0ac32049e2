"""The chance of delivery when transit times vary. It is exact: nothing is sampled.

With certain times, a path has one latest departure that still meets the cutoff. With varying times, that
departure is a random variable over the leg's trucks, and its distribution follows from the next leg's.
All times here are on the clock of the path's station.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import TARGET_DAYS, lead_coverage
from rkodist.middlemile.model.plan import trucks_of
from rkodist.middlemile.model.ragged import spans
from rkodist.middlemile.model.timetable import Timetable

# The most pairs of a departure and a deadline that are held at once, which bounds the memory.
PAIRS_AT_ONCE = 500_000


class Deadlines(NamedTuple):
    """The distribution of the time by which a package has to be ready, for delivery on day 0.

    It is sorted by `row`, and then from the latest time to the earliest.
    """

    row: np.ndarray  # an index into the paths that were asked for
    time: np.ndarray
    chance: np.ndarray

    def take(self, wanted: np.ndarray) -> "Deadlines":
        return Deadlines(*(column[wanted] for column in self))


def expected_shares(timetable: Timetable, paths: np.ndarray) -> np.ndarray:
    """Return by path and target day the chance that an order is delivered by then."""
    network = timetable.network
    shares = np.zeros((len(paths), TARGET_DAYS))
    for row, departure, chance in first_departure_chances(timetable, paths):
        lead = timetable.leads(paths[row], departure)
        np.add.at(shares, row, chance[:, None] * lead_coverage(network, lead))
    return shares


def first_departure_chances(
    timetable: Timetable, paths: np.ndarray, days: int = TARGET_DAYS
) -> Iterator[Deadlines]:
    """Yield the chance that each truck out of a path's warehouse is the last one to be delivered on day 0.

    It looks at the trucks of `days` days, and yields a batch of paths at a time. A row is an index into `paths`, and
    occurs in only one batch.
    """
    size = paths_at_once(timetable, paths, days)
    for first in range(0, len(paths), size):
        for _, departures in deadlines_back(timetable, paths[first : first + size], days):
            yield departures._replace(row=first + departures.row)


def paths_at_once(timetable: Timetable, paths: np.ndarray, days: int = TARGET_DAYS) -> int:
    """Return how many of these paths can be walked together within the limit on memory."""
    legs = timetable.network.paths.legs[spans(timetable.network.paths.offsets, paths)[0]]
    most_departures = days * timetable.plan[np.unique(legs)].sum(axis=1).max(initial=1)
    return max(1, int(PAIRS_AT_ONCE // most_departures**2))


def departures_before(timetable: Timetable, entry: np.ndarray, days: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the departures on each entry's leg in that many days up to 24:00 of day 0.

    Each comes as its index in `entry`, and its time.
    """
    network = timetable.network
    legs, leg_row = np.unique(network.paths.legs[entry], return_inverse=True)
    row_of_truck, slot = trucks_of(timetable.plan[legs])
    truck, row = spans(np.searchsorted(row_of_truck, np.arange(len(legs) + 1)), leg_row)
    last = DAY - -(slot[truck] + network.entry_shift[entry[row]]) % DAY
    return row.repeat(days), (last[:, None] - DAY * np.arange(days)).ravel()


def deadlines_back(
    timetable: Timetable, paths: np.ndarray, days: int = TARGET_DAYS
) -> Iterator[tuple[Deadlines, Deadlines]]:
    """Walk the paths backward from their stations, a leg at a time.

    Each step gives the deadlines at the legs' far ends, and the departures of the paths that begin with that leg.
    """
    network = timetable.network
    start, end = network.paths.offsets[[paths, paths + 1]]
    cutoff = network.nodes.cutoff[network.path_station[paths]]
    onward = Deadlines(np.arange(len(paths)), cutoff, np.ones(len(paths)))
    for back in range(1, (end - start).max() + 1):
        latest = _latest_departures(timetable, np.maximum(end - back, start), onward, days)
        is_first = (end - back == start)[latest.row]
        yield onward, latest.take(is_first)
        onward = latest.take(~is_first)


def stay(timetable: Timetable, entry: np.ndarray, departure: np.ndarray) -> np.ndarray:
    """Return how long the packages of a truck stay at its destination. One that is late stays just as long."""
    return timetable.stay(entry, departure - timetable.network.entry_shift[entry])


def increments(row: np.ndarray, running: np.ndarray) -> np.ndarray:
    """Return the steps of running sums that start anew in each row."""
    return np.where(np.diff(row, prepend=-1) == 0, np.diff(running, prepend=0), running)


def _latest_departures(timetable: Timetable, entry: np.ndarray, onward: Deadlines, days: int) -> Deadlines:
    """Return the chance that each departure is the last of its row to meet the deadline at the leg's far end."""
    network = timetable.network
    assert network.transit_times is not None
    rows = np.unique(onward.row)
    owner, time = departures_before(timetable, entry[rows], days)
    latest_first = np.argsort(owner * (days + 1) * DAY - time)
    row = rows[owner[latest_first]]
    time = time[latest_first]

    deadline, departure = spans(np.searchsorted(onward.row, np.arange(len(entry) + 1)), row)
    ready_without_driving = time + stay(timetable, entry[row], time)
    in_time = network.transit_times.chance_within(
        network.paths.legs[entry[row]][departure], onward.time[deadline] - ready_without_driving[departure]
    )
    delivered = np.bincount(departure, onward.chance[deadline] * in_time, len(row))
    chance = increments(row, delivered)
    return Deadlines(row, time, chance).take(chance > 0)
