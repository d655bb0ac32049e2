"""The history of a point as a tree of accepted moves, in which two branches can be compared."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rkodist.search.engines.moves.key_moves import FIRST, MADE, SECOND
from rkodist.search.engines.moves.move_kinds import NUDGE


@dataclass(eq=False)
class Step:
    """An accepted move, with the data needed to apply it to another point."""

    move: np.ndarray
    change: float  # in the cost
    keys: frozenset[int]  # those that the move names; two steps that share one conflict
    offset: np.ndarray | None = None  # for a move of all keys
    is_suspect: bool = False  # if true, it is tried alone and not merged with others

    @classmethod
    def of(cls, move: np.ndarray, change: float, before: np.ndarray, after: np.ndarray) -> Step:
        if move[MADE] < NUDGE:
            return cls(move, change, frozenset(), offset=after - before)
        return cls(move, change, frozenset((int(move[FIRST]), int(move[SECOND]))))


@dataclass(eq=False)
class Node:
    """A point in the tree, reached from the point of `parent` by `steps`."""

    parent: Node | None = None
    steps: tuple[Step, ...] = ()
    depth: int = 0  # in steps from the root
    climbed: float = 0.0  # the sum of the rises in cost that were accepted since the root

    def child(self, steps: tuple[Step, ...], climb: float) -> Node:
        return Node(self, steps, self.depth + len(steps), self.climbed + climb)


def diverging(one: Node, other: Node) -> tuple[list[Step], list[Step]] | None:
    """Return the steps that only `one` has and those that only `other` has, or None without a common ancestor."""
    nodes = [one, other]
    branches = (list[Step](), list[Step]())
    while nodes[0] is not nodes[1]:
        deeper = int(nodes[1].depth > nodes[0].depth)
        node = nodes[deeper]
        if node.parent is None:
            return None
        branches[deeper].extend(node.steps)
        nodes[deeper] = node.parent
    shared = set(branches[0]).intersection(branches[1])
    ours, theirs = ([step for step in branch if step not in shared] for branch in branches)
    return ours, theirs
