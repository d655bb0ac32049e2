"""Accepted moves that the current point lacks, and which of them to try on it together."""

from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from rkodist.search.engines.moves.lineage import Step

FIRST_SIZE = 4.0
SMALLEST_SIZE = 2.0
LARGEST_SIZE = 16.0
GROWTH = 1.1
SHRINKAGE = 0.9
NEUTRAL_STEPS_A_MERGE = 4  # fewer are not worth an evaluation

_change = attrgetter("change")


class Merge(NamedTuple):
    """Steps that are applied together to the current point, and evaluated as one row."""

    steps: tuple[Step, ...]
    added: tuple[Step, ...]  # the new ones; the other steps are also in an earlier, pending merge


class MergeQueue:
    """A queue of at most `capacity` steps, which are merged best first. Merges grow while they succeed."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._size = FIRST_SIZE
        # Dicts serve as ordered sets, so that a seed gives one result.
        self._waiting: dict[Step, None] = {}
        self._out: dict[Step, None] = {}

    def add(self, steps: Iterable[Step]) -> None:
        self._waiting.update((step, None) for step in steps if step not in self._out)

    def remove(self, taken: list[Step]) -> None:
        """Remove steps that the current point now has, and the waiting steps that conflict with them."""
        for step in taken:
            self._waiting.pop(step, None)
            self._out.pop(step, None)
        if keys := keys_of(taken):
            self._waiting = {step: None for step in self._waiting if keys.isdisjoint(step.keys)}

    def next_merge(self) -> Merge | None:
        """Return the next steps to try together, or None if there are none worth an evaluation.

        The merge also includes pending steps, since most of them will have been accepted when its result arrives.
        """
        size = int(self._size)
        waiting = self._waiting
        if len(waiting) < min(size, NEUTRAL_STEPS_A_MERGE) and not any(map(_change, waiting)):
            return None
        ranked = sorted(waiting, key=_change)
        for step in ranked[self._capacity :]:
            del waiting[step]
        if ranked[0].is_suspect:
            candidates = ranked[:1]
        else:
            candidates = [step for step in waiting if not step.is_suspect]
            candidates = sorted(candidates, key=_change)[:size]
            out = sorted((step for step in self._out if not step.is_suspect), key=_change)
            candidates += out[: size - len(candidates)]
        steps = _compatible(candidates)
        added = tuple(step for step in steps if step in waiting)
        for step in added:
            del waiting[step]
            self._out[step] = None
        return Merge(steps, added) if added else None

    def close(self, merge: Merge, is_accepted: bool) -> list[Step]:
        """Note a merge's result, and return the steps that it added and the current point still lacks."""
        steps = [step for step in merge.added if step in self._out]
        for step in steps:
            del self._out[step]
        if len(merge.steps) == 1:
            merge.steps[0].is_suspect = False
        elif not is_accepted:
            self._size = max(SMALLEST_SIZE, SHRINKAGE * self._size)
            for step in steps:
                step.is_suspect = True
            self.add(step for step in steps if step.change < 0)
        elif len(merge.steps) >= int(self._size):
            self._size = min(LARGEST_SIZE, GROWTH * self._size)
        return steps


def keys_of(steps: Iterable[Step]) -> set[int]:
    """Return the keys involved in those steps that changed the cost."""
    return {key for step in steps if step.change for key in step.keys}


def _compatible(candidates: list[Step]) -> tuple[Step, ...]:
    """Return the steps that do not conflict. Of two that do, the better stays and the other is marked suspect."""
    steps: list[Step] = []
    used: set[int] = set()
    for step in sorted(candidates, key=_change):
        if used.isdisjoint(step.keys):
            steps.append(step)
            used |= step.keys
        else:
            step.is_suspect = True
    return tuple(steps)
