import numpy as np
import pytest
from middlemile.explain.plans import feasible_plan

from rkodist.middlemile.explain.bottlenecks import bottlenecks
from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.nodes import explain_node
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.model.objective import plan_coverage


def explained(study, node):
    return explain_node(study, SlotLimits(study.network, study.plan, study.pinned), node)


def test_a_sort_center_has_its_orders_its_docks_and_what_waiting_there_costs(line):
    story = explained(line(center=1), 1)
    assert story.traffic[1:] == pytest.approx((100, 0.99 * 9 / 24))
    assert story.at_stake.next_day == pytest.approx(0.01 * 9 / 24)
    assert [(dock.trucks, np.flatnonzero(dock.full).tolist()) for dock in story.docks] == [
        (1, []),
        (2, [0, 92]),
    ]


def test_a_path_without_its_trucks_carries_no_orders(line):
    assert explained(line(second=""), 0).traffic.orders == pytest.approx(99)


@pytest.mark.parametrize("delays", [False, True])
def test_what_is_at_stake_is_that_of_scoring_whole_plans(random_network, delays):
    network = random_network(2, delays=delays)
    study = Study(network, feasible_plan(network, 2))
    node = int(np.bincount(network.legs.origin).argmax())
    story = explained(study, node)
    for legs, effect in [
        (network.legs.origin == node, story.at_stake),
        *((leg, at) for leg, _, at in story.legs),
    ]:
        plan = study.plan.copy()
        plan[legs] = True
        gain = plan_coverage(network, study.groups, plan, study.weights) - study.served @ study.shares
        assert effect == pytest.approx((gain[1], gain.sum()), abs=1e-12)
    assert story.at_stake.objective > 0 and (study.plan == feasible_plan(network, 2)).all()


def test_a_sort_center_has_its_own_bottlenecks_when_trucks_run_late(line):
    [dock] = bottlenecks(line(center=1, transit_times="W,C,720,3\nW,C,780,1"), 1)
    assert (dock.limit, dock.gain) == ("outbound dock", pytest.approx(0.01 * 0.75 * 9 / 24))
