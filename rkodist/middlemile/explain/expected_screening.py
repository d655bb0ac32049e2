"""The screening of moves when transit times vary.

It keeps all demand on its present path, and on a large network leaves out the lightest paths. So these figures
only choose the moves to try, and none of them is shown.
"""

import numpy as np

from rkodist.middlemile.explain.flows import Flows, flows_of
from rkodist.middlemile.explain.study import SPARE, Study
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import least_leads
from rkodist.middlemile.model.ragged import Lookup, add_rows, spans
from rkodist.middlemile.model.timetable import waits

MOST_PATHS = 20_000  # the report counts against the time of a solve
PATHS_AT_ONCE = 200  # keeps the tables in the processor's cache
TIMES = np.arange(1, 2 * DAY + 1)  # at which a truck can carry an order of day 0 for day 1


class ExpectedScreening:
    """The estimated next-day gain of every move, when transit times vary.

    `gain` has a row for each truck of `Study.movable`, and a column for each new departure. `gain_with_extension` is
    the same with cutoffs that are `extension` slots later.
    """

    def __init__(self, study: Study, extension: int, node: int | None = None) -> None:
        network = study.network
        assert network.transit_times is not None
        self.study = study
        self.extension = extension
        self.leg, self.slot = study.movable()
        self._trucks = Lookup(self.leg, np.arange(len(self.leg)), network.n_legs)
        # What each truck adds, at each slot, to the other trucks of its leg.
        self.gain, self.gain_with_extension = np.zeros((2, len(self.leg), DAY))
        running = np.flatnonzero(self.slot != SPARE)
        others = study.plan[self.leg]
        others[running, self.slot[running]] = False
        self._is_alone = ~others.any(axis=1)
        self._since = waits(others)
        self._until = waits(others[:, ::-1])[:, ::-1]
        paths = np.flatnonzero(least_leads(network.at_its_fastest()) < DAY + extension)
        if node is not None:
            legs = np.flatnonzero((network.legs.origin == node) | (network.legs.destination == node))
            paths = np.intersect1d(paths, study.paths_over(legs))
        heaviest = paths[np.argsort(-study.served[paths], kind="stable")[:MOST_PATHS]]
        for flows in flows_of(study, np.sort(heaviest), PATHS_AT_ONCE):
            self._screen(flows)
        for gain in self.gain, self.gain_with_extension:
            gain[running] -= gain[running, self.slot[running], None]

    def _screen(self, flows: Flows) -> None:
        """Add the gains on one batch of paths."""
        network = self.study.network
        entry = flows.entries
        path = flows.path
        deadlines = flows.deadlines
        ready = flows.ready_by(path, entry, np.tile(TIMES, (len(entry), 1))) * self.study.served[path, None]
        at, row = deadlines.of(entry)
        delivered = np.zeros(ready.shape)
        in_time = flows.in_time(entry[row, None], TIMES, DAY + deadlines.time[at, None])
        add_rows(delivered, row, deadlines.chance[at, None] * in_time)
        self._add_gains(self.gain, path, entry, ready, delivered)
        last = entry == network.paths.offsets[path + 1] - 1
        cutoff = np.minimum(network.nodes.cutoff[network.path_station[path[last]]] + self.extension, DAY)
        delivered = flows.in_time(entry[last, None], TIMES, DAY + cutoff[:, None])
        self._add_gains(self.gain_with_extension, path[last], entry[last], ready[last], delivered)

    def _add_gains(
        self, gain: np.ndarray, path: np.ndarray, entry: np.ndarray, ready: np.ndarray, delivered: np.ndarray
    ) -> None:
        """Add to `gain` what a truck in each slot delivers beyond the other trucks of its leg.

        It takes what has become ready since the truck before it, which the truck after it would otherwise take.
        """
        network = self.study.network
        leg = network.paths.legs[entry]
        at, row = spans(self._trucks.offsets, leg)
        truck = self._trucks.values[at]
        each = np.arange(len(row))[:, None]
        shift = network.entry_shift[entry][row, None]
        slot = (TIMES - shift) % DAY
        is_alone = self._is_alone[truck, None]
        before = TIMES - np.where(is_alone, DAY, self._since[truck[:, None], slot])
        after = np.where(is_alone, len(TIMES) + 1, TIMES + self._until[truck[:, None], slot])
        ready, delivered = (np.pad(table[row], ((0, 0), (1, 1))) for table in (ready, delivered))
        taken = ready[:, 1:-1] - ready[each, np.maximum(before, 0)]
        added = taken * (delivered[:, 1:-1] - delivered[each, np.minimum(after, len(TIMES) + 1)])
        np.add.at(gain.reshape(-1), (truck[:, None] * DAY + slot).ravel(), added.ravel())
