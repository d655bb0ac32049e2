"""The index of the log that a model is fitted to."""

import math

import numpy as np

from rkodist.search.evaluation.records import Records, joined

CAPACITY = 1200  # rows, which bounds the time of a fit however long the log is
KEPT = 500  # how many of the best rows, and of the latest, stay when the index is full


class Observations:
    """The best and the latest records of the log, with only their keys, costs and constraints."""

    def __init__(self) -> None:
        self.is_closed = False  # no engine reads it any more, so it takes no further rows
        self.last_seconds = math.inf  # the duration of the latest evaluation
        self._parts: list[Records] = []
        self._count = 0

    def add(self, records: Records) -> None:
        if self.is_closed or not len(records):
            return
        self.last_seconds = max(records.seconds, default=0.0) or self.last_seconds
        self._parts.append(_bare(records, np.arange(len(records))))
        self._count += len(records)
        if self._count > CAPACITY:
            held = joined(self._parts)
            rows = np.union1d(held.order()[:KEPT], np.arange(len(held))[-KEPT:])
            self._parts = [_bare(held, rows)]
            self._count = len(rows)

    def records(self) -> Records | None:
        """Return the rows in the order in which they came, or None if there are none."""
        if not self._parts:
            return None
        self._parts = [joined(self._parts)]
        return self._parts[0]


def _bare(records: Records, rows: np.ndarray) -> Records:
    constraints = None if records.constraints is None else records.constraints[rows]
    objectives = None if records.objectives is None else records.objectives[rows]
    return Records(
        records.keys[rows],
        records.costs[rows],
        constraints,
        records.names,
        [],
        [],
        [],
        [],
        objectives=objectives,
    )
