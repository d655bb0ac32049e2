"""A quick estimate of the next-day gain of every move of every truck, when transit times are certain.

Each path is valued as if the other paths of its demand groups did not change, which is wrong where they share
the truck. So these figures only choose the moves to try, and none of them is shown.
"""

from collections.abc import Iterator

import numpy as np

from rkodist.middlemile.explain.study import SPARE, Study
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import least_leads
from rkodist.middlemile.model.ragged import add_rows, spans

PATHS_AT_ONCE = 400  # keeps the tables in the processor's cache
LEVELS = DAY + 1  # a path's level is the slot before which an order arrives next day


class Screening:
    """The estimated next-day gain of every move, when transit times are certain.

    `gain` has a row for each truck of `Study.movable`, and a column for each new departure.
    """

    def __init__(self, study: Study, extension: int) -> None:
        network = study.network
        self.study = study
        self.extension = extension
        self.leg, self.slot = study.movable()
        self.gain = np.zeros((len(self.leg), DAY), np.float32)
        self.gain_with_extension = np.zeros_like(self.gain)  # into stations whose cutoff is that much later
        self._cells = (self.leg * DAY + self.slot)[self.slot != SPARE]
        self._n_trucks = np.bincount(self.leg[self.slot != SPARE], minlength=network.n_legs)
        self._departures = study.timetable.latest_departures()
        first = self._departures[network.paths.offsets[:-1]] + network.path_shift
        self._level = np.clip(DAY - study.timetable.leads(np.arange(network.n_paths), first), 0, DAY)
        # By leg: the part of each gain that comes from a truck at the new slot.
        self._added, self._added_with_extension = np.zeros((2, network.n_legs, DAY), np.float32)
        for paths in self._batches():
            self._screen(paths)
        self.gain += self._added[self.leg]
        self.gain_with_extension += self._added_with_extension[self.leg]

    def _batches(self) -> Iterator[np.ndarray]:
        """Return the paths in batches of whole stations, without those that are too long for next day in any plan."""
        station = self.study.network.path_station
        paths = np.flatnonzero(least_leads(self.study.network) < DAY + self.extension)
        paths = paths[np.argsort(station[paths], kind="stable")]
        cuts = np.unique(np.searchsorted(station[paths], station[paths[::PATHS_AT_ONCE]]))
        return (batch for batch in np.split(paths, cuts) if len(batch))

    def _screen(self, paths: np.ndarray) -> None:
        """Add the gains on one batch of paths, with the present cutoffs and with the later ones."""
        network = self.study.network
        marginal = self._marginal_coverage(paths)
        entry, row = spans(network.paths.offsets, paths)
        cutoff = network.nodes.cutoff[network.path_station[paths]]
        last = network.paths.offsets[paths + 1] - 1
        ready_by = np.where(entry == last[row], cutoff[row], self._departures.take(entry + 1, mode="clip"))
        self._add_gains(marginal, row, entry, ready_by, self._added, self.gain)
        later = np.minimum(cutoff + self.extension, DAY)
        self._add_gains(
            marginal, np.arange(len(paths)), last, later, self._added_with_extension, self.gain_with_extension
        )

    def _add_gains(
        self,
        marginal: np.ndarray,
        row: np.ndarray,
        entry: np.ndarray,
        ready_by: np.ndarray,
        added: np.ndarray,
        removed: np.ndarray,
    ) -> None:
        """Add each move's two parts: a truck added, which helps any path, and one removed, which hurts its own."""
        network = self.study.network
        timetable = self.study.timetable
        in_time = ready_by - network.entry_delay[entry] + network.entry_shift[entry] > -DAY
        row = row[in_time]
        entry = entry[in_time]
        leg = network.paths.legs[entry]
        path = network.paths.path_of_entry[entry]
        own, first = timetable.with_truck_in_each_slot(entry, ready_by[in_time])
        level = DAY - timetable.leads(path[:, None], first + network.path_shift[path, None])
        value = marginal.take(level.clip(0, DAY) + row[:, None] * LEVELS)

        # The path rides the last of the leg's trucks, and without that the one before it.
        each = np.arange(len(row))
        departure = np.where(timetable.plan[leg], own, np.iinfo(own.dtype).min)
        slot = departure.argmax(axis=1)
        departure[each, slot] = np.iinfo(own.dtype).min
        now = (value[each, slot] * (self._n_trucks[leg] > 0))[:, None]
        without = (value[each, departure.argmax(axis=1)] * (self._n_trucks[leg] > 1))[:, None]
        add_rows(added, leg, np.maximum(value - now, 0))
        rides = np.flatnonzero(now > without)
        truck = np.searchsorted(self._cells, leg[rides] * DAY + slot[rides])
        add_rows(removed, truck, np.minimum(np.maximum(value[rides], without[rides]) - now[rides], 0))

    def _marginal_coverage(self, paths: np.ndarray) -> np.ndarray:
        """Return by path and level the next-day coverage that it adds to that of the other paths in its groups."""
        study = self.study
        groups = self.study.groups
        network = self.study.network
        first, last = study.first_group[network.path_station[paths[[0, -1]]] + [0, 1]]
        row = np.full(network.n_paths, -1)
        row[paths] = np.arange(len(paths))
        offsets = groups.offsets[first : last + 1]
        members = groups.paths[offsets[0] : offsets[-1]]
        starts = offsets[:-1] - offsets[0]
        group = np.repeat(np.arange(last - first), np.diff(offsets))
        level = self._level[members]
        best = np.maximum.reduceat(level, starts)
        is_best = level == best[group]
        second = np.maximum.reduceat(level * ~is_best, starts)
        second = np.where(np.bincount(group[is_best], minlength=len(best)) > 1, best, second)
        live = np.flatnonzero(row[members] >= 0)
        group = group[live]
        cell = row[members[live]] * LEVELS + np.where(is_best[live], second[group], best[group])
        demand = np.zeros((len(paths), LEVELS))
        demand += np.bincount(cell, groups.weight[first + group], demand.size).reshape(demand.shape)
        demand[:, 0] += groups.own[paths]
        marginal = np.zeros(demand.shape, np.float32)
        marginal[:, 1:] = (demand.cumsum(axis=1)[:, :-1] * np.diff(network.placed_by)).cumsum(axis=1)
        return marginal
