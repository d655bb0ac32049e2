from dataclasses import replace

import numpy as np
import pytest

import plain_scorer
from random_networks import random_plan, write_random_network
from rkodist.middlemile import check, read_network
from rkodist.middlemile.io import plan_csv
from rkodist.middlemile.model import expectation
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, on_time_coverage
from rkodist.middlemile.model.groups import demand_groups
from rkodist.middlemile.model.objective import path_coverage, plan_coverage
from rkodist.middlemile.model.timetable import Timetable
from rkodist.middlemile.model.transit_times import TransitTimes
from support import assert_agrees, write_network


def checked(folder, trucks, weights=DEFAULT_WEIGHTS, **tables):
    write_network(folder, **tables, plan="\n".join(["origin,destination,departure", *trucks]))
    verdict = check(folder, folder / "plan.csv", weights)
    assert_agrees(verdict.as_json(), plain_scorer.score(folder, folder / "plan.csv", weights))
    return verdict


def test_a_late_package_takes_the_next_wave(tmp_path):
    """Half of the day's orders leave at noon. One in four misses 14:00, and 20:00 is too late for the cutoff."""
    verdict = checked(
        tmp_path,
        ["W,A,12:00", "A,B,14:00", "A,B,20:00", "B,S,16:00"],
        nodes="node,kind,cutoff\nW,warehouse,\nA,sort_center,\nB,sort_center,\nS,station,18:00",
        legs="origin,destination,transit_minutes,waves\nW,A,120,1\nA,B,60,2\nB,S,60,1",
        paths="route,volume\nW>A>B>S,1",
        transit_times="origin,destination,minutes,share\nW,A,120,3\nW,A,121,1",
    )
    assert verdict.coverage == pytest.approx((0.375, 0.875, 1, 1))


@pytest.mark.parametrize(
    ("weights", "shares"), [((1, 0, 0, 0), (0.25, 0.5, 0.75, 1)), ((0, 1, 0, 0), (0, 0.75, 1, 1))]
)
def test_demand_keeps_to_one_path_for_all_days(tmp_path, weights, shares):
    verdict = checked(
        tmp_path,
        ["Erratic,S,12:00", "Steady,S,18:00"],
        weights,
        nodes="node,kind,cutoff\nErratic,warehouse,\nSteady,warehouse,\nS,station,18:00",
        legs="origin,destination,transit_minutes\nErratic,S,60\nSteady,S,600",
        paths="route,volume\nErratic>S,1\nSteady>S,1",
        inventory="warehouse,product\nErratic,P\nSteady,P",
        demand="station,product,orders\nS,P,1",
        transit_times="origin,destination,minutes\nErratic,S,60\nErratic,S,2940",
    )
    assert verdict.coverage == pytest.approx(shares)


@pytest.mark.parametrize("seed", range(12))
def test_certain_times_give_the_on_time_coverage(random_network, seed):
    network, none = random_network(seed), np.zeros(0, int)
    certain = replace(network, transit_times=TransitTimes.of(network.legs.transit, none, none, none))
    plan, groups = random_plan(network, seed), demand_groups(network)
    expected = plan_coverage(certain, groups, plan, DEFAULT_WEIGHTS)
    assert expected == pytest.approx(on_time_coverage(Timetable(network, plan), groups), abs=1e-12)


def test_paths_are_scored_alike_in_any_batch(random_network, monkeypatch):
    network = random_network(1, 5, delays=True)
    plan, paths = random_plan(network, 1), np.array([7, 0, 3])
    whole = path_coverage(network, plan)
    monkeypatch.setattr(expectation, "PAIRS_AT_ONCE", 1)
    assert whole[paths].any()
    assert path_coverage(network, plan, paths) == pytest.approx(whole[paths])


def test_quantiles_and_chances_of_a_histogram():
    times = TransitTimes.of(np.array([5, 9]), np.array([0, 0, 0]), np.array([8, 4, 4]), np.ones(3))
    assert times.chance_within(np.zeros(4, int), np.array([3, 4, 7, 99])) == pytest.approx(
        [0, 2 / 3, 2 / 3, 1]
    )
    assert [times.quantile(level).tolist() for level in (0, 2 / 3, 0.7, 1)] == [
        [4, 9],
        [4, 9],
        [8, 9],
        [8, 9],
    ]


@pytest.mark.parametrize("seed", range(40))
def test_check_equals_the_plain_scorer(tmp_path, seed):
    folder, plan = write_random_network(tmp_path, seed, 4, delays=True), tmp_path / "plan.csv"
    network, weights = read_network(folder), [(1, 1, 1, 1), (0.5, 2, 1, 0.25), (0, 1, 0, 0)][seed // 3 % 3]
    plan.write_text(plan_csv(network, random_plan(network, seed)))
    assert_agrees(check(network, plan, weights).as_json(), plain_scorer.score(folder, plan, weights))
