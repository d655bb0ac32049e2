"""Every figure of a comparison, against plans that the plain scorer scores one by one."""

from functools import partial

import pytest
from middlemile.scoring import KINDS, plain_verdict

from random_networks import random_plan
from rkodist.middlemile.comparison import compare_plans, steps
from rkodist.middlemile.model.plan import changed_legs
from rkodist.middlemile.solver.problem import MiddleMile

WEIGHTS = (1.0, 1.0, 1.0, 1.0), (0.5, 2.0, 1.0, 0.25), (0.0, 0.0, 0.0, 1.0)  # the last gives many ties


def with_leg(plan, other, leg):
    mixed = plan.copy()
    mixed[leg] = other[leg]
    return mixed


def assert_gain(gain, before, after):
    assert gain.objective == pytest.approx(after["objective"] - before["objective"], abs=1e-10)
    assert gain.next_day == pytest.approx(after["coverage"][1] - before["coverage"][1], abs=1e-10)


def assert_breaks(rules, before, after):
    more = {rule for rule, count in after["violations"].items() if count > before["violations"].get(rule, 0)}
    assert more <= set(rules) <= set(after["violations"])


def assert_as_scored(found, judge, old, new):
    at_first, at_last = judge(old), judge(new)
    assert_gain(found.gain, at_first, at_last)
    assert sorted(change.leg for change in found.changes) == changed_legs(old, new).tolist()
    for change in found.changes:
        without, alone = judge(with_leg(new, old, change.leg)), judge(with_leg(old, new, change.leg))
        assert_gain(change.worth, without, at_last)
        assert_gain(change.gain_alone, at_first, alone)
        assert_breaks(change.breaks_if_left_out, at_last, without)
        assert_breaks(change.breaks_alone, at_first, alone)
    plan, before = old, at_first
    for step in found.steps:
        legs = [change.leg for change in found.changes if change.step == step.number]
        after = judge(plan := with_leg(plan, new, legs))
        assert (step.changes, step.trucks) == (len(legs), after["trucks"])
        assert_gain(step.gain, before, after)
        assert_gain(step.running_gain, at_first, after)
        assert step.feasible == after["feasible"] >= at_last["feasible"]
        before = after
    assert (plan == new).all()


@pytest.mark.parametrize("kind", KINDS, ids=str)
@pytest.mark.parametrize("seed", range(12))
def test_worths_and_steps_are_the_plain_scorers(random_network, monkeypatch, seed, kind):
    """The plans are both feasible, or the old one or both break rules, with up to five trucks on a leg."""
    network, weights = random_network(seed, 3, *kind), WEIGHTS[seed // 4]
    repair = MiddleMile.of(network).repair
    old, new = random_plan(network, seed), random_plan(network, seed + 100)
    if seed % 4 < 2:
        old = repair(old)
    else:
        old[seed % network.n_legs, ::17] = True
    if seed % 4 < 3:
        new = repair(new)
    if seed % 5 == 0:
        monkeypatch.setattr(steps, "WORK", 60)  # as little for each change as a large network has
    found = compare_plans(network, old, new, weights)
    assert_as_scored(found, partial(plain_verdict, network, weights=weights), old, new)
