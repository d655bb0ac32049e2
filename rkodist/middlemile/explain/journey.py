"""The trucks that carry a path's last package of the day, and the connections that cost it a day."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.explain.wording import counted, cutoff_time, span
from rkodist.middlemile.model.clock import DAY, HOUR, clock_time
from rkodist.middlemile.model.promises import promises
from rkodist.middlemile.model.timetable import waits

# A cutoff that is missed by at most this is named as a cause of the lost day.
NEAR_MISS = 6 * HOUR


class Ride(NamedTuple):
    """A package's trip on one leg.

    Times count from the midnight before the first truck leaves, each on the clock of its own node.
    """

    entry: int  # of ``paths.legs``
    leg: int
    waited: int
    departs: int
    arrives: int
    ready: int
    queued: int  # for a sorter, beyond the transfer time


def journey(study: Study, path: int) -> list[Ride]:
    """Return the rides of the path's last promised package, with every truck on time. Each leg must have one."""
    network = study.network
    found = promises(study.timetable, np.array([path]))
    departure = found.order_by[0] + network.nodes.processing[network.path_warehouse[path]]
    entries = range(network.paths.offsets[path], network.paths.offsets[path + 1])
    return _rides(study, entries, int(departure - network.path_shift[path]) % DAY)


def promise(study: Study, rides: list[Ride]) -> int:
    """Return the day on which the package of these rides is delivered."""
    cutoff = study.network.nodes.cutoff[study.network.legs.destination[rides[-1].leg]]
    first_day = _on_station_clock(study, rides, 0, rides[0].departs) // DAY
    return max(first_day, -int((cutoff - rides[-1].ready) // DAY))


def lost_days(study: Study, rides: list[Ride]) -> list[str]:
    """Describe each truck or cutoff whose miss costs the package a day, and each sorter that delays it."""
    network = study.network
    day = promise(study, rides)
    found = []
    entries = [ride.entry for ride in rides]
    for index, ride in enumerate(rides[1:], 1):
        ready = rides[index - 1].ready
        missed = ready - 1 - int(waits(study.plan[[ride.leg]])[0, (ready - 1) % DAY])
        saved = day - promise(study, _rides(study, entries[index:], missed))
        # A truck that left before the package did is no connection that a planner could mend.
        began = _on_station_clock(study, rides, 0, rides[0].departs)
        if saved and ride.waited and _on_station_clock(study, rides, index, missed) > began:
            found.append(
                f"At {network.nodes.names[network.legs.origin[ride.leg]]} it is ready at {clock_time(ready)}, "
                f"{span(ready - missed)} too late for the {clock_time(missed)} truck, and waits "
                f"{span(ride.waited)}. That connection costs {counted(saved, 'day')}."
            )
    found += [
        f"At {network.end_names(ride.leg)[1]} it queues for the sorter, and is ready {span(ride.queued)} later than "
        "it would be without that."
        for ride in rides
        if ride.queued
    ]
    station = network.legs.destination[rides[-1].leg]
    late = rides[-1].ready - int(network.nodes.cutoff[station]) - DAY * (day - 1)
    if day > 0 and (late <= NEAR_MISS or (day > 1 and not found)):
        found.append(
            f"At {network.nodes.names[station]} it is ready {span(late)} after the "
            f"{cutoff_time(network.nodes.cutoff[station])} cutoff of day {day - 1}, which costs 1 day."
        )
    return found


def _on_station_clock(study: Study, rides: list[Ride], index: int, departure: int) -> int:
    legs = study.network.legs
    return departure + int(
        study.network.clock_shift(legs.origin[rides[index].leg], legs.destination[rides[-1].leg])
    )


def _rides(study: Study, entries: Iterable[int], time: int) -> list[Ride]:
    """Return the rides of a package that is ready at `time`, and takes the first truck on each entry's leg."""
    rides = []
    for entry in entries:
        leg = int(study.network.paths.legs[entry])
        waited = int(np.roll(study.plan[leg], -time).argmax())
        departs = time + waited
        arrives = departs + int(study.network.leg_lag[leg])
        time = int(study.timetable.ready(np.array(entry), np.array(departs)))
        rides.append(
            Ride(entry, leg, waited, departs, arrives, time, int(study.timetable.queue[leg, departs % DAY]))
        )
    return rides
