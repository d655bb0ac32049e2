from dataclasses import replace

import numpy as np
import pytest

from random_networks import random_plan
from rkodist.errors import InputError
from rkodist.middlemile import read_network
from rkodist.middlemile.explain.bottlenecks import bottlenecks
from rkodist.middlemile.explain.journey import journey, promise
from rkodist.middlemile.explain.limits import DOCKS, HOURS, Limits
from rkodist.middlemile.explain.paths import explain_path
from rkodist.middlemile.explain.reliefs import relieved
from rkodist.middlemile.explain.screening import Screening
from rkodist.middlemile.explain.stations import explain_station
from rkodist.middlemile.explain.study import SPARE, Move, Study
from rkodist.middlemile.explain.subjects import find_path, find_station
from rkodist.middlemile.io import read_plan
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, coverage, path_leads, served_paths
from rkodist.middlemile.model.network import SIDES, STATION
from rkodist.middlemile.model.plan import empty_plan
from rkodist.middlemile.model.rules import violations
from support import write_network


def moved(plan, *moves):
    plan = plan.copy()
    for leg, old, new in moves:
        if old != SPARE:
            plan[leg, old] = False
        plan[leg, new] = True
    return plan


def some_moves(study, count=40):
    rng, (legs, slots) = np.random.default_rng(0), study.movable()
    for row in rng.integers(len(legs), size=count):
        yield (
            row,
            Move(int(legs[row]), int(slots[row]), int(rng.choice(np.flatnonzero(~study.plan[legs[row]])))),
        )


def feasible_plan(network, seed):
    rng, plan = np.random.default_rng(seed), empty_plan(network)
    for leg in np.repeat(np.arange(network.n_legs), np.minimum(network.legs.waves, 2)):
        trials = (moved(plan, (leg, SPARE, slot)) for slot in rng.integers(96, size=4))
        plan = next((trial for trial in trials if not violations(network, trial)), plan)
    return plan


@pytest.mark.parametrize("seed", range(6))
def test_the_effect_of_a_move_is_that_of_scoring_both_plans(random_network, seed):
    network = random_network(seed)
    study = Study(network, random_plan(network, seed))
    before = coverage(network, study.groups, study.plan)
    assert study.next_day_by_station.sum() == pytest.approx(before[1])
    for _, move in some_moves(study):
        change = np.subtract(coverage(network, study.groups, moved(study.plan, move)), before)
        assert study.effect(move) == pytest.approx((change[1], change @ DEFAULT_WEIGHTS), abs=1e-12)


@pytest.mark.parametrize("seed", [0, 3, 6, 9])
def test_screening_is_exact_where_paths_have_no_rivals(random_network, seed):
    network = random_network(seed, 4)
    study = Study(network, random_plan(network, seed))
    screening = Screening(study, 4)
    for row, move in some_moves(study, 150):
        assert screening.gain[row, move.new] == pytest.approx(study.effect(move).next_day, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_slot_is_blocked_exactly_when_a_rule_would_break(random_network, seed):
    network = random_network(seed)
    study = Study(network, feasible_plan(network, seed))
    limits = Limits(network, study.plan, study.pinned)
    for _, move in some_moves(study, 80):
        assert bool(limits.reasons(move)) == bool(violations(network, moved(study.plan, move)))


@pytest.mark.parametrize("seed", range(6))
def test_every_path_and_station_has_a_story_that_agrees_with_its_lead(random_network, seed):
    network = random_network(seed, 2)
    study = Study(network, random_plan(network, seed))
    limits, lead = Limits(network, study.plan, study.pinned), path_leads(network, study.plan)
    for path, is_served in enumerate(served_paths(network, study.plan)):
        story = explain_path(study, limits, path)
        assert bool(story.rides) == is_served and story.causes
        if is_served:
            rides = journey(study, path)
            order_cutoff = rides[0].departs - network.nodes.processing[network.path_warehouse[path]]
            assert 96 * promise(study, rides) - order_cutoff == lead[path]
    for station in np.flatnonzero(network.nodes.kind == STATION):
        story = explain_station(study, station)
        assert 0 <= story.next_day <= story.at_best + 1e-12 <= story.reachable + 2e-12 <= 1 + 1e-9


def test_each_bottleneck_can_be_had_within_the_eased_rules(random_network):
    kinds = {
        f"{SIDES[side]} {name}": both[side]
        for name, both in (("dock", DOCKS), ("hours", HOURS))
        for side in (0, 1)
    }
    seen = set()
    for seed in range(14):
        network = random_network(seed)
        study = Study(network, feasible_plan(network, seed))
        for found in bottlenecks(study):
            seen.add(found.limit.split()[-1])
            limits = relieved(
                Limits(network, study.plan, study.pinned), kinds.get(found.limit, 0), [found.node]
            )
            eased, plan = replace(network, nodes=limits.nodes), moved(study.plan, *found.moves)
            gain = coverage(eased, study.groups, plan)[1] - study.next_day_by_station.sum()
            assert 0 < found.gain <= gain + 1e-12
            # The longer shift of a later cutoff is not in the nodes.
            assert {each.rule for each in violations(eased, plan)} <= (
                {"labor"} if found.limit == "cutoff" else set()
            )
    assert seen == {"dock", "hours", "cutoff"}


@pytest.fixture
def line(tmp_path):
    """W to C takes 12 h, sorting 3 h, and C to S 8 h for a cutoff of 08:00. C to T has a truck at 00:00."""

    def build(first="09:00", second="23:00", warehouse="", center="", station="", waves=1, pinned=""):
        folder = write_network(
            tmp_path,
            nodes=f"""node,kind,processing_minutes,cutoff,outbound_hours,outbound_per_slot,sort_shift
                W,warehouse,,,{warehouse},,
                C,sort_center,180,,,{center},
                S,station,,08:00,,,{station}
                T,station,,08:00,,,""",
            legs=f"origin,destination,transit_minutes,waves\nW,C,720,{waves}\nC,S,480,1\nC,T,480,1",
            paths="route,volume\nW>C>S,1\nW>C>T,99",
            plan=f"origin,destination,departure\nW,C,{first}\nC,S,{second}\nC,T,00:00",
        )
        network = read_network(folder)
        plan = read_plan(folder / "plan.csv", network)
        return Study(network, plan, pinned=plan if pinned else None)

    return build


def told(study):
    story = explain_path(study, Limits(study.network, study.plan, study.pinned), 0)
    return " ".join([story.outcome, *story.causes, *story.remedies])


def test_a_missed_connection_is_named_with_what_would_mend_it(line):
    text = told(line())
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
    assert expected in told(line(**setting))


def test_a_full_dock_is_worth_what_the_blocked_truck_would_bring(line):
    [dock] = [each for each in bottlenecks(line(center=1)) if each.limit == "outbound dock"]
    assert dock.gain == pytest.approx(0.01 * 9 / 24) and dock.moves == (Move(1, 92, 0),)


def test_a_limit_gets_no_credit_for_a_move_that_is_open_today(line):
    assert not [each for each in bottlenecks(line(center=2)) if each.node in (1, 2)]


def test_subjects_are_found_or_suggested(line):
    network = line().network
    assert (find_station(network, "T"), find_path(network, "W > C > T")) == (3, 1)
    for find, name, hint in (
        (find_station, "t", "'T'"),
        (find_path, "W>S", "'W>C>S'"),
        (find_station, "C", "'W>C>T'"),
    ):
        with pytest.raises(InputError, match=hint):
            find(network, name)
