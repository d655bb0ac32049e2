"""For each leg of a path, a departure that would serve it better, and why no truck has it."""

from collections import Counter

import numpy as np

from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.study import NOISE, SPARE, Move, Study
from rkodist.middlemile.explain.wording import bps, counted, move_name
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, covered_share, lead_value


def better_slots(study: Study, limits: SlotLimits, path: int) -> list[str]:
    """Moves that raise the path's next-day share, or failing that, its share of any other day."""
    legs = list(dict.fromkeys(study.network.paths.route(path).tolist()))
    moves = [Move(leg, old, new) for leg in legs for old in _trucks(study, leg) for new in range(DAY)]
    moves = [move for move in moves if not study.plan[move.leg, move.new]]
    lead = np.array([study.leads_after(move, np.array([path]))[0] for move in moves], int)
    helps = _helps(study, study.lead[[path]], lead)
    helpful = {moves[at]: int(lead[at]) for at in np.flatnonzero(helps)}
    found = []
    for leg in legs:
        if on_leg := {move: new for move, new in helpful.items() if move.leg == leg}:
            move = _most_informative(study, limits, on_leg)
            gain = _benefit(study, int(study.lead[path]), on_leg[move])
            found.append(f"{move_name(study.network, move)} would {gain}. {_obstacle(study, limits, move)}")
    return found


def empty_leg(study: Study, limits: SlotLimits, leg: int) -> str:
    name, blocks = study.network.leg_name(leg), limits.blocks(np.array([leg]), np.array([SPARE]))[0]
    if free := int((blocks == 0).sum()):
        return f"{name} has no truck, though {counted(free, 'slot')} would take one."
    if not study.network.open_slots[leg].any():
        return f"{name} has no truck, and no departure keeps the hours at both of its ends."
    commonest = Counter(blocks[study.network.open_slots[leg]].tolist()).most_common(1)[0][0]
    reasons = limits.reasons(Move(leg, SPARE, int((blocks == commonest).argmax())))
    return f"{name} has no truck, and every slot is blocked. For one, {' and '.join(reasons)}."


def _trucks(study: Study, leg: int) -> list[int]:
    slots = np.flatnonzero(study.plan[leg]).tolist()
    return [*slots, SPARE] if len(slots) < study.network.legs.waves[leg] else slots


def _helps(study: Study, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Which of the new leads raise the next-day share, or where none does, that of any day."""
    next_day = study.next_day(new) > study.next_day(old) + NOISE
    if next_day.any():
        return next_day
    before, after = (lead_value(study.network, lead, DEFAULT_WEIGHTS) for lead in (old, new))
    return after > before + NOISE


def _most_informative(study: Study, limits: SlotLimits, leads: dict[Move, int]) -> Move:
    """The move to show: the least blocked of those that raise the objective, or else the best one for the path."""
    blocks = limits.blocks(np.array([move.leg for move in leads]), np.array([move.old for move in leads]))
    blocked = {move: int(row[move.new]).bit_count() for move, row in zip(leads, blocks, strict=True)}
    gain = {move: round(study.effect(move).objective, 12) for move in leads}
    if gaining := [move for move in leads if gain[move] > 0]:
        return min(gaining, key=lambda move: (blocked[move], -gain[move], leads[move]))
    return min(leads, key=lambda move: (leads[move], blocked[move], -gain[move]))


def _benefit(study: Study, old: int, new: int) -> str:
    for day, name in (1, "next-day"), (0, "same-day"), (2, "two-day"), (3, "three-day"):
        before, after = covered_share(study.network, np.array([old, new]), day)
        if after > before + NOISE:
            return f"raise its {name} share from {before:.1%} to {after:.1%}"
    raise AssertionError("the move was chosen because it helps")


def _obstacle(study: Study, limits: SlotLimits, move: Move) -> str:
    gain, reasons = study.effect(move).objective, limits.reasons(move)
    if gain > NOISE:
        consequence = f"The objective would gain {bps(gain)}."
    elif gain > -NOISE:
        consequence = (
            "The objective would not change, as other paths cover those orders or they carry no weight."
        )
    else:
        consequence = _harm(study, move, gain)
    if reasons:
        return f"Blocked: {'; '.join(reasons)}. {consequence}"
    return f"No rule blocks it. {consequence}" if gain > -NOISE else consequence


def _harm(study: Study, move: Move, gain: float) -> str:
    paths = study.paths_over(move.leg)
    lead = study.leads_after(move, paths)
    hurt = np.flatnonzero(lead > study.lead[paths])
    worst = min(hurt, key=lambda at: study.effect_of_leads(paths[[at]], lead[[at]]).objective)
    return (
        f"Other paths want the present time: the move slows {counted(len(hurt), 'path')}, above all "
        f"{study.network.route_name(paths[worst])}, and the objective would lose {bps(gain)}."
    )
