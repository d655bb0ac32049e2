"""Explanations as plain values. Gains are shares, durations are minutes, and times of day are local to their node."""

from typing import Any

import numpy as np

from rkodist.middlemile.explain.bottlenecks import bottlenecks
from rkodist.middlemile.explain.connections import AT_STATION, connections, onward_times
from rkodist.middlemile.explain.legs import explain_leg
from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.nodes import explain_node, traffic_over
from rkodist.middlemile.explain.paths import explain_path
from rkodist.middlemile.explain.sorters import sorters
from rkodist.middlemile.explain.stations import explain_station
from rkodist.middlemile.explain.study import NOISE, SPARE, Study
from rkodist.middlemile.explain.subjects import Subject
from rkodist.middlemile.explain.wording import cutoff_time
from rkodist.middlemile.model.clock import DAY, SLOT_MINUTES, clock_time
from rkodist.middlemile.model.loads import truck_loads
from rkodist.middlemile.model.network import SIDES
from rkodist.middlemile.model.promises import promises

Json = dict[str, Any]


def explanation(study: Study, subject: Subject | None) -> Json:
    """Return the explanation of a subject, or of the whole network. It has a key for each thing that the subject is."""
    found: Json = {"next_day": float(study.next_day_by_station.sum())}
    if subject is None:
        found |= _limits(study, None)
        return found | ({"connections": _connections(study)} if study.times_vary else {})
    limits = SlotLimits(study.network, study.plan, study.pinned)
    for kind, describe in ("path", _path), ("leg", _leg), ("station", _station), ("hub", _hub):
        if (index := getattr(subject, kind)) is not None:
            found[kind] = describe(study, limits, index)
    node = subject.hub if subject.station is None else subject.station
    return found if node is None else found | _limits(study, node)


def _limits(study: Study, node: int | None) -> Json:
    """Return the bottlenecks and the sorters of one node, or of the whole network."""
    network = study.network
    eased = [
        {
            "node": network.nodes.names[each.node],
            "limit": each.limit,
            "now": each.now,
            "eased_to": each.relieved,
            "next_day_gain": each.gain,
            "moves": [
                {
                    "leg": network.leg_name(leg),
                    "old": None if old == SPARE else clock_time(old),
                    "new": clock_time(new),
                }
                for leg, old, new in each.moves
            ],
        }
        for each in bottlenecks(study, node)
    ]
    queues = [
        {
            "node": network.nodes.names[each.node],
            "sort_rate": float(each.rate),
            "in_use": float(each.use),
            "arriving": each.arriving.tolist(),
            "waiting": each.waiting.tolist(),
            "delay_minutes": (each.delay * SLOT_MINUTES).tolist(),
            "gain_of_more_capacity": each.gain and each.gain._asdict(),
        }
        for each in sorters(study, node)
    ]
    return {"bottlenecks": eased, "sorters": queues}


def _connections(study: Study) -> list[Json]:
    """Return the connections whose misses cost some of the objective."""
    found = connections(study)
    found = found.take(np.flatnonzero(found.objective > NOISE))
    times = onward_times(found)
    return [
        {
            "leg": study.network.leg_name(found.leg[row]),
            "departure": clock_time(found.slot[row]),
            "onward_leg": None
            if found.onward_leg[row] == AT_STATION
            else study.network.leg_name(found.onward_leg[row]),
            "onward_time": clock_time(times[row]),
            "slack_minutes": int(found.slack[row]) * SLOT_MINUTES,
            "missed": float(found.missed[row]),
            "cost": {"next_day": float(found.next_day[row]), "objective": float(found.objective[row])},
        }
        for row in range(len(times))
    ]


def _path(study: Study, limits: SlotLimits, path: int) -> Json:
    story = explain_path(study, limits, path)
    rides = [
        {
            "leg": study.network.leg_name(ride.leg),
            "waits_minutes": ride.waited * SLOT_MINUTES,
            "queues_minutes": ride.queued * SLOT_MINUTES,
            **{
                name: {"day": getattr(ride, name) // DAY, "time": clock_time(getattr(ride, name))}
                for name in ("departs", "arrives", "ready")
            },
        }
        for ride in story.rides
    ]
    for ride, risk in zip(rides, story.risks, strict=False):
        ride |= {"slack_minutes": risk.slack * SLOT_MINUTES, "missed": risk.missed}
    promise = None
    if rides:
        found = promises(study.timetable, np.array([path]))
        promise = {
            "order_by": cutoff_time(found.order_by[0]),
            "days": int(found.days[0]),
            "chance": float(found.chance[0]),
        }
    return {
        "route": story.route,
        "coverage": study.shares[path].tolist(),
        "promise": promise,
        "rides": rides,
        "outcome": story.outcome,
        "causes": story.causes,
        "remedies": story.remedies,
    }


def _leg(study: Study, limits: SlotLimits, leg: int) -> Json:
    story = explain_leg(study, limits, leg)
    traffic = traffic_over(study, leg)
    loads = truck_loads(study.network, study.plan, np.array([leg]))
    trucks = [
        {
            "departure": clock_time(truck.slot),
            "packages": float(packages),
            "vehicles": int(vehicles),
            "worth": truck.worth._asdict(),
            "could_leave": list(map(clock_time, np.flatnonzero(truck.leeway))),
        }
        for truck, packages, vehicles in zip(story.trucks, loads.packages, loads.vehicles, strict=True)
    ]
    return {
        "name": study.network.leg_name(leg),
        "orders": traffic.orders,
        "next_day": traffic.next_day,
        "trucks": trucks,
        "remedies": story.remedies,
    }


def _station(study: Study, limits: SlotLimits, station: int) -> Json:
    story = explain_station(study, station)
    paths = [
        {
            "route": study.network.route_name(each.path),
            "next_day": float(each.next_day),
            "without_waits": float(each.at_best),
            "station_would_gain": float(each.at_stake),
        }
        for each in story.paths
    ]
    return {
        "name": study.network.nodes.names[station],
        "orders": float(story.orders),
        "next_day": float(story.next_day),
        "without_waits": float(story.at_best),
        "paths": paths,
    }


def _hub(study: Study, limits: SlotLimits, node: int) -> Json:
    story = explain_node(study, limits, node)
    docks = [
        {
            "side": SIDES[dock.side],
            "trucks": dock.trucks,
            "full": list(map(clock_time, np.flatnonzero(dock.full))),
        }
        for dock in story.docks
    ]
    legs = [
        {
            "name": study.network.leg_name(each.leg),
            "orders": each.traffic.orders,
            "at_stake": each.at_stake._asdict(),
        }
        for each in story.legs
    ]
    return {
        "name": study.network.nodes.names[node],
        "orders": story.traffic.orders,
        "next_day": story.traffic.next_day,
        "at_stake": story.at_stake._asdict(),
        "docks": docks,
        "legs": legs,
    }
