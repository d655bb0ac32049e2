from dataclasses import replace

import pytest
from middlemile.explain.plans import feasible_plan, moved

from rkodist.middlemile.explain.bottlenecks import bottlenecks
from rkodist.middlemile.explain.limits import DOCKS, HOURS, SlotLimits
from rkodist.middlemile.explain.relaxations import relax
from rkodist.middlemile.explain.study import Move, Study
from rkodist.middlemile.model.network import SIDES
from rkodist.middlemile.model.objective import plan_coverage
from rkodist.middlemile.model.rules import violations


@pytest.mark.parametrize("delays", [False, True])
def test_each_bottleneck_can_be_had_within_the_relaxed_rules(random_network, delays):
    kinds = {
        f"{SIDES[side]} {name}": both[side]
        for name, both in (("dock", DOCKS), ("hours", HOURS))
        for side in (0, 1)
    }
    seen = set()
    for seed in range(14):
        network = random_network(seed, delays=delays)
        study = Study(network, feasible_plan(network, seed))
        for found in bottlenecks(study):
            seen.add(found.limit.split()[-1])
            limits = relax(
                SlotLimits(network, study.plan, study.pinned), kinds.get(found.limit, 0), [found.node]
            )
            relaxed, plan = replace(network, nodes=limits.nodes), moved(study.plan, *found.moves)
            covered = plan_coverage(relaxed, study.groups, plan, study.weights)
            gain = covered[1] - study.next_day_by_station.sum()
            assert 0 < found.gain <= gain + 1e-12
            # The longer shift of a later cutoff is not in the nodes.
            assert {each.rule for each in violations(relaxed, plan)} <= (
                {"labor"} if found.limit == "cutoff" else set()
            )
    assert seen == {"dock", "hours", "cutoff"}


def test_relaxing_a_full_dock_gains_what_the_blocked_truck_would_bring(line):
    [dock] = [each for each in bottlenecks(line(center=1)) if each.limit == "outbound dock"]
    assert dock.gain == pytest.approx(0.01 * 9 / 24) and dock.moves == (Move(1, 92, 0),)


def test_a_limit_gets_no_credit_for_a_move_that_is_open_today(line):
    assert not [each for each in bottlenecks(line(center=2)) if each.node in (1, 2)]


def test_a_later_cutoff_gains_the_trips_that_now_come_too_late(line):
    [cutoff] = bottlenecks(line(transit_times="C,T,480,3\nC,T,540,1"), 3)
    assert (cutoff.limit, cutoff.gain) == ("cutoff", pytest.approx(0.99 * 0.25 * 9 / 24))
