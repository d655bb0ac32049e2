"""The expected flow of orders along their assigned paths, when transit times vary.

An entry is one leg of one path, as in ``paths.legs``. Times are on the clock of the path's station.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import TARGET_DAYS
from rkodist.middlemile.model.expectation import (
    PAIRS_AT_ONCE,
    deadlines_back,
    departures_before,
    increments,
    paths_at_once,
    stay,
)
from rkodist.middlemile.model.ragged import add_rows, spans


class Events(NamedTuple):
    """A distribution of times for each entry. Sorted by entry."""

    entry: np.ndarray
    time: np.ndarray
    chance: np.ndarray

    def of(self, entry: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the positions of these entries' events, and for each its index in `entry`."""
        bounds = np.searchsorted(self.entry, np.column_stack([entry, entry + 1]).ravel())
        return spans(bounds, 2 * np.arange(len(entry)))


class Flows:
    """The distributions of boarding times and deadlines along some paths.

    The paths must be in ascending order, and have a truck on every leg.

    Attributes
    ----------
    boardings
        When the orders of day 0 leave on each leg, until the last target day ends.
    deadlines
        By when a package has to be ready at each leg's far end, for delivery on day 0.
    """

    def __init__(self, study: Study, paths: np.ndarray) -> None:
        self.network = network = study.network
        self.timetable = study.timetable
        assert network.transit_times is not None
        self._chance_within = network.transit_times.chance_within
        self.entries, row = spans(network.paths.offsets, paths)
        self.path = paths[row]  # of each of `entries`
        start, end = network.paths.offsets[[paths, paths + 1]]
        steps = deadlines_back(self.timetable, paths)
        self.deadlines = _joined(
            [Events(end[at.row] - back, at.time, at.chance) for back, (at, _) in enumerate(steps, 1)]
        )
        self.boardings = Events(np.zeros(0, int), np.zeros(0, int), np.zeros(0))
        for step in range((end - start).max()):
            goes_on = start + step < end
            self._board(paths[goes_on], start[goes_on] + step)

    def ready_by(self, path: np.ndarray, entry: np.ndarray, time: np.ndarray) -> np.ndarray:
        """Return the share of day 0's orders that is ready for each entry's leg, by each of a row of times."""
        network = self.network
        first = entry == network.paths.offsets[path]
        processing = network.nodes.processing[network.path_warehouse[path[first]]]
        share = np.zeros(time.shape)
        share[first] = network.placed_by[(time[first] - processing[:, None]).clip(0, DAY)]
        at, row = self.boardings.of(np.where(first, -1, entry - 1))
        arrived = self.in_time(self.boardings.entry[at, None], self.boardings.time[at, None], time[row])
        add_rows(share, row, self.boardings.chance[at, None] * arrived)
        return share

    def in_time(self, entry: np.ndarray, departure: np.ndarray, deadline: np.ndarray) -> np.ndarray:
        """Return the chance that a truck that leaves on each entry's leg has its packages ready by the deadline."""
        leg = self.network.paths.legs[entry]
        return self._chance_within(leg, deadline - (departure + stay(self.timetable, entry, departure)))

    def _board(self, path: np.ndarray, entry: np.ndarray) -> None:
        """Add the boardings on these entries' legs, from those on the legs before them."""
        row, time = departures_before(self.timetable, entry, TARGET_DAYS)
        time = time + DAY * (TARGET_DAYS - 1)
        order = np.lexsort((time, row))
        row = row[order]
        time = time[order]
        share = increments(row, self.ready_by(path[row], entry[row], time[:, None])[:, 0])
        new = Events(entry[row], time, share)
        self.boardings = _joined([self.boardings, Events(*(column[share > 0] for column in new))])


def flows_of(study: Study, paths: np.ndarray, most: int = PAIRS_AT_ONCE) -> Iterator[Flows]:
    """Yield the flows of those paths that have demand and a truck on every leg, at most `most` paths at a time."""
    paths = paths[(study.served[paths] > 0) & study.has_trucks[paths]]
    size = min(most, paths_at_once(study.timetable, paths))
    return (Flows(study, paths[first : first + size]) for first in range(0, len(paths), size))


def _joined(parts: list[Events]) -> Events:
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Events(*(column[order] for column in columns))
