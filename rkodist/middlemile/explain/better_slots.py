"""For each leg of a path, a departure that would serve it better, and why no truck has it."""

from collections import Counter

import numpy as np

from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.study import NOISE, SPARE, Move, Study
from rkodist.middlemile.explain.wording import bps, counted, counted_as, move_name
from rkodist.middlemile.model.clock import DAY

# The least rise that is worth showing when transit times vary, since almost any move then adds a trace.
LEAST_RISE = 0.001
DAYS = (1, "next-day"), (0, "same-day"), (2, "two-day"), (3, "three-day")


def better_slots(study: Study, limits: SlotLimits, path: int) -> list[str]:
    """Describe for each leg a move that raises the path's next-day share, or failing that, its share of any day."""
    legs = list(dict.fromkeys(study.network.paths.route(path).tolist()))
    moves = [Move(leg, old, new) for leg in legs for old in study.movable_trucks(leg) for new in range(DAY)]
    moves = [move for move in moves if not study.plan[move.leg, move.new]]
    shares = np.vstack([study.shares_after(move, np.array([path])) for move in moves])
    rises = shares - study.shares[path] > (LEAST_RISE if study.times_vary else NOISE)
    helpful = np.flatnonzero(rises[:, 1] if rises[:, 1].any() else rises.any(axis=1))
    found = []
    for leg in legs:
        if on_leg := {moves[at]: shares[at] for at in helpful if moves[at].leg == leg}:
            move = _most_informative(study, limits, on_leg)
            day, name = next((day, name) for day, name in DAYS if rises[moves.index(move), day])
            found.append(
                f"{move_name(study.network, move)} would raise its {counted_as(study.network)}{name} share from "
                f"{study.shares[path, day]:.1%} to {on_leg[move][day]:.1%}. {_obstacle(study, limits, move, path)}"
            )
    return found


def empty_leg(study: Study, limits: SlotLimits, leg: int) -> str:
    """Return a sentence on a leg without a truck: how many slots are free, or what blocks them."""
    name = study.network.leg_name(leg)
    blocks = limits.blocks(np.array([leg]), np.array([SPARE]))[0]
    if free := int((blocks == 0).sum()):
        return f"{name} has no truck, though {counted(free, 'slot')} would take one."
    if not study.network.open_slots[leg].any():
        return f"{name} has no truck, and no departure keeps the hours at both of its ends."
    commonest = Counter(blocks[study.network.open_slots[leg]].tolist()).most_common(1)[0][0]
    reasons = limits.reasons(Move(leg, SPARE, int((blocks == commonest).argmax())))
    return f"{name} has no truck, and every slot is blocked. For one, {' and '.join(reasons)}."


def _most_informative(study: Study, limits: SlotLimits, shares: dict[Move, np.ndarray]) -> Move:
    """Return the move to show: the least blocked of those that raise the objective, or else the path's best."""
    blocks = limits.blocks(np.array([move.leg for move in shares]), np.array([move.old for move in shares]))
    blocked = {move: int(row[move.new]).bit_count() for move, row in zip(shares, blocks, strict=True)}
    gain = {move: round(study.effect(move).objective, 12) for move in shares}
    slowness = {move: (-round(share[1], 12), -round(share.sum(), 12)) for move, share in shares.items()}
    if gaining := [move for move in shares if gain[move] > 0]:
        return min(gaining, key=lambda move: (blocked[move], -gain[move], slowness[move]))
    return min(shares, key=lambda move: (slowness[move], blocked[move], -gain[move]))


def _obstacle(study: Study, limits: SlotLimits, move: Move, path: int) -> str:
    """Return the sentences that say which rules block a move, and what it would do to the objective."""
    gain = study.effect(move).objective
    reasons = limits.reasons(move)
    if gain > NOISE:
        consequence = f"The objective would gain {bps(gain)}."
    elif gain > -NOISE:
        consequence = (
            "The objective would not change, as other paths cover those orders or they carry no weight."
        )
    else:
        consequence = _harm(study, move, path, gain)
    if reasons:
        return f"Blocked: {'; '.join(reasons)}. {consequence}"
    return f"No rule blocks it. {consequence}" if gain > -NOISE else consequence


def _harm(study: Study, move: Move, path: int, gain: float) -> str:
    """Return a sentence on the paths that lose by a move which lowers the objective."""
    paths = study.paths_affected_by(move)
    shares = study.shares_after(move, paths)
    hurt = np.flatnonzero((shares - study.shares[paths]) @ study.weights < -NOISE / 2)
    worst = min(hurt, key=lambda at: study.effect_of_shares(paths[[at]], shares[[at]]).objective)
    if paths[worst] == path:
        return f"The path would lose more on other days, and the objective would lose {bps(gain)}."
    return (
        f"Other paths want the present time: the move slows {counted(len(hurt), 'path')}, above all "
        f"{study.network.route_name(paths[worst])}, and the objective would lose {bps(gain)}."
    )
