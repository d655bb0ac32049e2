"""Compare two plans, and load the kernels that this needs."""

from collections.abc import Sequence

import numpy as np

from rkodist.middlemile.comparison.feasibility import RuleCheck
from rkodist.middlemile.comparison.gains import Gains, empty_coverage
from rkodist.middlemile.comparison.losers import Service, losing_paths, losing_stations, trade_off
from rkodist.middlemile.comparison.results import Change, Comparison, Gain, RolloutStep
from rkodist.middlemile.comparison.steps import empty_bundles, roll_out
from rkodist.middlemile.kernel.bundles import repair, sweep
from rkodist.middlemile.kernel.daily_coverage import replay
from rkodist.middlemile.kernel.layout import PlanState
from rkodist.middlemile.model.clock import clock_rows
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, Weights
from rkodist.middlemile.model.groups import DemandGroups, demand_groups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan, changed_legs

DIGITS = 13  # beyond these, a sum of gains holds only rounding errors


def compare_plans(
    network: Network,
    old: Plan,
    new: Plan,
    weights: Weights = DEFAULT_WEIGHTS,
    groups: DemandGroups | None = None,
    black_box: tuple[Sequence[float], Sequence[float]] | None = None,
) -> Comparison:
    """Compare any two plans, feasible or not. The same plans always give the same result.

    Parameters
    ----------
    groups
        The network's own `demand_groups`, if they are already built.
    black_box
        The coverage of the old plan and of the new one, if a black box scored them.
    """
    groups = demand_groups(network) if groups is None else groups
    before, after = (Service.of(network, groups, plan, weights) for plan in (old, new))
    old_coverage, new_coverage = np.array(black_box or (before.coverage, after.coverage))
    rise = new_coverage - old_coverage
    changes, steps = _changes(network, groups, old, new, weights) if (old != new).any() else ((), ())
    return Comparison(
        gain=Gain(float(rise @ weights), float(rise[1])),
        changes=changes,
        steps=steps,
        losing_stations=losing_stations(network, before, after, weights),
        losing_paths=losing_paths(network, before, after, weights),
        trade_off=trade_off(old_coverage, new_coverage, weights),
        estimated=black_box is not None,
    )


def warm_up(state: PlanState) -> None:
    """Load the kernels for states of this kind, which is slow the first time. The state stays as it is."""
    nothing = np.zeros(0, np.int64)
    fleet = state.fleet
    bundles = empty_bundles(fleet.slots.copy(), 0)
    replay(
        state,
        empty_coverage(state, np.zeros((1, 1, 1)), DEFAULT_WEIGHTS),
        bundles.other,
        nothing,
        np.zeros((1, 1)),
    )
    repair(state, bundles, nothing, nothing)
    sweep(state, bundles, nothing, 0.0, 0, 0)


def _changes(
    network: Network, groups: DemandGroups, old: Plan, new: Plan, weights: Weights
) -> tuple[tuple[Change, ...], tuple[RolloutStep, ...]]:
    """Return each change with its gains, and the steps in which to roll the changes out."""
    legs = changed_legs(old, new)
    gains = Gains(network, groups, weights)
    forward = RuleCheck(network, old, new)
    backward = RuleCheck(network, new, old)
    worth = -gains.each_alone(new, old, legs)
    alone = gains.each_alone(old, new, legs)
    rollout = roll_out(gains.state, forward, backward, alone[:, 0])

    order = rollout.legs
    ends = rollout.ends
    running = gains.in_turn(old, new, order).cumsum(axis=0)[ends - 1]
    sizes = np.diff(ends, prepend=0)
    numbers = np.arange(1, len(ends) + 1)
    steps = map(
        RolloutStep,
        numbers.tolist(),
        sizes.tolist(),
        rollout.reasons,
        _gains(np.diff(running, axis=0, prepend=0)),
        _gains(running),
        (forward.violations_in_turn(order)[ends - 1] == 0).tolist(),
        (old.sum() + (new[order].sum(axis=1) - old[order].sum(axis=1)).cumsum()[ends - 1]).tolist(),
    )
    row = np.searchsorted(legs, order)
    names = np.array(network.nodes.names, object)
    changes = map(
        Change,
        order.tolist(),
        names[network.legs.origin[order]],
        names[network.legs.destination[order]],
        clock_rows(old[order]),
        clock_rows(new[order]),
        numbers.repeat(sizes).tolist(),
        _gains(worth[row]),
        backward.broken_by_each(order),
        _gains(alone[row]),
        forward.broken_by_each(order),
    )
    return tuple(changes), tuple(steps)


def _gains(rows: np.ndarray) -> list[Gain]:
    # Adding 0 turns a negative zero into a plain one.
    return list(map(Gain, *(rows.round(DIGITS) + 0.0).T.tolist()))
