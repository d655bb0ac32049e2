"""What late trucks do to one journey."""

from typing import NamedTuple

import numpy as np

from rkodist.middlemile.explain.connections import chance_missed
from rkodist.middlemile.explain.journey import Ride
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.explain.wording import cutoff_time, span
from rkodist.middlemile.model.clock import DAY, clock_time
from rkodist.middlemile.model.coverage import TARGET_DAYS

# A connection that is missed less often than this is not mentioned.
WORTH_NAMING = 0.01


class Risk(NamedTuple):
    """The slack of a ride's connection to the next ride or to the cutoff, and the chance of missing it."""

    slack: int
    missed: float  # the chance, for a package on that ride


def risks(study: Study, rides: list[Ride]) -> list[Risk]:
    """Return the risk of the connection after each ride."""
    slack = [ride.waited for ride in rides[1:]] + [(_cutoff(study, rides) - rides[-1].ready) % DAY]
    missed = chance_missed(study, np.array([ride.leg for ride in rides]), np.array(slack))
    return list(map(Risk, slack, missed.tolist()))


def likely_misses(study: Study, rides: list[Ride], at_risk: list[Risk]) -> list[str]:
    """Return a sentence for each connection that is missed often enough to mention."""
    onward = [f"{clock_time(ride.departs)} truck" for ride in rides[1:]]
    onward.append(f"{cutoff_time(_cutoff(study, rides))} cutoff")
    return [
        f"At {study.network.end_names(ride.leg)[1]} it has {span(slack) + ' of' if slack else 'no'} slack "
        f"for the {name}, and misses it on {missed:.1%} of trips."
        for ride, name, (slack, missed) in zip(rides, onward, at_risk, strict=True)
        if missed >= WORTH_NAMING
    ]


def delivery_chances(study: Study, rides: list[Ride], order_day: int) -> np.ndarray:
    """Return the chance that a package on the first ride is delivered by each target day."""
    network = study.network
    times = study.network.transit_times
    assert times is not None
    ready = np.array([rides[0].departs])
    chance = np.array([1.0])
    for ride in rides:
        wait = ((np.flatnonzero(study.plan[ride.leg]) - ready[:, None]) % DAY).min(axis=1)
        departs, truck = np.unique(ready + wait, return_inverse=True)
        bars = slice(times.offsets[ride.leg], times.offsets[ride.leg + 1])
        lateness = times.slots[bars] - network.legs.transit[ride.leg]
        ready = np.add.outer(study.timetable.ready(np.array(ride.entry), departs), lateness).ravel()
        chance = np.outer(np.bincount(truck, chance), times.chance[bars]).ravel()
    cutoffs = _cutoff(study, rides) + DAY * (order_day + np.arange(TARGET_DAYS))
    return (ready <= cutoffs[:, None]) @ chance


def _cutoff(study: Study, rides: list[Ride]) -> int:
    return int(study.network.nodes.cutoff[study.network.legs.destination[rides[-1].leg]])
