"""A quick estimate of the next-day gain of every move of every truck, when transit times are certain.

Each path is valued as if the other paths of its demand groups did not change, which is wrong where they share
the truck. So these figures only choose the moves to try, and none of them is shown.
"""

from collections.abc import Iterator

import numpy as np

from rkodist.middlemile.explain.study import SPARE, Study
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import least_leads
from rkodist.middlemile.model.ragged import add_rows

PATHS_AT_ONCE = 800  # keeps the tables in the processor's cache
LEVELS = DAY + 1  # a path's level is the slot before which an order arrives next day
SLOTS = np.arange(DAY, dtype=np.int32)
_AGO = (SLOTS[:, None] - SLOTS) % DAY


class Screening:
    """Rows are those of `Study.movable`, and columns the new departure."""

    def __init__(self, study: Study, extension: int) -> None:
        network = study.network
        self.study, self.extension = study, extension
        self.leg, self.slot = study.movable()
        self.gain = np.zeros((len(self.leg), DAY), np.float32)
        self.gain_with_extension = np.zeros_like(self.gain)  # into stations whose cutoff is that much later
        self._cells = (self.leg * DAY + self.slot)[self.slot != SPARE]
        self._n_trucks = np.bincount(self.leg[self.slot != SPARE], minlength=network.n_legs)
        self._path_of_entry = network.paths.path_of_entry
        self._level = np.clip(DAY - study.leads(np.arange(network.n_paths)), 0, DAY)
        # From a departure out of a leg's destination back to the truck on the leg that feeds it.
        delay = network.leg_delay[:, None].astype(np.int32)
        self._back = delay + np.take_along_axis(study.wait, (SLOTS - delay) % DAY, axis=1)
        # By leg: the part of each gain that comes from a truck at the new slot.
        self._added, self._added_with_extension = np.zeros((2, network.n_legs, DAY), np.float32)
        for paths in self._batches():
            self._screen(paths)
        self.gain += self._added[self.leg]
        self.gain_with_extension += self._added_with_extension[self.leg]

    def _batches(self) -> Iterator[np.ndarray]:
        """Whole stations at a time, without the paths that are too long for next day in any plan."""
        station = self.study.network.path_station
        paths = np.flatnonzero(least_leads(self.study.network) < DAY + self.extension)
        paths = paths[np.argsort(station[paths], kind="stable")]
        cuts = np.unique(np.searchsorted(station[paths], station[paths[::PATHS_AT_ONCE]]))
        return (batch for batch in np.split(paths, cuts) if len(batch))

    def _screen(self, paths: np.ndarray) -> None:
        study, network = self.study, self.study.network
        marginal, row = self._marginal_coverage(paths), np.arange(len(paths))
        start, entry = network.paths.offsets[paths], network.paths.offsets[paths + 1] - 1
        time = network.nodes.cutoff[network.path_station[paths]]
        later = time + np.minimum(self.extension, DAY - time) - network.leg_delay[network.paths.legs[entry]]
        self._add_gains(
            marginal, row, start, entry, later, self._added_with_extension, self.gain_with_extension
        )
        while len(row):
            leg, goes_on = network.paths.legs[entry], entry > start
            deadline = time - network.leg_delay[leg]
            self._add_gains(marginal, row, start, entry, deadline, self._added, self.gain)
            time = deadline - study.wait[leg, deadline % DAY]
            row, start, entry, time = row[goes_on], start[goes_on], entry[goes_on] - 1, time[goes_on]

    def _add_gains(
        self,
        marginal: np.ndarray,
        row: np.ndarray,
        start: np.ndarray,
        entry: np.ndarray,
        deadline: np.ndarray,
        added: np.ndarray,
        removed: np.ndarray,
    ) -> None:
        """A move is a truck added, which helps any path, and one removed, which hurts those that ride it."""
        network, wait = self.study.network, self.study.wait
        station = network.path_station[self._path_of_entry[entry]]
        in_time = (
            deadline + network.clock_shift(network.legs.origin[network.paths.legs[entry]], station) > -DAY
        )
        row, start, entry, deadline = row[in_time], start[in_time], entry[in_time], deadline[in_time]
        leg, each = network.paths.legs[entry], np.arange(len(row))
        time = deadline[:, None].astype(np.int32) - _AGO[deadline % DAY]
        for back in range(1, (entry - start).max(initial=0) + 1):
            fed = np.flatnonzero(entry - start >= back)
            leaves, feeder = time[fed], network.paths.legs[entry[fed] - back, None].astype(np.int32)
            # NumPy divides by a constant several times faster than it takes a remainder.
            time[fed] = leaves - self._back.take((feeder - leaves // DAY) * DAY + leaves)
        processing = network.nodes.processing[network.legs.origin[network.paths.legs[start]]]
        time += (DAY + network.path_shift[self._path_of_entry[entry]] - processing)[:, None].astype(np.int32)
        value = marginal.take(time.clip(0, DAY) + row[:, None] * LEVELS)
        slot = (deadline - wait[leg, deadline % DAY]) % DAY
        before = (slot - 1 - wait[leg, slot - 1]) % DAY
        now = (value[each, slot] * (self._n_trucks[leg] > 0))[:, None]
        without = (value[each, before] * (self._n_trucks[leg] > 1))[:, None]
        add_rows(added, leg, np.maximum(value - now, 0))
        rides = np.flatnonzero(now > without)
        truck = np.searchsorted(self._cells, leg[rides] * DAY + slot[rides])
        add_rows(removed, truck, np.minimum(np.maximum(value[rides], without[rides]) - now[rides], 0))

    def _marginal_coverage(self, paths: np.ndarray) -> np.ndarray:
        """For each path and level, the next-day coverage that it adds to that of the other paths in its groups."""
        study, groups, network = self.study, self.study.groups, self.study.network
        first, last = study.first_group[network.path_station[paths[[0, -1]]] + [0, 1]]
        row = np.full(network.n_paths, -1)
        row[paths] = np.arange(len(paths))
        offsets = groups.offsets[first : last + 1]
        members, starts = groups.paths[offsets[0] : offsets[-1]], offsets[:-1] - offsets[0]
        group, level = np.repeat(np.arange(last - first), np.diff(offsets)), self._level[members]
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
