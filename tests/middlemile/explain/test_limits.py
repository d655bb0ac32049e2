import pytest
from middlemile.explain.plans import feasible_plan, moved, some_moves

from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.model.rules import violations


@pytest.mark.parametrize("seed", range(8))
def test_a_slot_is_blocked_exactly_when_a_rule_would_break(random_network, seed):
    network = random_network(seed)
    study = Study(network, feasible_plan(network, seed))
    limits = SlotLimits(network, study.plan, study.pinned)
    for _, move in some_moves(study, 80):
        assert bool(limits.reasons(move)) == bool(violations(network, moved(study.plan, move)))
