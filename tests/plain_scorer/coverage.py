"""What a plan delivers. A package is followed forward, in slots from the start of day 0 on its station's clock."""

from collections import defaultdict
from itertools import count

from .freight import transfer_times
from .tables import DAY

DAYS = range(4)
NOTHING = [0.0 for _ in DAYS]


class TimedPlan(dict):
    """A plan's slots by leg, with the transfer time of each truck as `stays`."""

    def __init__(self, network, plan):
        super().__init__(plan)
        self.stays = transfer_times(network, plan)


def weighted(shares, weights):
    """A day without a weight counts for nothing."""
    return sum(share * weight for share, weight in zip(shares, weights, strict=False))


def is_served(path, plan):
    return all(plan.get(leg) for leg in path.legs)


def coverage(network, plan, level=None):
    """The share of all orders that is promised by each day: at the service level, or with every truck on time."""

    def covered(path):
        promise, departure = best_truck(network, plan, path, level)
        lead = DAY * promise - (departure - network.nodes[path.warehouse].processing)
        return [network.placed_before[min(max(DAY * day - lead, 0), DAY)] for day in DAYS]

    # The path with the shortest lead is the best on every day.
    return _over_all_orders(network, plan, covered, rank=sum)


def expected_coverage(network, plan, weights):
    def rank(shares):
        """Rounded, so that an error in the last digit does not decide a tie."""
        return round(weighted(shares, weights), 12), sum(shares)

    return _over_all_orders(network, plan, lambda path: _expected_on_path(network, plan, path), rank)


def package_speed(network, plan, weights):
    speed = 0.0
    for path in network.paths:
        if is_served(path, plan):
            promise, departure = best_truck(network, plan, path)
            in_time = departure / DAY
            speed += path.volume * in_time * sum(weights[promise:])
            speed += path.volume * (1 - in_time) * sum(weights[promise + 1 :])
    return speed


def _over_all_orders(network, plan, covered, rank):
    """`covered` gives a served path's share for each day. Orders take the path whose shares rank highest."""
    served = [(path, covered(path)) for path in network.paths if is_served(path, plan)]
    if not network.demand:
        total = sum(path.volume for path in network.paths)
        return [sum(path.volume * shares[day] for path, shares in served) / total for day in DAYS]
    best_first = defaultdict(list)
    for path, shares in sorted(served, key=lambda pair: rank(pair[1]), reverse=True):
        best_first[path.station].append((path.warehouse, shares))
    delivered = []
    for station, product, orders in network.demand:
        stocked = (shares for source, shares in best_first[station] if (source, product) in network.stock)
        delivered.append((orders, next(stocked, NOTHING)))
    total = sum(orders for orders, _ in delivered)
    return [sum(orders * shares[day] for orders, shares in delivered) / total for day in DAYS]


def _departures(network, plan, path, leg):
    """The leg's trucks of day 0."""
    ahead = network.nodes[path.station].utc_offset - network.nodes[leg[0]].utc_offset
    return [(slot + ahead) % DAY for slot in plan[leg]]


def _next_truck(departures, ready):
    return ready + min((departure - ready) % DAY for departure in departures)


def _promise(network, path, ready):
    return next(day for day in count() if ready <= DAY * day + network.nodes[path.station].cutoff)


def best_truck(network, plan, path, level=None):
    """The lowest promise of the warehouse's trucks, and the latest departure that has it."""
    promises = {}
    for departure in _departures(network, plan, path, path.legs[0]):
        outcomes = ready_at_station(network, plan, path, departure, on_time=level is None)
        chance = 0.0
        for ready in sorted(outcomes):
            chance += outcomes[ready]
            if chance >= (level or 1) - 1e-9:
                promises[departure] = _promise(network, path, ready)
                break
    lowest = min(promises.values())
    return lowest, max(departure for departure, promise in promises.items() if promise == lowest)


def _expected_on_path(network, plan, path):
    """For each day, the chance that an order of day 0 is ready at the station by that day's cutoff."""
    departures, orders = _departures(network, plan, path, path.legs[0]), defaultdict(float)
    for slot in range(DAY):
        truck = _next_truck(departures, slot + 1 + network.nodes[path.warehouse].processing)
        orders[truck] += network.placed_before[slot + 1] - network.placed_before[slot]
    delivered = defaultdict(float)
    for truck, share in orders.items():
        leaves_on, departure = divmod(truck, DAY)
        for ready, chance in ready_at_station(network, plan, path, departure).items():
            delivered[leaves_on + _promise(network, path, ready)] += share * chance
    return [sum(share for arrives_on, share in delivered.items() if arrives_on <= day) for day in DAYS]


def ready_at_station(network, plan, path, departure, on_time=False):
    """The chance of each time, for a package that leaves the warehouse then."""
    ready = {departure: 1.0}
    for leg in path.legs:
        departures, boards = _departures(network, plan, path, leg), defaultdict(float)
        for time, chance in ready.items():
            boards[_next_truck(departures, time)] += chance
        planned = {network.legs[leg].transit: 1.0}
        transits = planned if on_time else network.transit_times.get(leg, planned)
        ahead = network.nodes[path.station].utc_offset - network.nodes[leg[0]].utc_offset
        ready = defaultdict(float)
        for time, chance in boards.items():
            is_last = leg == path.legs[-1]
            stay = network.nodes[leg[1]].processing if is_last else plan.stays[leg, (time - ahead) % DAY]
            for transit, share in transits.items():
                ready[time + transit + stay] += chance * share
    return ready
