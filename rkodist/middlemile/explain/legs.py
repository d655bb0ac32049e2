"""Explains one leg: what each of its trucks is worth, how far it can move, and what keeps it from a better time."""

from typing import NamedTuple

import numpy as np

from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.study import NOISE, SPARE, Effect, Move, Study
from rkodist.middlemile.explain.wording import bps, move_name
from rkodist.middlemile.model.clock import DAY


class Truck(NamedTuple):
    """One truck of a leg, with its worth and the slots that it could move to."""

    slot: int
    worth: Effect  # what is lost without it
    leeway: np.ndarray  # the slots around its own that break no rule and cost the objective nothing


class LegExplanation(NamedTuple):
    """A leg's trucks, and sentences on the moves that would gain."""

    trucks: list[Truck]
    remedies: list[str]


def explain_leg(study: Study, limits: SlotLimits, leg: int) -> LegExplanation:
    """Score every move of a leg's trucks, and return their worth, their leeway and the best moves."""
    trucks = []
    options = []
    for old in study.movable_trucks(leg):
        is_free = limits.blocks(np.array([leg]), np.array([old]))[0] == 0
        moves = [Move(leg, old, new) for new in range(DAY) if not study.plan[leg, new]]
        effects = {move: study.effect(move) for move in moves}
        options += [(move, effect, bool(is_free[move.new])) for move, effect in effects.items()]
        if old != SPARE:
            harmless = [move.new for move, effect in effects.items() if effect.objective > -NOISE]
            leeway = _around(old, is_free & np.isin(np.arange(DAY), harmless))
            trucks.append(Truck(old, _worth(study, leg, old), leeway))
    return LegExplanation(trucks, _remedies(study, limits, options))


def _worth(study: Study, leg: int, slot: int) -> Effect:
    others = study.plan[leg] & (np.arange(DAY) != slot)
    effect = study.effect_of_trucks(leg, others)
    return Effect(-effect.next_day, -effect.objective)


def _around(slot: int, usable: np.ndarray) -> np.ndarray:
    """Return the unbroken stretch of usable slots around this one, as a mask."""
    others = np.roll(usable, -slot)[1:]
    stretch = np.logical_and.accumulate(others) | np.logical_and.accumulate(others[::-1])[::-1]
    return np.roll(np.append(True, stretch), slot)


def _remedies(study: Study, limits: SlotLimits, options: list[tuple[Move, Effect, bool]]) -> list[str]:
    """Describe the best move that no rule blocks, and the best blocked one if it gains more."""
    found = []
    to_beat = NOISE
    for wanted in True, False:
        moves = {move: effect for move, effect, is_free in options if is_free == wanted}
        best = max(moves, key=lambda move: round(moves[move].objective, 12), default=None)
        if best is not None and moves[best].objective > to_beat:
            effect = moves[best]
            to_beat = moves[best].objective + NOISE
            obstacle = "No rule blocks it" if wanted else f"Blocked: {'; '.join(limits.reasons(best))}"
            found.append(
                f"{move_name(study.network, best)} would add {bps(effect.objective)} to the objective, and "
                f"{_next_day(effect)}. {obstacle}."
            )
    return found


def _next_day(effect: Effect) -> str:
    if abs(effect.next_day) <= NOISE:
        return "nothing to next-day coverage"
    if effect.next_day > 0:
        return f"{bps(effect.next_day)} to next-day coverage"
    return f"take {bps(effect.next_day)} from next-day coverage"
