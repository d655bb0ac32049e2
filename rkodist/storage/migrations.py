"""Checkpoints of older formats, brought up to the current one."""

from collections.abc import Callable
from typing import Any

from rkodist.storage.files import Arrays

Checkpoint = tuple[dict[str, Any], Arrays]


def _from_1(facts: dict[str, Any], arrays: Arrays) -> Checkpoint:
    facts["progress"] = facts.pop("place")
    del facts["totals"]["last_gain_seconds"]
    # The bound may come from a false proof by CP-SAT, which is asked again.
    arrays.pop("extras/bound", None)
    moved = {
        "extras/plan": "incumbent/plan",
        "extras/coverage": "incumbent/coverage",
        "extras/pruned": "extras/cp/pruned",
        **{f"extras/box/{name}": f"incumbent/{name}" for name in ("usage", "keys", "answers")},
    }
    return facts, {moved.get(name, name): array for name, array in arrays.items()}


# Each takes the format of its position, counted from 1, to the next.
MIGRATIONS: list[Callable[[dict[str, Any], Arrays], Checkpoint]] = [_from_1]
FORMAT = len(MIGRATIONS) + 1


def migrated(facts: dict[str, Any], arrays: Arrays) -> Checkpoint:
    for migrate in MIGRATIONS[facts["format"] - 1 :]:
        facts, arrays = migrate(facts, arrays)
    return facts, arrays
