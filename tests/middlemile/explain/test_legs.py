import numpy as np
import pytest
from middlemile.explain.plans import feasible_plan, moved

from rkodist.middlemile.explain.legs import explain_leg
from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.model.objective import plan_coverage
from rkodist.middlemile.model.rules import violations


def explained(study, leg):
    return explain_leg(study, SlotLimits(study.network, study.plan, study.pinned), leg)


def test_a_truck_may_leave_from_when_its_packages_are_ready_until_it_misses_the_cutoff(line):
    [truck] = explained(line(first="07:00", second="23:00"), 1).trucks
    assert np.flatnonzero(truck.leeway).tolist() == [0, *range(88, 96)]  # 22:00 to 00:00
    assert truck.worth.next_day == pytest.approx(0.01 * 7 / 24)


def test_a_better_time_is_named_with_what_blocks_it(line):
    [free] = explained(line(), 1).remedies
    assert free.startswith("C>S at 00:00 instead of 23:00 would add") and "No rule blocks it" in free
    assert "37.5 bps to next-day coverage" in free
    assert "the truck is pinned" in explained(line(pinned=True), 1).remedies[-1]
    assert explained(line(second="00:00"), 1).remedies == []


@pytest.mark.parametrize("delays", [False, True])
def test_worth_and_leeway_are_those_of_scoring_whole_plans(random_network, delays):
    network = random_network(1, delays=delays)
    study = Study(network, feasible_plan(network, 1))

    def loss(plan):
        return study.served @ study.shares - plan_coverage(network, study.groups, plan, study.weights)

    for leg in np.argsort(-network.leg_volume * study.plan.any(axis=1))[:2].tolist():
        for slot, worth, leeway in explained(study, leg).trucks:
            without = study.plan.copy()
            without[leg, slot] = False
            assert worth == pytest.approx((loss(without)[1], loss(without).sum()), abs=1e-12)
            edges = np.flatnonzero((leeway != np.roll(leeway, 1)) | (leeway != np.roll(leeway, -1)))
            for new in edges[~study.plan[leg, edges]]:
                plan = moved(study.plan, (leg, slot, new))
                assert leeway[new] == (not violations(network, plan) and loss(plan).sum() < 1e-12)
