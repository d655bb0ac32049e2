"""A first plan that is feasible and meets the side constraints, or the reason why there is none."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from rkodist.errors import InputError
from rkodist.middlemile.kernel.loading import load_repaired
from rkodist.middlemile.model.clock import clock_times
from rkodist.middlemile.model.loads import least_leg_costs, transport_cost
from rkodist.middlemile.model.network import MAX_WAVES, Network
from rkodist.middlemile.model.plan import Plan, changed_legs, empty_plan, unserved_legs
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.model.side_constraints import COST_TOLERANCE, SideConstraints
from rkodist.middlemile.solver.decoder import plan_of
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.middlemile.solver.single_moves import tidy
from rkodist.search.problem import Arrays
from rkodist_baseline.physics import law_of_physics

REPAIR_ORDERS = 30
SERVING_WALKS = 60
MOST_LISTED = 10


def with_first_plan(problem: MiddleMile, note: Callable[[str], None]) -> MiddleMile:
    """Return the problem with a feasible first plan as its ``constraints.fallback``, or raise `InputError`."""
    constraints = problem.constraints
    if constraints.caps_fleet:
        uncapped = with_first_plan(problem.with_constraints(constraints.without_fleet_caps()), note)
        return _within_fleet_caps(uncapped, constraints, note)
    if constraints.pinned is not None and (broken := violations(problem.network, constraints.pinned)):
        causes = _listed(f"{v.rule} at {v.where}, {v.when}: {v.what}" for v in broken)
        raise InputError(f"The pinned trucks break rules by themselves. Unpin or move one of each:{causes}")
    if constraints.start is None:
        plan = problem.repair(law_of_physics(problem.network))
    else:
        plan = _repaired_start(problem, constraints.start, note)
    problem = problem.with_constraints(replace(constraints, fallback=plan))
    if constraints.serve_all and unserved_legs(problem.network, plan).any():
        problem = problem.with_constraints(replace(constraints, fallback=_serving_all(problem, plan)))
    return problem


def _within_fleet_caps(
    problem: MiddleMile, wanted: SideConstraints, note: Callable[[str], None]
) -> MiddleMile:
    """Return the problem under the caps on trucks and cost, with its first plan cut down to meet them."""
    network = problem.network
    full = problem.constraints.fallback
    assert full is not None
    pinned = (empty_plan(network) if wanted.pinned is None else wanted.pinned).sum(axis=1)
    required = np.maximum(pinned, network.is_on_a_path & wanted.serve_all)
    causes = ["the pins"] * bool(pinned.any()) + ["--serve-all"] * wanted.serve_all
    remedy = f"or do without {' or '.join(causes)}"
    if wanted.max_trucks is not None and (needed := required.sum()) > wanted.max_trucks:
        raise InputError(
            f"--max-trucks is {wanted.max_trucks}, and {needed} trucks are needed for {' and '.join(causes)}. "
            f"Raise it to {needed}, {remedy}."
        )
    least_cost = least_leg_costs(network, required).sum()
    if wanted.max_cost is not None and least_cost > wanted.max_cost * (1 + COST_TOLERANCE):
        raise InputError(
            f"--max-cost is {wanted.max_cost:.12g}, and the trucks that are needed for {' and '.join(causes)} cost "
            f"at least {least_cost:.12g}. Raise it to that, {remedy}."
        )
    problem = problem.with_constraints(replace(wanted, fallback=None))
    plan = problem.repair(full)
    if not wanted.are_met_by(network, plan):
        raise InputError(_why_caps_are_out_of_reach(wanted, full, transport_cost(network, full)))
    if (start := wanted.start) is not None:
        if wanted.max_trucks is not None and start.sum() > wanted.max_trucks:
            note(
                f"The starting plan has {start.sum()} trucks and the cap is {wanted.max_trucks}, so coverage may fall."
            )
        cost = transport_cost(network, start)
        if wanted.max_cost is not None and cost > wanted.max_cost * (1 + COST_TOLERANCE):
            note(
                f"The starting plan costs {cost:,.12g} and the cap is {wanted.max_cost:,.12g}, so coverage may fall."
            )
    return problem.with_constraints(replace(wanted, fallback=plan))


def _why_caps_are_out_of_reach(wanted: SideConstraints, full: Plan, cost: float) -> str:
    caps = {"--max-trucks": wanted.max_trucks, "--max-cost": wanted.max_cost}
    goal = " and ".join(f"{name} {cap:.12g}" for name, cap in caps.items() if cap is not None)
    failure = f"No way was found to get from {full.sum()} trucks that cost {cost:.12g} to {goal}"
    if wanted.max_changes is None:
        return f"{failure} while the pinned trucks stay. Raise the cap, or unpin some."
    return (
        f"{failure} within --max-changes {wanted.max_changes}, since a leg that loses a truck counts as changed. "
        "Raise one of the two."
    )


def _listed(lines: Iterable[str]) -> str:
    lines = list(lines)
    rest = [f"and {len(lines) - MOST_LISTED} more"] if len(lines) > MOST_LISTED else []
    return "".join(f"\n  {line}" for line in lines[:MOST_LISTED] + rest)


def _repaired_start(problem: MiddleMile, start: Plan, note: Callable[[str], None]) -> Plan:
    """Return the starting plan, repaired on as few legs as were found to suffice if it breaks rules."""
    network = problem.network
    cap = problem.constraints.max_changes
    broken = violations(network, start)
    if not broken:
        return start
    plan = min(_repairs(problem, start), key=lambda plan: len(changed_legs(start, plan)))
    legs = changed_legs(start, plan)
    rules = ", ".join(dict.fromkeys(violation.rule for violation in broken))
    how = _listed(
        f"{network.leg_name(leg)}: {clock_times(start[leg])} to {clock_times(plan[leg]) or 'no truck'}"
        for leg in legs
    )
    if cap is not None and len(legs) > cap:
        raise InputError(
            f"The starting plan breaks rules ({rules}). The smallest repair that was found changes {len(legs)} "
            f"legs, and --max-changes is {cap}. Raise it to {len(legs)}, or correct the plan:{how}"
        )
    note(f"The starting plan breaks rules ({rules}). It was repaired on {len(legs)} leg(s):{how}")
    return plan


def _repairs(problem: MiddleMile, start: Plan) -> Iterable[Plan]:
    """Yield repairs of the start in several orders, since which truck gives way decides how many legs change."""
    state = problem.state
    slots = problem.slots_of(start)
    order = problem.heaviest_first
    rng = np.random.default_rng(0)
    for _ in range(REPAIR_ORDERS):
        load_repaired(state, slots, order)
        yield plan_of(state.fleet.slots)
        # Pinned trucks stay first, and the legs of the others are shuffled.
        turn = np.where(state.fleet.locked[order], -1, rng.permutation(len(start))[order // MAX_WAVES])
        order = order[np.argsort(turn, kind="stable")]


def _serving_all(problem: MiddleMile, plan: Plan) -> Plan:
    """Search from this plan for one with a truck on every leg, or raise `InputError` with the legs left empty."""
    network = problem.network
    constraints = problem.constraints
    _check_room_for_all(network)
    empty = unserved_legs(network, plan)
    if constraints.start is not None and constraints.max_changes is not None:
        needed = len(np.union1d(changed_legs(constraints.start, plan), np.flatnonzero(empty)))
        if needed > constraints.max_changes:
            raise InputError(
                f"--serve-all needs changes on {needed} legs, and --max-changes is {constraints.max_changes}. "
                "Raise the cap, or leave out --serve-all."
            )
    keys = problem.encode(tidy(problem, plan))
    rng = np.random.default_rng(0)
    memory: Arrays = {}
    for _ in range(SERVING_WALKS):
        if not (empty := unserved_legs(network, problem.decode(keys))).any():
            return problem.decode(keys)
        keys = problem.walk(keys, 5000 + 5 * problem.n_keys, problem.temperatures[0], rng, None, memory).keys
    limits = ["the docks and sort shifts"]
    if constraints.pinned is not None:
        limits.append("the pinned trucks")
    if constraints.max_changes is not None:
        limits.append("--max-changes")
    raise InputError(
        f"--serve-all cannot be met: within {' and '.join(limits)}, no room was found for a truck on these "
        f"legs. Loosen one of those, or leave out --serve-all:{_listed(map(network.leg_name, np.flatnonzero(empty)))}"
    )


def _check_room_for_all(network: Network) -> None:
    closed = np.flatnonzero(unserved_legs(network, network.open_slots))
    if len(closed):
        raise InputError(
            "--serve-all cannot be met: on these legs no departure keeps the hours at both ends. Widen the "
            f"hours, or leave out --serve-all:{_listed(map(network.leg_name, closed))}"
        )
