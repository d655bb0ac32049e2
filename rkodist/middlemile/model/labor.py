"""The labor rule as capacities: what is ready late in a shift must fit into the rest of it."""

from dataclasses import dataclass

import numpy as np

from rkodist.middlemile.model.clock import DAY, HOUR
from rkodist.middlemile.model.network import Network

# A backlog of up to this share of a station's volume counts as none, since it is a rounding error.
TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class SortShifts:
    """The stations' sort shifts, with one row for each station that has a shift and gets packages."""

    station: np.ndarray
    start: np.ndarray
    last_arrival: np.ndarray  # slots after the start
    volume: np.ndarray
    capacity: np.ndarray  # (row, 97): packages that can be sorted from each slot of the shift on
    row_of_leg: np.ndarray  # -1 where the rule does not apply
    leg_volume: np.ndarray

    def ready_offset(self, row: np.ndarray | int, arrival: np.ndarray) -> np.ndarray:
        """Return the slot of the shift from which a truck's packages can be sorted."""
        offset = (arrival - self.start[row]) % DAY
        return np.where(offset <= self.last_arrival[row], offset + 1, 0)


def from_each_slot_on(amounts: np.ndarray) -> np.ndarray:
    """Return for each slot of a shift the sum over it and all later slots."""
    return amounts[..., ::-1].cumsum(axis=-1)[..., ::-1]


def sort_shifts(network: Network) -> SortShifts:
    """Return the sort shifts that the labor rule applies to, with their capacities."""
    nodes = network.nodes
    leg_volume = np.bincount(network.paths.last_leg, network.paths.volume, network.n_legs)
    volume = np.bincount(network.legs.destination, leg_volume, network.n_nodes)
    station = np.flatnonzero((nodes.shift_start >= 0) & (volume > 0))
    start = nodes.shift_start[station]
    working = np.zeros((len(station), DAY + 1))
    working[:, :DAY] = nodes.working[station[:, None], (start[:, None] + np.arange(DAY)) % DAY]
    slots_left = from_each_slot_on(working)
    stated_rate = nodes.sort_rate[station] / HOUR
    rate = np.where(np.isnan(stated_rate), volume[station] / slots_left[:, 0], stated_rate)
    row_of_node = np.full(network.n_nodes, -1)
    row_of_node[station] = np.arange(len(station))
    return SortShifts(
        station=station,
        start=start,
        last_arrival=(nodes.cutoff[station] - nodes.processing[station] - start) % DAY,
        volume=volume[station],
        capacity=rate[:, None] * slots_left,
        row_of_leg=np.where(leg_volume > 0, row_of_node[network.legs.destination], -1),
        leg_volume=leg_volume,
    )
