"""What each truck carries, the vehicles that it takes, and how long its packages stay at the next node."""

import math
from collections import Counter, defaultdict

from .rules import arrival
from .tables import DAY


def loads(network, plan):
    """The packages by leg and departure."""
    packages = {(leg, slot): 0.0 for leg, slots in plan.items() for slot in slots}
    for path in network.paths:
        warehouse, station = network.nodes[path.warehouse], network.nodes[path.station]
        for leg in path.legs:
            slots = plan.get(leg, ())
            if leg != path.legs[0] or len(slots) < 2:
                for slot in slots:
                    packages[leg, slot] += path.volume / len(slots)
                continue
            for placed in range(DAY):
                time = placed + 1 + warehouse.processing + warehouse.utc_offset - station.utc_offset
                while time % DAY not in slots:
                    time += 1
                share = network.placed_before[placed + 1] - network.placed_before[placed]
                packages[leg, time % DAY] += path.volume * share
    return packages


def fleet(network, plan):
    vehicles = Counter()
    for (leg, _), packages in loads(network, plan).items():
        vehicles[leg] += max(1, math.ceil(packages / network.legs[leg].vehicle_capacity - 1e-9))
    cost = sum(count * network.legs[leg].vehicle_cost for leg, count in vehicles.items())
    return {"vehicles": vehicles.total(), "transport_cost": cost}


def transfer_times(network, plan):
    """By leg and departure: the slots from the truck's arrival until its packages can travel on."""
    stays = {(leg, slot): network.nodes[leg[1]].transfer for leg, slots in plan.items() for slot in slots}
    sorters = {name for name, node in network.nodes.items() if node.sort_rate and not node.is_station}
    if not sorters:
        return stays
    arriving = defaultdict(Counter)
    for (leg, slot), packages in loads(network, plan).items():
        arriving[leg[1]][arrival(network, leg, slot)] += packages
    for leg, slot in stays:
        if leg[1] in sorters:
            sorted_in = _slots_until_sorted(
                network.nodes[leg[1]], arriving[leg[1]], arrival(network, leg, slot)
            )
            stays[leg, slot] = max(stays[leg, slot], sorted_in)
    return stays


def _slots_until_sorted(node, arriving, slot):
    """Run the sorter from empty up to that slot of the third day, and then without further trucks."""
    working = node.working or set(range(DAY))

    def sorts(time):
        return node.sort_rate / 4 if time % DAY in working else 0

    backlog = 0.0
    for time in range(2 * DAY + slot):
        backlog = max(0.0, backlog + arriving[time % DAY] - sorts(time))
    backlog += arriving[slot]
    time = slot
    while backlog > 1e-9 * len(working) * node.sort_rate / 4:
        backlog -= sorts(time)
        time += 1
    return time - slot
