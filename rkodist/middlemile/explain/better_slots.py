"""For each leg of a path, a departure that would serve it better, and why no truck has it."""

from collections import Counter

import numpy as np

from rkodist.middlemile.clock import DAY, clock_time
from rkodist.middlemile.coverage import DEFAULT_WEIGHTS, lead_value
from rkodist.middlemile.explain.limits import Limits
from rkodist.middlemile.explain.study import NOISE, SPARE, Move, Study
from rkodist.middlemile.explain.wording import bps, counted
from rkodist.middlemile.network import Network


def route_name(network: Network, path: int) -> str:
    nodes = [network.path_warehouse[path], *network.legs.destination[network.paths.route(path)]]
    return ">".join(network.nodes.names[node] for node in nodes)


def move_name(network: Network, move: Move) -> str:
    if move.old == SPARE:
        return f"{network.leg_name(move.leg)} with a new truck at {clock_time(move.new)}"
    return f"{network.leg_name(move.leg)} at {clock_time(move.new)} instead of {clock_time(move.old)}"


def better_slots(study: Study, limits: Limits, path: int) -> list[str]:
    """Moves that raise the path's next-day share, or failing that, its share of any other day."""
    legs = list(dict.fromkeys(study.network.paths.route(path).tolist()))
    moves = [Move(leg, old, new) for leg in legs for old in _trucks(study, leg) for new in range(DAY)]
    moves = [move for move in moves if not study.plan[move.leg, move.new]]
    lead = np.array([study.leads_after(move, np.array([path]))[0] for move in moves] + [study.lead[path]])
    share, value = study.next_day(lead), lead_value(study.network, lead, DEFAULT_WEIGHTS)
    helps = share > share[-1] + NOISE
    helpful = {
        moves[at]: int(lead[at]) for at in np.flatnonzero(helps if helps.any() else value > value[-1] + NOISE)
    }
    found = []
    for leg in legs:
        if on_leg := {move: new for move, new in helpful.items() if move.leg == leg}:
            move = _most_telling(study, limits, on_leg)
            gain = _benefit(study, int(study.lead[path]), on_leg[move])
            found.append(f"{move_name(study.network, move)} would {gain}. {_obstacle(study, limits, move)}")
    return found


def empty_leg(study: Study, limits: Limits, leg: int) -> str:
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
    return slots + [SPARE] * int(len(slots) < study.network.legs.waves[leg])


def _most_telling(study: Study, limits: Limits, leads: dict[Move, int]) -> Move:
    """A gain for the network that is free to take, else one that is blocked, else the path's own wish."""
    blocks = limits.blocks(np.array([move.leg for move in leads]), np.array([move.old for move in leads]))
    blocked = {move: int(row[move.new]).bit_count() for move, row in zip(leads, blocks, strict=True)}
    gain = {move: round(study.effect(move).objective, 12) for move in leads}
    if gaining := [move for move in leads if gain[move] > 0]:
        return min(gaining, key=lambda move: (blocked[move], -gain[move], leads[move]))
    return min(leads, key=lambda move: (leads[move], blocked[move], -gain[move]))


def _benefit(study: Study, old: int, new: int) -> str:
    for day, name in (1, "next-day"), (0, "same-day"), (2, "two-day"), (3, "three-day"):
        before, after = (study.network.placed_by[min(max(DAY * day - lead, 0), DAY)] for lead in (old, new))
        if after > before + NOISE:
            return f"raise its {name} share from {before:.1%} to {after:.1%}"
    raise AssertionError("the move was chosen because it helps")


def _obstacle(study: Study, limits: Limits, move: Move) -> str:
    gain, reasons = study.effect(move).objective, limits.reasons(move)
    blocked = [f"Blocked: {'; '.join(reasons)}."] if reasons else []
    if gain > NOISE:
        worth = f"The objective would gain {bps(gain)}."
    elif gain > -NOISE:
        worth = "The objective would not change, as other paths cover those orders or they carry no weight."
    else:
        paths = study.paths_over(move.leg)
        lead = study.leads_after(move, paths)
        hurt = np.flatnonzero(lead > study.lead[paths])
        worst = min(hurt, key=lambda at: study.effect_of_leads(paths[[at]], lead[[at]]).objective)
        worth = (
            f"Other paths want the present time: the move slows {counted(len(hurt), 'path')}, above all "
            f"{route_name(study.network, paths[worst])}, and the objective would lose {bps(gain)}."
        )
    return " ".join([*(blocked or ["No rule blocks it."] * (gain > -NOISE)), worth])
