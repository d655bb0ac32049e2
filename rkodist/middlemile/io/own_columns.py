"""Carries a planner's own columns, such as the carrier, from the starting plan to the plans that are written."""

import re
from collections import defaultdict

from rkodist.middlemile.io.schema import words
from rkodist.middlemile.model.account import OwnColumns
from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.plan import Plan, trucks_of

NO_TRUCK = -1
PLAN_COLUMNS = ("origin", "destination", "departure", "arrival", "arrival_day", "packages", "vehicles")
# Headings whose cells describe a single truck, and so are not copied to a new truck on the same leg.
_OF_ONE_TRUCK = re.compile(
    r"pinned|.*\b(lock(ed)?|fixed|driver|plate)\b.*|(truck|vehicle|trip|tour|run|load)( (id|no|nr|number))?|id"
)


def own_headings(own: OwnColumns) -> list[str]:
    """Return the planner's headings, with a mark on those that a written plan has too."""
    return [f"{heading} (own)" if words(heading) in PLAN_COLUMNS else heading for heading in own.headings]


def own_cells(own: OwnColumns, plan: Plan) -> dict[tuple[int, int], list[str]]:
    """Return the planner's cells for each leg and slot that has any. A leg without a truck has the slot `NO_TRUCK`.

    A truck keeps its cells, also when it moves. An added truck gets the cells that all rows of its leg agree on.
    """
    rows: dict[int, dict[int, list[str]]] = defaultdict(dict)
    for leg, slot, cells in own.rows:
        rows[leg].setdefault(slot, cells)
    trucks: dict[int, list[int]] = defaultdict(list)
    for leg, slot in zip(*(each.tolist() for each in trucks_of(plan)), strict=True):
        trucks[leg].append(slot)
    passes_on = [not _OF_ONE_TRUCK.fullmatch(words(heading)) for heading in own.headings]

    found = {}
    for leg, before in rows.items():
        after = trucks[leg] or [NO_TRUCK]
        pairs = _pairs(list(before), after)
        agreed = [
            cells[0] if passes and len(set(cells)) == 1 else ""
            for passes, cells in zip(passes_on, zip(*before.values(), strict=True), strict=True)
        ]
        found.update({(leg, slot): before[pairs[slot]] if slot in pairs else agreed for slot in after})
    return found


def _pairs(before: list[int], after: list[int]) -> dict[int, int]:
    """Return the old slot that each new slot is matched to. The nearest pairs are matched first."""
    gaps = sorted(
        (min((old - new) % DAY, (new - old) % DAY), old, new)
        for old in before
        for new in after
        if (old == NO_TRUCK) == (new == NO_TRUCK)
    )
    pairs: dict[int, int] = {}
    for _, old, new in gaps:
        if new not in pairs and old not in pairs.values():
            pairs[new] = old
    return pairs
