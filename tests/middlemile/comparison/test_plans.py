import pytest

from random_networks import random_plan
from rkodist.middlemile.comparison import compare_plans, warm_up
from rkodist.middlemile.comparison.wording import ESTIMATED, brief
from rkodist.middlemile.kernel.bundles import repair, sweep
from rkodist.middlemile.kernel.daily_coverage import replay
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.solver.problem import MiddleMile


@pytest.mark.parametrize("delays", [False, True])
def test_warming_up_loads_the_kernels_that_a_comparison_runs(random_network, delays):
    """Otherwise a solve would compile after its time is up."""
    network = random_network(1, delays=delays)
    state = MiddleMile.of(network).state
    warm_up(state)
    compare_plans(network, random_plan(network, 1), random_plan(network, 2))
    for kernel in repair, sweep, replay:
        assert len({signature[0] for signature in kernel.signatures}) == len(kernel.signatures) <= 2


@pytest.mark.parametrize("seed", range(20))
def test_between_feasible_plans_with_full_docks_every_step_is_feasible(random_network, seed):
    network = random_network(seed, size=7)
    old, new = (MiddleMile.of(network).repair(random_plan(network, seed + other)) for other in (0, 50))
    found = compare_plans(network, old, new)
    for step in found.steps:
        legs = [change.leg for change in found.changes if change.step == step.number]
        old[legs] = new[legs]
        assert step.feasible and not violations(network, old)
    assert (old == new).all()


def test_a_black_box_gives_the_gain_and_the_rest_is_called_an_estimate(random_network):
    network, scores = random_network(1), ((0, 0.5, 0.5, 0.5), (0, 0.4, 0.7, 0.7))
    found = compare_plans(network, random_plan(network, 1), random_plan(network, 2), black_box=scores)
    assert (found.gain.objective, found.gain.next_day) == pytest.approx((0.3, -0.1))
    assert found.trade_off.weights == (1, 5, 1, 1)  # the two plans tie at 4
    assert ESTIMATED in brief(network, found)
