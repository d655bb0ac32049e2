import itertools
from collections import defaultdict

import numpy as np
import pytest

from random_networks import random_plan
from rkodist.middlemile.explain.connections import AT_STATION, connections
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.model.coverage import served_paths


def test_a_connection_without_slack_costs_the_orders_that_miss_it(line):
    """Orders until 09:00 are 3/8 of a day's. When the truck is late, they lose day 1, and the others day 2."""
    found = connections(line(transit_times="W,C,720,3\nW,C,735,1"))
    assert list(zip(*found, strict=True)) == [
        pytest.approx(row)
        for row in [
            (0, 36, 2, 96, 0, 0.25, 0.99, 0.99 * 0.25 * 3 / 8, 0.99 * 0.25),
            (0, 36, 1, 96, 92, 0, 0.01, 0, 0),
            (1, 92, AT_STATION, 124, 4, 0, 0.01, 0, 0),
            (2, 0, AT_STATION, 32, 0, 0, 0.99, 0, 0),
        ]
    ]


def test_a_plan_without_trucks_has_no_connections(random_network):
    network = random_network(1, delays=True)
    assert not len(connections(Study(network, np.zeros((network.n_legs, 96), bool))).leg)


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 8])
def test_the_cost_is_the_gain_of_following_every_order_with_the_connection_held(random_network, seed):
    network = random_network(seed, 2, delays=True)
    study = Study(network, random_plan(network, seed), (0.5, 2, 1, 0.25))
    found, (covered, riders, missers) = connections(study), follow_orders(study)
    assert covered == pytest.approx(study.served @ study.shares, abs=1e-12)
    keys = list(zip(found.leg.tolist(), found.slot.tolist(), found.onward_leg.tolist(), strict=True))
    assert set(keys) == {key for key, share in riders.items() if share > 1e-12}
    assert found.share == pytest.approx([riders[key] for key in keys], abs=1e-12)
    assert found.missed == pytest.approx([missers[key] / riders[key] for key in keys], abs=1e-9)
    assert found.objective[0] > 0 and (np.diff(found.objective) <= 0).all()
    for row, key in enumerate(keys):
        gain = follow_orders(study, held=key)[0] - covered
        assert (found.next_day[row], found.objective[row]) == pytest.approx(
            (gain[1], gain @ study.weights), abs=1e-12
        )


def follow_orders(study, held=None):
    """Coverage, and the orders that use and that miss each connection. Times are on the station's clock."""
    network, times = study.network, study.network.transit_times
    covered, riders, missers = np.zeros(4), defaultdict(float), defaultdict(float)
    for path in np.flatnonzero(served_paths(network, study.plan)):
        station, route = network.path_station[path], network.paths.route(path).tolist()
        cutoff = network.nodes.cutoff[station]
        shift = {leg: int(network.clock_shift(network.legs.origin[leg], station)) for leg in route}
        slots = {leg: (np.flatnonzero(study.plan[leg]) + shift[leg]).tolist() for leg in route}
        slots[AT_STATION] = [cutoff]

        def caught(leg, time, slots=slots):
            return time + min((slot - time) % 96 for slot in slots[leg])

        aboard, first = defaultdict(float), 1 + network.nodes.processing[network.path_warehouse[path]]
        for time, share in enumerate(np.diff(network.placed_by) * study.served[path], first):
            aboard[caught(route[0], time)] += share
        for leg, onward in itertools.pairwise([*route, AT_STATION]):
            arriving, aboard = aboard, defaultdict(float)
            for time, share in arriving.items():
                key, start = (leg, (time - shift[leg]) % 96, onward), time
                start += network.nodes.processing[network.legs.destination[leg]]
                planned = caught(onward, start + network.legs.transit[leg])
                for bar in range(times.offsets[leg], times.offsets[leg + 1]):
                    taken, part = caught(onward, start + times.slots[bar]), share * times.chance[bar]
                    aboard[min(taken, planned) if key == held else taken] += part
                    riders[key] += part * (time <= 4 * 96)
                    missers[key] += part * (time <= 4 * 96 and taken > planned)
        for time, share in aboard.items():
            covered += share * (time <= cutoff + 96 * np.arange(4))
    return covered, riders, missers
