"""The connections that demand uses when transit times vary: how often each is missed, and what that costs."""

from typing import NamedTuple

import numpy as np

from rkodist.middlemile.explain.flows import Flows, flows_of
from rkodist.middlemile.explain.study import NOISE, Study
from rkodist.middlemile.explain.wording import cutoff_time
from rkodist.middlemile.model.clock import DAY, clock_time
from rkodist.middlemile.model.coverage import TARGET_DAYS
from rkodist.middlemile.model.expectation import stay
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.ragged import add_rows
from rkodist.middlemile.model.timetable import waits

METHOD = (
    "A connection leads from a truck to the first truck of the next leg, or the first cutoff of its station, that "
    "its packages reach when it is on time. Slack is the time to spare once they are ready. The cost is the exact "
    "gain in expected coverage if that connection alone were never missed, with all orders staying on their "
    "paths. Costs do not add up."
)
AT_STATION = -1  # in place of the onward leg


class Connections(NamedTuple):
    """The connections, as the columns of one table. Each slot is a departure, on the clock of its leg's origin."""

    leg: np.ndarray
    slot: np.ndarray
    onward_leg: np.ndarray  # or AT_STATION
    ready: np.ndarray  # when the truck's packages are ready, on the clock of the leg's destination
    slack: np.ndarray
    missed: np.ndarray  # the chance, for a package on the truck
    # the share of all orders that takes the truck for this connection, within the target days
    share: np.ndarray
    next_day: np.ndarray  # what would be gained if it were never missed
    objective: np.ndarray

    def take(self, rows: np.ndarray | slice) -> "Connections":
        return Connections(*(column[rows] for column in self))


def connections(study: Study, paths: np.ndarray | None = None) -> Connections:
    """Return the connections in use, sorted by their cost to the objective, and then by how often they are missed.

    With `paths`, in ascending order, only the orders on those count.
    """
    network = study.network
    shape = network.n_legs, DAY, network.n_legs + 1
    keys = [np.zeros(0, int)]
    figures = [np.zeros((0, 1 + TARGET_DAYS))]
    for flows in flows_of(study, np.arange(network.n_paths) if paths is None else paths):
        (leg, slot, onward_leg), by_boarding = _of_boardings(study, flows)
        keys.append(np.ravel_multi_index((leg, slot, onward_leg + 1), shape))
        figures.append(by_boarding)
    distinct, index = np.unique(np.concatenate(keys), return_inverse=True)
    total = np.zeros((len(distinct), 1 + TARGET_DAYS))
    add_rows(total, index, np.concatenate(figures))
    used = total[:, 0] > NOISE
    leg, slot, onward_leg = np.unravel_index(distinct[used], shape)
    share = total[used, 0]
    gain = total[used, 1:]
    ready = _ready(study, leg, slot, onward_leg - 1)
    slack = _slack(study, leg, ready, onward_leg - 1)
    missed = chance_missed(study, leg, slack)
    found = Connections(
        leg, slot, onward_leg - 1, ready, slack, missed, share, gain[:, 1], gain @ study.weights
    )
    return found.take(np.lexsort((-missed, -found.objective)))


def onward_times(found: Connections) -> np.ndarray:
    """Return the departure or cutoff that each connection is for, on the clock of its node."""
    return (found.ready + found.slack) % DAY


def onward_names(network: Network, found: Connections) -> list[str]:
    """Return a name for each connection's onward truck or cutoff, such as ``23:00 to B`` or ``08:00 cutoff``."""
    names = network.nodes.names
    ends = network.legs.destination
    columns = found.leg.tolist(), found.onward_leg.tolist(), onward_times(found).tolist()
    return [
        f"{cutoff_time(network.nodes.cutoff[ends[leg]])} cutoff"
        if onward == AT_STATION
        else f"{clock_time(time)} to {names[ends[onward]]}"
        for leg, onward, time in zip(*columns, strict=True)
    ]


def chance_missed(study: Study, leg: np.ndarray, slack: np.ndarray) -> np.ndarray:
    """Return the chance that a truck on each leg is late by more than the slack."""
    network = study.network
    assert network.transit_times is not None
    return 1 - network.transit_times.chance_within(leg, network.legs.transit[leg] + slack)


def _ready(study: Study, leg: np.ndarray, slot: np.ndarray, onward_leg: np.ndarray) -> np.ndarray:
    """Return when each truck's packages are ready for the onward leg or the cutoff, if it is on time."""
    network = study.network
    at_station = network.leg_lag[leg] + network.nodes.processing[network.legs.destination[leg]]
    passing = network.leg_delay[leg] + study.timetable.queue[leg, slot]
    return slot + np.where(onward_leg == AT_STATION, at_station, passing)


def _slack(study: Study, leg: np.ndarray, ready: np.ndarray, onward_leg: np.ndarray) -> np.ndarray:
    """Return the slots from `ready` until the onward leg's next truck, or the station's next cutoff."""
    network = study.network
    until_truck = waits(study.plan[:, ::-1])[onward_leg, (-1 - ready) % DAY]
    until_cutoff = (network.nodes.cutoff[network.legs.destination[leg]] - ready) % DAY
    return np.where(onward_leg == AT_STATION, until_cutoff, until_truck)


def _of_boardings(study: Study, flows: Flows) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """Return each boarding's connection, and a row with its share of all orders and its gain on each day."""
    network = study.network
    (entry, time, chance) = flows.boardings
    deadlines = flows.deadlines
    path = flows.path[np.searchsorted(flows.entries, entry)]
    leg = network.paths.legs[entry]
    is_last = entry + 1 == network.paths.offsets[path + 1]
    onward_leg = np.where(is_last, AT_STATION, network.paths.legs.take(entry + 1, mode="clip"))
    slot = (time - network.entry_shift[entry]) % DAY
    ready = time + network.legs.transit[leg] + stay(study.timetable, entry, time)
    at, row = deadlines.of(entry)
    deadline = deadlines.time[at, None] + DAY * np.arange(TARGET_DAYS)
    # A deadline is a departure or a cutoff, so the connection meets all those that the punctual truck meets.
    late = (deadline >= ready[row, None]) * (1 - flows.in_time(entry[row, None], time[row, None], deadline))
    gain = np.zeros((len(entry), TARGET_DAYS))
    add_rows(gain, row, deadlines.chance[at, None] * late)
    share = (study.served[path] * chance)[:, None]
    return (leg, slot, onward_leg), np.hstack([share, share * gain])
