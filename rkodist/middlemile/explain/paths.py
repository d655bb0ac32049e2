"""Explains one path: its delivery day, where it loses time, and what would help."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rkodist.middlemile.explain.better_slots import LEAST_RISE, better_slots, empty_leg
from rkodist.middlemile.explain.journey import Ride, journey, lost_days, promise
from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.risks import Risk, delivery_chances, likely_misses, risks
from rkodist.middlemile.explain.study import NOISE, Study
from rkodist.middlemile.explain.wording import counted_as, cutoff_time, span
from rkodist.middlemile.model.clock import DAY, clock_time
from rkodist.middlemile.model.promises import promises


class PathExplanation(NamedTuple):
    """A path's journey, with sentences on its outcome, the causes of lost time, and the remedies."""

    route: str
    outcome: str
    rides: list[Ride]  # none where the path is not served
    causes: list[str]
    remedies: list[str]
    risks: Sequence[Risk] = ()  # one a ride, when transit times vary


def explain_path(study: Study, limits: SlotLimits, path: int) -> PathExplanation:
    """Return when a path delivers, where it loses time, and which moves would help it."""
    network = study.network
    route = study.network.route_name(path)
    remedies = better_slots(study, limits, path)
    if empty := [leg for leg in network.paths.route(path).tolist() if not study.plan[leg].any()]:
        causes = [empty_leg(study, limits, leg) for leg in empty]
        return PathExplanation(route, "The path is not served.", [], causes, remedies)
    rides = journey(study, path)
    order_cutoff = rides[0].departs - int(network.nodes.processing[network.path_warehouse[path]])
    order_cutoff += int(network.path_shift[path])
    clock = " by the station's clock" if network.path_shift[path] else ""
    day = promise(study, rides) - order_cutoff // DAY
    promised = (
        f"until {clock_time(order_cutoff)}{clock} are delivered on day {day}, and later ones a day after"
    )
    share = study.shares[path, 1]
    most = study.shares_without_waits(np.array([path]))[0, 1]
    waiting = sum(ride.waited for ride in rides)
    steps = (
        "Driving, queuing and processing" if any(ride.queued for ride in rides) else "Driving and processing"
    )
    under_way = f"{steps} take {span(rides[-1].ready - order_cutoff - waiting)}"
    waits = f", and waiting for trucks {span(waiting)}" if waiting else ""
    causes = lost_days(study, rides)
    if study.times_vary:
        at_risk = risks(study, rides)
        chances = _by_day(delivery_chances(study, rides, order_cutoff // DAY))
        outcome = (
            f"With every truck on time, orders {promised}. The last of them, whose journey follows, has a chance "
            f"of {chances}. "
            f"Of a whole day's orders, the path is expected to bring {_by_day(study.shares[path])}."
        )
        if network.service_level is not None:
            outcome = f"{_promise_at_level(study, path, clock)} It has a chance of {chances}."
        causes = [f"With every truck on time: {cause}" for cause in causes] + likely_misses(
            study, rides, at_risk
        )
        causes.append(
            f"{under_way} as planned{waits}. If it never waited for a truck, its {counted_as(network)}next-day share "
            f"would be {most:.1%}. No timetable gives it more."
        )
        if most > share + LEAST_RISE and not remedies:
            remedies = [f"No move of a single truck adds {LEAST_RISE:.1%} to its share of any day."]
        return PathExplanation(route, outcome, rides, causes, remedies, at_risk)
    outcome = f"Orders {promised}. The path can bring {share:.1%} of a day's orders by the next day."
    if most <= NOISE:
        causes.append(f"{under_way}, which is too long for next day under any timetable.")
    elif most > share + NOISE:
        causes.append(f"{under_way}{waits}. With trucks timed for it alone, it could bring up to {most:.1%}.")
        remedies = remedies or ["No single truck can help it. Several would have to move together."]
    else:
        causes.append(f"{under_way}. No timetable gives it a higher next-day share.")
    return PathExplanation(route, outcome, rides, causes, remedies)


def _promise_at_level(study: Study, path: int, clock: str) -> str:
    found = promises(study.timetable, np.array([path]))
    return (
        f"At a service level of {study.network.service_level:.4g}, orders until {cutoff_time(found.order_by[0])}"
        f"{clock} are promised for day {found.days[0]}, and later ones a day after. The journey of the last follows."
    )


def _by_day(shares: np.ndarray) -> str:
    return ", ".join(f"{share:.1%} by day {day}" for day, share in enumerate(shares))
