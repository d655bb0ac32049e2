import numpy as np
import pytest

from random_networks import random_plan
from rkodist.middlemile.explain.journey import journey, promise
from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.paths import explain_path
from rkodist.middlemile.explain.stations import explain_station
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.model.coverage import path_leads, served_paths
from rkodist.middlemile.model.network import STATION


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
