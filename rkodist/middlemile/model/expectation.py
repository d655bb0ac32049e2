"""Expected coverage when transit times vary. It is exact: nothing is sampled.

With certain times, a path has one latest departure that still meets the cutoff. With varying times, that
departure is a random variable over the leg's trucks, and its distribution follows from the next leg's.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import TARGET_DAYS, Weights, coverage, covered_share, path_leads
from rkodist.middlemile.model.groups import DemandGroups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan, trucks_of
from rkodist.middlemile.model.ragged import spans

PAIRS_AT_ONCE = 500_000  # of a departure and a deadline
EQUAL_TO_DIGITS = 12


class _Deadlines(NamedTuple):
    """By when a package has to be ready for delivery on day 0, on the station's clock. Sorted by `row`."""

    row: np.ndarray  # of the paths at hand
    time: np.ndarray
    chance: np.ndarray


class Timetable:
    """A plan's trucks, leg by leg."""

    def __init__(self, network: Network, plan: Plan) -> None:
        self._network, (leg, self._slot) = network, trucks_of(plan)
        self._offsets = np.searchsorted(leg, np.arange(network.n_legs + 1))
        most_departures = int(TARGET_DAYS * np.diff(self._offsets).max(initial=1))
        self.paths_at_once = max(1, PAIRS_AT_ONCE // most_departures**2)

    def departures(self, leg: np.ndarray, station: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The index in `leg` of each departure that can count for delivery on day 0, and its time at the station."""
        truck, row = spans(self._offsets, leg)
        shift = self._network.clock_shift(self._network.legs.origin[leg[row]], station[row])
        # From 24:00 on the day of delivery back to the first day on which an order can count.
        time = (DAY - -(self._slot[truck] + shift) % DAY)[:, None] - DAY * np.arange(TARGET_DAYS)
        return row.repeat(TARGET_DAYS), time.ravel()


def expected_coverage(
    network: Network, groups: DemandGroups, plan: Plan, weights: Weights
) -> tuple[float, ...]:
    """The coverage that the objective counts. Without transit times, it is that with every truck on time."""
    if network.transit_times is None:
        return coverage(network, groups, plan)
    shares = path_coverage(network, plan)
    return tuple((served_demand(groups, shares, weights) @ shares).tolist())


def served_demand(groups: DemandGroups, shares: np.ndarray, weights: Weights) -> np.ndarray:
    """By path: the demand that keeps to it, for its weighted coverage, or among equals its unweighted one."""
    if not len(groups.weight):
        return groups.own
    ties = (shares.sum(axis=1).round(EQUAL_TO_DIGITS), (shares @ weights).round(EQUAL_TO_DIGITS))
    worst_first = np.lexsort((*shares.T[::-1].round(EQUAL_TO_DIGITS), *ties))
    rank = worst_first.argsort()
    chosen = worst_first[np.maximum.reduceat(rank[groups.paths], groups.offsets[:-1])]
    return groups.own + np.bincount(chosen, groups.weight, len(shares))


def path_coverage(network: Network, plan: Plan, paths: np.ndarray | None = None) -> np.ndarray:
    """For each of these paths, or of all, and each target day: the chance that an order is delivered by then."""
    paths = np.arange(network.n_paths) if paths is None else paths
    if network.transit_times is None:
        return lead_coverage(network, path_leads(network, plan)[paths])
    timetable, shares = Timetable(network, plan), np.zeros((len(paths), TARGET_DAYS))
    for first in range(0, len(paths), size := timetable.paths_at_once):
        some = paths[first : first + size]
        for _, (row, departure, chance) in deadlines_back(network, timetable, some):
            lead = network.nodes.processing[network.path_warehouse[some[row]]] - departure
            for day, covered in enumerate(lead_coverage(network, lead).T):
                shares[first : first + size, day] += np.bincount(row, chance * covered, len(some))
    return shares


def lead_coverage(network: Network, lead: np.ndarray) -> np.ndarray:
    """For each lead and target day, the share of orders that it covers."""
    return np.column_stack([covered_share(network, lead, day) for day in range(TARGET_DAYS)])


def deadlines_back(
    network: Network, timetable: Timetable, paths: np.ndarray
) -> Iterator[tuple[_Deadlines, _Deadlines]]:
    """Walk the paths backward from their stations, a leg at a time.

    Each step gives the deadlines at the legs' far ends, and the departures of the paths that begin with that leg.
    """
    station, start, end = network.path_station[paths], *network.paths.offsets[[paths, paths + 1]]
    onward = _Deadlines(np.arange(len(paths)), network.nodes.cutoff[station], np.ones(len(paths)))
    for back in range(1, (end - start).max() + 1):
        rows = np.unique(onward.row)
        leg = network.paths.legs[np.maximum(end - back, start)]
        owner, time = timetable.departures(leg[rows], station[rows])
        latest = _latest_departures(network, leg, rows[owner], time, onward)
        is_first = (end - back == start)[latest.row]
        yield onward, _Deadlines(*(column[is_first] for column in latest))
        onward = _Deadlines(*(column[~is_first] for column in latest))


def increments(row: np.ndarray, running: np.ndarray) -> np.ndarray:
    """The steps of running sums that start anew in each row."""
    return np.where(np.diff(row, prepend=-1) == 0, np.diff(running, prepend=0), running)


def _latest_departures(
    network: Network, leg: np.ndarray, row: np.ndarray, time: np.ndarray, onward: _Deadlines
) -> _Deadlines:
    """The chance that each departure is the last of its row to meet the deadline at the leg's far end."""
    assert network.transit_times is not None
    latest_first = np.argsort(row * (TARGET_DAYS + 1) * DAY - time)
    row, time = row[latest_first], time[latest_first]
    deadline, departure = spans(np.searchsorted(onward.row, np.arange(len(leg) + 1)), row)
    ready = time + network.nodes.processing[network.legs.destination[leg[row]]]
    in_time = network.transit_times.chance_within(
        leg[row][departure], onward.time[deadline] - ready[departure]
    )
    delivered = np.bincount(departure, onward.chance[deadline] * in_time, len(row))
    chance = increments(row, delivered)
    return _Deadlines(row[chance > 0], time[chance > 0], chance[chance > 0])
