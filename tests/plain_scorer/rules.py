"""The six rules. Every time is a slot on the clock of the node at which it happens."""

from collections import Counter, defaultdict
from itertools import combinations

from .tables import DAY


def violations(network, plan):
    """How often each rule is broken. Rules that hold are left out."""
    leaving, arriving = defaultdict(list), defaultdict(list)
    for leg, slots in plan.items():
        for slot in slots:
            leaving[leg[0]].append(slot)
            arriving[leg[1]].append(arrival(network, leg, slot))
    docks = [(network.nodes[name].outbound, Counter(slots)) for name, slots in leaving.items()]
    docks += [(network.nodes[name].inbound, Counter(slots)) for name, slots in arriving.items()]
    counts = {
        "shift": sum(slot not in dock.hours for dock, trucks in docks for slot in trucks.elements()),
        "slot_capacity": sum(count > dock.per_slot for dock, trucks in docks for count in trucks.values()),
        "rolling_capacity": sum(_crowded_hours(dock, trucks) for dock, trucks in docks),
        "spacing": sum(_close_pairs(network.nodes[leg[0]].spacing, slots) for leg, slots in plan.items()),
        "waves": sum(len(slots) > network.legs[leg].waves for leg, slots in plan.items()),
        "labor": _stations_with_backlog(network, plan),
    }
    return {rule: count for rule, count in counts.items() if count}


def arrival(network, leg, departure):
    origin, destination = (network.nodes[name] for name in leg)
    return (departure - origin.utc_offset + network.legs[leg].transit + destination.utc_offset) % DAY


def _crowded_hours(dock, trucks):
    return sum(sum(trucks[(first + step) % DAY] for step in range(4)) > dock.per_hour for first in range(DAY))


def _close_pairs(spacing, slots):
    return sum(min((a - b) % DAY, (b - a) % DAY) < spacing for a, b in combinations(slots, 2))


def _stations_with_backlog(network, plan):
    volumes = defaultdict(Counter)
    for path in network.paths:
        volumes[path.station][path.legs[-1]] += path.volume
    count = 0
    for name, by_leg in volumes.items():
        station = network.nodes[name]
        if station.shift_start is not None:
            trucks = [
                (arrival(network, leg, slot), by_leg[leg]) for leg in by_leg for slot in plan.get(leg, ())
            ]
            count += _backlog(station, trucks, by_leg.total()) > 1e-9 * by_leg.total()
    return count


def _backlog(station, trucks, volume):
    """What is unsorted when the shift ends. Each truck is its arrival and its packages."""
    rate = volume / len(station.working) if station.sort_rate is None else station.sort_rate / 4
    last_in_time = (station.cutoff - station.processing - station.shift_start) % DAY
    backlog, comes = 0.0, Counter()
    for arrives, packages in trucks:
        into_shift = (arrives - station.shift_start) % DAY
        if into_shift <= last_in_time:
            comes[into_shift] += packages
        else:
            backlog += packages
    for into_shift in range(DAY):
        if (station.shift_start + into_shift) % DAY in station.working:
            backlog = max(0.0, backlog - rate)
        backlog += comes[into_shift]
    return backlog
