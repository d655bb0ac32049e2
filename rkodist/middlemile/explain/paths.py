"""Explains one path: its delivery day, where it loses time, and what would help."""

from typing import NamedTuple

import numpy as np

from rkodist.middlemile.explain.better_slots import better_slots, empty_leg
from rkodist.middlemile.explain.journey import Ride, journey, lost_days, promise
from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.study import NOISE, Study
from rkodist.middlemile.explain.wording import span
from rkodist.middlemile.model.clock import DAY, clock_time
from rkodist.middlemile.model.coverage import least_leads


class PathExplanation(NamedTuple):
    route: str
    outcome: str
    rides: list[Ride]  # none where the path is not served
    causes: list[str]
    remedies: list[str]


def explain_path(study: Study, limits: SlotLimits, path: int) -> PathExplanation:
    network, route = study.network, study.network.route_name(path)
    remedies = better_slots(study, limits, path)
    if empty := [leg for leg in network.paths.route(path).tolist() if not study.plan[leg].any()]:
        causes = [empty_leg(study, limits, leg) for leg in empty]
        return PathExplanation(route, "The path is not served.", [], causes, remedies)
    rides = journey(study, path)
    order_cutoff = rides[0].departs - int(network.nodes.processing[network.path_warehouse[path]])
    order_cutoff += int(network.path_shift[path])
    clock = " by the station's clock" if network.path_shift[path] else ""
    share, most = study.next_day(np.array([study.lead[path], least_leads(network)[path]])).tolist()
    day = promise(study, rides) - order_cutoff // DAY
    outcome = (
        f"Orders until {clock_time(order_cutoff)}{clock} are delivered on day {day}, "
        f"and later ones a day after. The path can bring {share:.1%} of a day's orders by the next day."
    )
    waiting = sum(ride.waited for ride in rides)
    under_way = f"Driving and processing take {span(rides[-1].ready - order_cutoff - waiting)}"
    causes = lost_days(study, rides)
    if most <= NOISE:
        causes.append(f"{under_way}, which is too long for next day under any timetable.")
    elif most > share + NOISE:
        waits = f", and waiting for trucks {span(waiting)}" if waiting else ""
        causes.append(f"{under_way}{waits}. With trucks timed for it alone, it could bring up to {most:.1%}.")
        remedies = remedies or ["No single truck can help it. Several would have to move together."]
    else:
        causes.append(f"{under_way}. No timetable gives it a higher next-day share.")
    return PathExplanation(route, outcome, rides, causes, remedies)
