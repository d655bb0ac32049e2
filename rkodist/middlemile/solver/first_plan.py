"""A first plan that is feasible and meets the side constraints, or the reason why there is none."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from rkodist.errors import InputError
from rkodist.middlemile.kernel.loading import load_repaired
from rkodist.middlemile.model.clock import clock_times
from rkodist.middlemile.model.network import MAX_WAVES, Network
from rkodist.middlemile.model.plan import Plan, changed_legs, empty_plan
from rkodist.middlemile.model.rules import violations
from rkodist.middlemile.solver.decoder import plan_of
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.middlemile.solver.single_moves import tidy
from rkodist.search.problem import Arrays
from rkodist_baseline.physics import law_of_physics

REPAIR_ORDERS = 30
SERVING_WALKS = 60
MOST_LISTED = 10


def with_first_plan(problem: MiddleMile, note: Callable[[str], None]) -> MiddleMile:
    """The problem with that plan as its ``constraints.fallback``."""
    constraints = problem.constraints
    if constraints.max_trucks is not None:
        uncapped = with_first_plan(problem.with_constraints(replace(constraints, max_trucks=None)), note)
        return _within_truck_cap(uncapped, constraints.max_trucks, note)
    if constraints.pinned is not None and (broken := violations(problem.network, constraints.pinned)):
        causes = _listed(f"{v.rule} at {v.where}, {v.when}: {v.what}" for v in broken)
        raise InputError(f"The pinned trucks break rules by themselves. Unpin or move one of each:{causes}")
    if constraints.start is None:
        plan = problem.repair(law_of_physics(problem.network))
    else:
        plan = _repaired_start(problem, constraints.start, note)
    problem = problem.with_constraints(replace(constraints, fallback=plan))
    if constraints.serve_all and not plan.any(axis=1).all():
        problem = problem.with_constraints(replace(constraints, fallback=_serving_all(problem, plan)))
    return problem


def _within_truck_cap(problem: MiddleMile, cap: int, note: Callable[[str], None]) -> MiddleMile:
    constraints, full = problem.constraints, problem.constraints.fallback
    assert full is not None
    pinned = (empty_plan(problem.network) if constraints.pinned is None else constraints.pinned).sum(axis=1)
    if (needed := np.maximum(pinned, constraints.serve_all).sum()) > cap:
        causes = ["the pins"] * bool(pinned.any()) + ["--serve-all"] * constraints.serve_all
        raise InputError(
            f"--max-trucks is {cap}, and {needed} trucks are needed for {' and '.join(causes)}. "
            f"Raise it to {needed}, or do without {' or '.join(causes)}."
        )
    problem = problem.with_constraints(replace(constraints, max_trucks=cap, fallback=None))
    plan = problem.repair(full)
    if not problem.constraints.are_met_by(plan):
        raise InputError(
            f"No way was found to get from {full.sum()} trucks to --max-trucks {cap} within --max-changes "
            f"{constraints.max_changes}, since a leg that loses a truck counts as changed. Raise one of the two."
        )
    if constraints.start is not None and constraints.start.sum() > cap:
        note(
            f"The starting plan has {constraints.start.sum()} trucks and the cap is {cap}, so coverage may fall."
        )
    return problem.with_constraints(replace(problem.constraints, fallback=plan))


def _listed(lines: Iterable[str]) -> str:
    lines = list(lines)
    rest = [f"and {len(lines) - MOST_LISTED} more"] if len(lines) > MOST_LISTED else []
    return "".join(f"\n  {line}" for line in lines[:MOST_LISTED] + rest)


def _repaired_start(problem: MiddleMile, start: Plan, note: Callable[[str], None]) -> Plan:
    network, cap = problem.network, problem.constraints.max_changes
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
    """Which of two trucks gives way decides how many legs change, so try several orders."""
    state, slots, order = problem.state, problem.slots_of(start), problem.heaviest_first
    rng = np.random.default_rng(0)
    for _ in range(REPAIR_ORDERS):
        load_repaired(state, slots, order)
        yield plan_of(state.fleet.slots)
        # Pinned trucks stay first, and the legs of the others are shuffled.
        turn = np.where(state.fleet.locked[order], -1, rng.permutation(len(start))[order // MAX_WAVES])
        order = order[np.argsort(turn, kind="stable")]


def _serving_all(problem: MiddleMile, plan: Plan) -> Plan:
    network, constraints = problem.network, problem.constraints
    _check_room_for_all(network)
    empty = ~plan.any(axis=1)
    if constraints.start is not None and constraints.max_changes is not None:
        needed = len(np.union1d(changed_legs(constraints.start, plan), np.flatnonzero(empty)))
        if needed > constraints.max_changes:
            raise InputError(
                f"--serve-all needs changes on {needed} legs, and --max-changes is {constraints.max_changes}. "
                "Raise the cap, or leave out --serve-all."
            )
    keys, rng = problem.encode(tidy(problem, plan)), np.random.default_rng(0)
    memory: Arrays = {}
    for _ in range(SERVING_WALKS):
        if not (empty := ~problem.decode(keys).any(axis=1)).any():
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
    closed = np.flatnonzero(~network.open_slots.any(axis=1))
    if len(closed):
        raise InputError(
            "--serve-all cannot be met: on these legs no departure keeps the hours at both ends. Widen the "
            f"hours, or leave out --serve-all:{_listed(map(network.leg_name, closed))}"
        )
