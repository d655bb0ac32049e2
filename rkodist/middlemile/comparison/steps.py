"""Groups changes into steps that can be rolled out in order.

It is a greedy search. A change brings along those that make room for it and those that connect with it, and the
bundle that gains most for each changed leg goes next. With many changes, a sweep takes many bundles at once.
"""

from typing import NamedTuple

import numpy as np

from rkodist.middlemile.comparison.feasibility import RuleCheck
from rkodist.middlemile.comparison.gains import load_both
from rkodist.middlemile.kernel.bundles import (
    BUNDLE_END,
    COUNTERS,
    HELD,
    MADE,
    NO_BREAK,
    PENDING,
    Bundles,
    repair,
    sweep,
)
from rkodist.middlemile.kernel.layout import PlanState
from rkodist.middlemile.model.network import MAX_WAVES
from rkodist.middlemile.solver.decoder import Slots

# Work is counted in legs scored, so that the steps do not depend on the machine.
WORK = 100_000
LEAST_SWEEPS = 3
MOST_WORK_PER_BUNDLE = 400
NOISE = 1e-12


class Rollout(NamedTuple):
    """The order of the changes, and its division into steps."""

    legs: np.ndarray  # in the order in which they change
    ends: np.ndarray  # by step: how many have changed after it
    reasons: list[str]  # as in `RolloutStep`


def roll_out(state: PlanState, forward: RuleCheck, backward: RuleCheck, gain_alone: np.ndarray) -> Rollout:
    """Order the changes into steps: repairs first, and then the bundles that gain most for each changed leg.

    `forward` checks the changes from the old plan to the new one, and `backward` those in the other direction.
    """
    legs = forward.legs
    noise = NOISE * float(state.journeys.value[-1])
    bundles = _start(state, forward, noise)
    repair(state, bundles, legs[forward.mends_own_leg], legs[forward.mends])
    n_repairs = int(bundles.counters["n_made"][0])
    bundles.rate[legs] = gain_alone
    # The changes that make the new plan break a rule come last.
    held = legs[backward.mends & (bundles.status[legs] == PENDING)]
    bundles.status[held] = HELD
    reach = _take_gaining_bundles(state, bundles, noise)
    sweep(state, bundles, _best_first(bundles), -np.inf, reach, len(legs))
    bundles.status[held] = PENDING
    sweep(state, bundles, _best_first(bundles), -np.inf, reach, len(legs))
    ends = _step_ends(bundles, n_repairs, noise)
    return Rollout(bundles.order, ends, _reasons(bundles, ends, n_repairs))


def _start(state: PlanState, forward: RuleCheck, noise: float) -> Bundles:
    """Load the old plan. A limit that the new plan exceeds is raised to fit it, or the last step could not be made."""
    load_both(state, forward.other, forward.plan)
    docks = state.fleet.docks
    shifts = state.fleet.shifts
    for room in docks["slot_room"], docks["hour_room"], shifts["slack"][:, :-1]:
        np.maximum(room, 0, out=room)
    bundles = empty_bundles(load_both(state, forward.plan, forward.other), len(forward.legs))
    bundles.status[forward.legs] = PENDING
    bundles.counters["noise"] = noise
    return bundles


def empty_bundles(other: Slots, n_changes: int) -> Bundles:
    """Return bundles in which no change is pending yet."""
    n_legs = len(other) // MAX_WAVES
    return Bundles(
        other=other,
        status=np.full(n_legs, MADE, np.uint8),
        rate=np.zeros(n_legs),
        order=np.zeros(n_changes, np.int64),
        running=np.zeros(n_changes + 1),
        breaks=np.zeros(n_changes + 1, np.uint8),
        counters=np.zeros(1, COUNTERS),
    )


def _best_first(bundles: Bundles) -> np.ndarray:
    """Return the pending legs, those whose bundle last gained most for each change first."""
    pending = np.flatnonzero(bundles.status == PENDING)
    return pending[np.argsort(-bundles.rate[pending], kind="stable")]


def _take_gaining_bundles(state: PlanState, bundles: Bundles, noise: float) -> int:
    """Sweep with a falling threshold until nothing gains or the work is done. Returns the work allowed a bundle."""
    counters = bundles.counters[0]
    seeds = _best_first(bundles)
    reach = int(np.clip(WORK // (2 * LEAST_SWEEPS * max(1, len(seeds))), 2, MOST_WORK_PER_BUNDLE))
    threshold = np.inf
    while len(seeds) and counters["work"] < WORK:
        work = int(counters["work"])
        sweep(state, bundles, seeds, threshold, reach, reach)
        n_tried = len(seeds)
        seeds = _best_first(bundles)
        gaining = bundles.rate[seeds[bundles.rate[seeds] > noise]]
        if not len(gaining) and len(seeds) == n_tried:
            break
        sweeps_left = max(1.0, (WORK - counters["work"]) / (counters["work"] - work))
        threshold = gaining[int((len(gaining) - 1) / sweeps_left)] - noise / 2 if len(gaining) else np.inf
    return reach


def _step_ends(bundles: Bundles, n_repairs: int, noise: float) -> np.ndarray:
    """Return the number of changes made at the end of each step.

    A step ends once it is feasible and has gained. One that loses goes on, if later changes make up for that.
    """
    running = bundles.running.tolist()
    kinds = bundles.breaks.tolist()
    feasible = np.flatnonzero(bundles.breaks != NO_BREAK)
    best_to_come = np.maximum.accumulate(bundles.running[feasible][::-1])[::-1]
    ends = []
    base = 0.0
    for end, best in zip(feasible.tolist(), best_to_come.tolist(), strict=True):
        gain = running[end] - base
        waiting_is_futile = kinds[end] == BUNDLE_END and (gain >= -noise or best <= base + noise)
        if end and (end == n_repairs or gain > noise or waiting_is_futile):
            ends.append(end)
            base = running[end]
    return np.array(ends)


def _reasons(bundles: Bundles, ends: np.ndarray, n_repairs: int) -> list[str]:
    """Return for each step why its changes go together, as `RolloutStep.reason` has it."""
    n_pieces = np.diff((bundles.breaks[1:] != NO_BREAK).cumsum()[ends - 1], prepend=0)
    cases = [ends == n_repairs, n_pieces > 1, np.diff(ends, prepend=0) > 1]
    return np.select(cases, ["repair", "gain", "room"], "").tolist()
