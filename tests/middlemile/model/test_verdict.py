import numpy as np
import pytest

import plain_scorer
from random_networks import random_plan
from rkodist.middlemile import check, read_network
from rkodist.middlemile.io import plan_csv
from support import assert_agrees, write_network

DIRECT = {
    "nodes": "node,kind,cutoff\nW,warehouse,\nS,station,08:00",
    "legs": "origin,destination,transit_minutes\nW,S,720",
    "paths": "route,volume\nW>S,96",
}
SORTED = {
    "nodes": "node,kind,processing_minutes,cutoff\nW,warehouse,,\nC,sort_center,180,\nS,station,,08:00",
    "legs": "origin,destination,transit_minutes,waves\nW,C,720,2\nC,S,480,1",
    "paths": "route,volume\nW>C>S,96",
}


def verdict_on(folder, tables, *trucks, weights=(1, 1, 1, 1)):
    """The plain scorer has to agree, so the figures that are worked out by hand test both."""
    network = read_network(write_network(folder / "network", **tables))
    (folder / "plan.csv").write_text("\n".join(["origin,destination,departure", *trucks]))
    verdict = check(network, folder / "plan.csv", weights)
    assert_agrees(verdict.as_json(), plain_scorer.score(network.source, folder / "plan.csv", weights))
    return verdict


@pytest.mark.parametrize(
    ("tables", "trucks", "coverage"),
    [
        (DIRECT, ["W,S,20:00"], (0, 80 / 96, 1, 1)),
        (DIRECT, ["W,S,20:15"], (0, 0, 81 / 96, 1)),
        (SORTED, ["W,C,09:00", "C,S,00:00"], (0, 36 / 96, 1, 1)),
        (SORTED, ["W,C,09:00", "C,S,23:00"], (0, 0, 36 / 96, 1)),
    ],
)
def test_the_papers_worked_examples(tmp_path, tables, trucks, coverage):
    verdict = verdict_on(tmp_path, tables, *trucks)
    assert verdict.coverage == pytest.approx(coverage)
    assert verdict.package_speed == pytest.approx(96 * sum(coverage))


def test_a_path_takes_the_lowest_promise_before_the_latest_truck(tmp_path):
    verdict = verdict_on(tmp_path, SORTED, "W,C,06:00", "W,C,18:00", "C,S,00:00")
    assert verdict.coverage == pytest.approx((0, 0.25, 1, 1))


def test_an_empty_leg_strands_its_paths(tmp_path):
    verdict = verdict_on(tmp_path, SORTED, "W,C,09:00")
    assert (verdict.feasible, verdict.objective, verdict.unserved_volume, verdict.empty_legs) == (
        True,
        0,
        96,
        1,
    )


def test_demand_is_covered_by_the_fastest_warehouse_that_stocks_it(tmp_path):
    tables = {
        "nodes": "node,kind,cutoff\nNear,warehouse,\nFar,warehouse,\nS,station,08:00",
        "legs": "origin,destination,transit_minutes\nNear,S,60\nFar,S,720",
        "paths": "route,volume\nNear>S,1\nFar>S,1",
        "inventory": "warehouse,product\nNear,a\nFar,a\nFar,b",
        "demand": "station,product,orders\nS,a,2\nS,b,1\nS,unstocked,1",
    }
    verdict = verdict_on(tmp_path, tables, "Near,S,06:00", "Far,S,12:00", weights=(0, 1))
    assert verdict.coverage == pytest.approx((0.5 * 0.25, 0.5 + 0.25 * 0.5, 0.75, 0.75))
    assert verdict.objective == pytest.approx(0.625)


@pytest.mark.parametrize(
    ("column", "values", "trucks", "expected"),
    [
        ("outbound_hours", "08:00-10:00,,", ["W,C,10:00"], [("shift", "W", "10:00")]),
        ("inbound_hours", ",22:00-02:00,", ["W,C,01:00"], [("shift", "C", "02:00")]),
        ("outbound_per_slot", "1,,", ["W,C,08:00", "W,S,08:00"], [("slot_capacity", "W", "08:00")]),
        ("outbound_per_hour", "1,,", ["W,C,23:45", "W,S,00:30"], [("rolling_capacity", "W", "23:45-00:45")]),
        ("spacing_minutes", "60,,", ["W,C,23:45", "W,C,00:30"], [("spacing", "W>C", "00:30 and 23:45")]),
        ("spacing_minutes", "60,,", ["W,C,23:45", "W,C,00:45"], []),
        ("spacing_minutes", ",,", ["W,S,01:00", "W,S,02:00"], [("waves", "W>S", "01:00, 02:00")]),
        ("sort_shift", ",,04:00-08:00", ["W,S,02:45", "C,S,05:00"], [("labor", "S", "from 06:15")]),
        ("sort_shift", ",,04:00-08:00", ["W,S,02:45", "C,S,04:45"], []),
    ],
)
def test_each_rule_says_where_and_when(tmp_path, column, values, trucks, expected):
    w, c, s = values.split(",")
    tables = {
        "nodes": f"node,kind,cutoff,{column}\nW,warehouse,,{w}\nC,sort_center,,{c}\nS,station,08:00,{s}",
        "legs": "origin,destination,transit_minutes,waves\nW,C,60,2\nC,S,60,1\nW,S,60,1",
        "paths": "route,volume\nW>C>S,10\nW>S,10",
    }
    assert [violation[:3] for violation in verdict_on(tmp_path, tables, *trucks).broken] == expected


def test_check_agrees_with_the_plain_scorer_on_random_plans(random_network, tmp_path):
    rules_seen = set()
    for seed in range(60):
        network = random_network(seed)
        for attempt in range(4):
            weights = np.random.default_rng(attempt).integers(1, 4, 4).tolist()
            max_waves = 4 - attempt
            (tmp_path / "plan.csv").write_text(plan_csv(network, random_plan(network, 4 * seed + attempt)))
            ours = check(network, tmp_path / "plan.csv", weights, max_waves).as_json()
            theirs = plain_scorer.score(network.source, tmp_path / "plan.csv", weights, max_waves)
            assert_agrees(ours, theirs)
            rules_seen |= theirs["violations"].keys()
    assert len(rules_seen) == 6
