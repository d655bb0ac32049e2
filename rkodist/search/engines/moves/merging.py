"""Metropolis steps with many neighbors being evaluated at once.

By the time a neighbor is accepted, the point has often moved on, and the two are on different
branches. The search goes on from the branch that has descended further. The moves of the other
are made again on it, several in one proposal: a merge. Every point that it holds has been evaluated.
"""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from rkodist.search.context import Context, Proposal
from rkodist.search.engines.moves.lineage import Node, Step, diverging
from rkodist.search.engines.moves.merge_queue import Merge, MergeQueue, keys_of
from rkodist.search.engines.moves.move_learning import draw_limits
from rkodist.search.engines.moves.neighborhood import NOTHING_TRIED, Neighborhood, Tried
from rkodist.search.problem import LARGEST_KEY, Arrays, Point

NODES_A_WORKER = 8  # how much history is kept


class _Asked(NamedTuple):
    """The note on a proposal, which has a row for each of `moves` and then one for any merge."""

    neighborhood: Neighborhood
    base: Point
    node: Node
    moves: np.ndarray
    merge: Merge | None
    temperature: float
    limits: np.ndarray


def neighborhood_of(context: Context, state: Arrays, row: int) -> Neighborhood:
    """Return the neighborhood of a row of the state. The last one is reused, unless the row has changed since."""
    kind = MergingNeighborhood if context.width > 1 else Neighborhood
    last: Neighborhood | None = context.scratch.get("neighborhood")
    if type(last) is not kind or not last.is_at(state, row):
        last = context.scratch["neighborhood"] = kind(context, state, row)
    return last


class MergingNeighborhood(Neighborhood):
    """A neighborhood for parallel evaluation, which merges moves that were accepted on different branches."""

    def __init__(self, context: Context, state: Arrays, row: int) -> None:
        super().__init__(context, state, row)
        self._node = Node()
        self._queue = MergeQueue(context.width)
        self._history: deque[Node] = deque()

    def propose(self, temperature: float) -> Proposal:
        count = min(self._context.width, self._context.room)
        merge = self._queue.next_merge()
        (rows, moves) = self._draw(count - bool(merge))
        limits = np.empty(count)
        draw_limits(limits, self._point.cost, temperature, self._rng)
        if merge:
            rows = np.vstack([rows, self._merged_keys(merge)])
            # Its uphill steps have passed the Metropolis rule once, and need not pass it again.
            limits[-1] += _climb(merge.steps) if temperature else 0.0
        return Proposal(rows, _Asked(self, self._point, self._node, moves, merge, temperature, limits))

    def accept(self, proposal: Proposal, costs: np.ndarray) -> Tried:
        if proposal.note[0] is not self:
            return NOTHING_TRIED
        _, base, node, moves, merge, temperature, limits = proposal.note
        tried = NOTHING_TRIED
        is_accepted = costs <= limits
        if len(moves):
            tried = self._learn(costs[: len(moves)], limits[: len(moves)], base.cost, temperature, moves)
        if merge:
            point = Point(proposal.keys[-1], float(costs[-1]))
            lacking = self._queue.close(merge, is_accepted[-1])
            if is_accepted[-1]:
                if len(merge.steps) == 1:
                    merge.steps[0].change = point.cost - base.cost
                climb = max(point.cost - base.cost, _climb(merge.steps) if temperature else 0.0)
                self._offer(point, node.child(merge.steps, climb), lacking)
        for row in is_accepted[: len(moves)].nonzero()[0]:
            point = Point(proposal.keys[row], float(costs[row]))
            if math.isfinite(change := point.cost - base.cost):
                step = Step.of(moves[row], change, base.keys, point.keys)
                self._offer(point, node.child((step,), max(0.0, change)), [step])
            elif point.cost <= self._point.cost:
                self._switch(point, Node())
        return tried

    def _offer(self, point: Point, node: Node, new_steps: list[Step]) -> None:
        """Go on from the better of two branches, and queue the steps that only the other has."""
        current = self._node
        if (fork := diverging(current, node)) is None:
            if point.cost < self._point.cost and not current.climbed:
                self._switch(point, Node())
            return
        ours, theirs = fork
        # Rises that were accepted do not count against a branch, or the search would never climb.
        lead = (self._point.cost - current.climbed) - (point.cost - node.climbed)
        if node.parent is current or lead > 0 or (lead == 0 and node.depth > current.depth):
            self._queue.add(ours)
            self._queue.remove(theirs)
            self._switch(point, node)
        else:
            keys = keys_of(ours)
            self._queue.add(step for step in new_steps if step in theirs and keys.isdisjoint(step.keys))

    def _switch(self, point: Point, node: Node) -> None:
        self._move_to(point)
        self._node = node
        self._history.append(node)
        if len(self._history) > NODES_A_WORKER * self._context.width:
            self._history.popleft().parent = None

    def _merged_keys(self, merge: Merge) -> np.ndarray:
        rows = self._point.keys[None].copy()
        if moves := [step.move for step in merge.steps if step.offset is None]:
            self._chain(rows, np.array(moves), np.array([len(moves)]))
        for offset in (step.offset for step in merge.steps if step.offset is not None):
            rows = np.clip(1 - np.abs(1 - np.abs(rows + offset)), 0, LARGEST_KEY)
        return rows


def _climb(steps: tuple[Step, ...]) -> float:
    return sum(max(0.0, step.change) for step in steps)
