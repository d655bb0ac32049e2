"""Checkpoints of older formats, brought up to the current one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from rkodist.storage.files import Arrays

Checkpoint = tuple[dict[str, Any], Arrays]


def _from_1(facts: dict[str, Any], arrays: Arrays) -> Checkpoint:
    """Convert a checkpoint from format 1 to format 2."""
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


def _from_2(facts: dict[str, Any], arrays: Arrays) -> Checkpoint:
    """Convert a checkpoint from format 2 to format 3."""
    portfolio = facts["portfolio"]
    facts["portfolio"] = {name: portfolio[name] for name in ("gain", "work", "claims") if name in portfolio}
    has_constraints = facts["fingerprint"].endswith(" and constraints")
    facts["ranks_by_violation"] = has_constraints and "extras/feasibility/is_over" not in arrays
    arrays = {name: array for name, array in arrays.items() if not name.startswith("extras/feasibility/")}
    # Format 2 kept answers under digests and without their keys, so they cannot go into the log.
    if "journal/digests" in arrays:
        arrays["extras/journal/digests"] = arrays.pop("journal/digests")
        arrays["extras/journal/answers"] = arrays.pop("journal/costs")
    candidates = zip(arrays.pop("incumbent/candidates", ()), arrays.pop("incumbent/samples", ()), strict=True)
    for number, (keys, figures) in enumerate(candidates):
        parts = _candidate_from_2(figures, has_constraints) | {"keys": keys}
        arrays |= {f"incumbent/candidates/{number}/{name}": np.array(part) for name, part in parts.items()}
    return facts, arrays


def _candidate_from_2(figures: np.ndarray, has_constraints: bool) -> dict[str, Any]:
    """Convert a noisy candidate. It had a count, a mean and a sum of squares for each of three series."""
    choosing, held_out, excess = figures[:9].reshape(3, 3).tolist()
    count = choosing[0] + held_out[0]
    mean = (choosing[0] * choosing[1] + held_out[0] * held_out[1]) / (count or 1)
    squares = sum(part[2] + part[0] * (part[1] - mean) ** 2 for part in (choosing, held_out))

    def moments(cost: list[float]) -> list[float]:
        return [cost[0], cost[1], excess[1], cost[2], excess[2]] if has_constraints else cost

    return {
        "counts": [int(choosing[0]), int(figures[9])],
        "all": moments([count, mean, squares]),
        "shared": moments(choosing),
        "choosing": moments(choosing),
        "held_out": moments(held_out),
    }


# The first function converts format 1 to format 2, the second 2 to 3, and so on.
MIGRATIONS: list[Callable[[dict[str, Any], Arrays], Checkpoint]] = [_from_1, _from_2]
FORMAT = len(MIGRATIONS) + 1


def migrated(facts: dict[str, Any], arrays: Arrays) -> Checkpoint:
    """Return a checkpoint converted to the current format."""
    for migrate in MIGRATIONS[facts["format"] - 1 :]:
        facts, arrays = migrate(facts, arrays)
    return facts, arrays
