from dataclasses import replace

import numpy as np
import pytest

from random_networks import random_plan
from rkodist.middlemile.explain.journey import journey, promise
from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.paths import explain_path
from rkodist.middlemile.explain.risks import delivery_chances
from rkodist.middlemile.explain.stations import explain_station
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.model.coverage import served_paths
from rkodist.middlemile.model.network import STATION
from rkodist.middlemile.model.objective import path_coverage, path_leads, plan_coverage


@pytest.mark.parametrize("seed", range(6))
def test_every_path_and_station_has_an_explanation_that_agrees_with_its_lead(random_network, seed):
    network = random_network(seed, 2)
    study = Study(network, random_plan(network, seed))
    limits, lead = SlotLimits(network, study.plan, study.pinned), path_leads(network, study.plan)
    for path, is_served in enumerate(served_paths(network, study.plan)):
        explanation = explain_path(study, limits, path)
        assert bool(explanation.rides) == is_served and explanation.causes
        if is_served:
            rides = journey(study, path)
            order_cutoff = rides[0].departs - network.nodes.processing[network.path_warehouse[path]]
            assert 96 * promise(study, rides) - order_cutoff - network.path_shift[path] == lead[path]
    for station in np.flatnonzero(network.nodes.kind == STATION):
        explanation = explain_station(study, station)
        assert (
            0
            <= explanation.next_day
            <= explanation.at_best + 1e-12
            <= explanation.reachable + 2e-12
            <= 1 + 1e-9
        )


def path_text(study):
    explanation = explain_path(study, SlotLimits(study.network, study.plan, study.pinned), 0)
    return " ".join([explanation.outcome, *explanation.causes, *explanation.remedies])


def test_a_missed_connection_is_named_with_what_would_mend_it(line):
    text = path_text(line())
    assert "Orders until 09:00 are delivered on day 2" in text
    assert "1 h too late for the 23:00 truck, and waits 23 h. That connection costs 1 day" in text
    assert "C>S at 00:00 instead of 23:00 would raise its next-day share from 0.0% to 37.5%. No rule" in text
    assert "Other paths want the present time: the move slows 1 path, above all W>C>T" in text


@pytest.mark.parametrize(
    "setting, expected",
    [
        ({"center": 1}, "the outbound dock of C is full at 00:00 (1 truck a slot)"),
        ({"warehouse": "09:00-18:00"}, "08:00 is outside the outbound hours of W (09:00-18:00)"),
        ({"station": "07:30-08:30"}, "the sort shift of S (07:30-08:30) lacks the labor"),
        ({"pinned": "yes"}, "the truck is pinned"),
        ({"second": ""}, "C>S has no truck, though 96 slots would take one"),
        ({"second": "00:15"}, "15 min after the 08:00 cutoff of day 1"),
        ({"waves": 2}, "W>C with a new truck at 08:00"),
    ],
)
def test_the_obstacle_is_named(line, setting, expected):
    assert expected in path_text(line(**setting))


def test_a_journey_has_its_slack_and_its_chances(line):
    study = line(second="00:00", first="08:45", transit_times="W,C,720,3\nW,C,750,1\nC,S,480,9\nC,S,500,1")
    explanation = explain_path(study, SlotLimits(study.network, study.plan, study.pinned), 0)
    assert explanation.risks == [(1, pytest.approx(0.25)), (0, pytest.approx(0.1))]
    text = path_text(study)
    assert "With every truck on time, orders until 08:45 are delivered on day 1" in text
    assert "a chance of 0.0% by day 0, 67.5% by day 1, 97.5% by day 2, 100.0% by day 3" in text
    assert "At C it has 15 min of slack for the 00:00 truck, and misses it on 25.0% of trips" in text
    assert "At S it has no slack for the 08:00 cutoff, and misses it on 10.0% of trips" in text
    assert "W>C at 08:30 instead of 08:45 would raise its expected next-day share from 24.6% to 31.9%" in text


def test_a_move_for_next_day_can_cost_the_same_path_more_on_other_days(line):
    study = line(first="23:45", second="00:00", transit_times="W,C,720,1\nW,C,1260,9")
    study = Study(study.network, study.plan, (0, 0.01, 1, 0))
    limits = SlotLimits(study.network, study.plan, study.pinned)
    assert "would lose more on other days" in explain_path(study, limits, 1).remedies[0]


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_the_chances_of_a_journey_are_those_of_the_expected_coverage(random_network, seed):
    """With all orders in the slot that ends at the order cutoff, the path's coverage is that package's chance."""
    network = random_network(seed, 2, delays=True)
    study = Study(network, random_plan(network, seed))
    limits, served = SlotLimits(network, study.plan, study.pinned), np.flatnonzero(study.has_trucks)
    assert explain_path(study, limits, served[0]).risks
    for path in served:
        rides = journey(study, path)
        order_cutoff = rides[0].departs - network.nodes.processing[network.path_warehouse[path]]
        day, slot = divmod(order_cutoff + network.path_shift[path] - 1, 96)
        at_once = replace(network, placed_by=(np.arange(97) > slot) * 1.0)
        assert delivery_chances(study, rides, day) == pytest.approx(path_coverage(at_once, study.plan)[path])


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_the_stations_add_up_to_the_expected_coverage(random_network, seed):
    network, weights = random_network(seed, 2, delays=True), (0, 0.1, 1, 0)
    study = Study(network, random_plan(network, seed), weights)
    stories = [explain_station(study, station) for station in np.flatnonzero(network.nodes.kind == STATION)]
    orders, now, at_best = np.array([story[:3] for story in stories]).T
    for shares, plan in (now, study.plan), (at_best, np.ones_like(study.plan)):
        expected = plan_coverage(network, study.groups, plan, weights)
        assert np.average(shares, weights=orders) == pytest.approx(expected[1])
