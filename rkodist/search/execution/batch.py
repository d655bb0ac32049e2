"""A batch of key vectors to evaluate, which collects their results."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from rkodist.search.evaluation.calling import Failure
from rkodist.search.evaluation.records import Records
from rkodist.search.evaluation.replications import Sample
from rkodist.search.evaluation.seen import Answer

Rows = range | list[int]


def as_index(rows: Rows) -> slice | list[int]:
    """Return an index that selects these rows from an array. A slice is far quicker than a list."""
    return slice(rows.start, rows.stop) if isinstance(rows, range) else rows


class Batch:
    """Points that `source`, an engine or an adviser for example, wants to have evaluated.

    The attributes of the class are the defaults. The first group is set by whoever makes the batch, and the
    second by the dispatcher.
    """

    on_done: Callable[[Batch], object] | None = None
    stop_at: list[float] | None = None  # where given, the batch is one `Call`, and may end early
    spare: float = math.inf  # the evaluations that halving a failed call may take
    repairs = False  # as in `Call`
    repeats_known = False  # it is evaluated even where the answer is known
    is_recorded = True
    replications: list[int] | None = None  # under noise; by default, each solution's next number

    excess: np.ndarray | None = None
    samples: list[Sample] | None = None  # under noise, where `costs` and `excess` are those of the means
    evaluations = 0  # includes cached answers and the calls that were halved
    failure: Failure | None = None  # a failure that ends the run
    halved: Failure | None = None  # the failure of the first call that was halved
    open_calls = 0
    is_dropped = False  # some of its rows will never be evaluated
    is_finished = False

    def __init__(self, keys: np.ndarray, source: str) -> None:
        self.keys = keys
        self.source = source
        self.costs = np.empty(len(keys))
        self.answered: list[Rows] = []
        self.results: list[tuple[Rows, Records]] = []  # of the rows that were really evaluated

    def answered_rows(self) -> list[int]:
        return sorted(row for rows in self.answered for row in rows)

    def take_records(self, rows: Rows, records: Records) -> None:
        index = as_index(rows)
        self.costs[index] = records.usable_costs
        if records.constraints is not None:
            self._excess()[index] = records.excess
        self.answered.append(rows)
        self.results.append((rows, records))

    def take_answer(self, row: int, answer: Answer) -> None:
        self.costs[row], excess = answer
        if excess is not None:
            self._excess()[row] = excess
        self.answered.append([row])

    def _excess(self) -> np.ndarray:
        if self.excess is None:
            self.excess = np.zeros(len(self.keys))
        return self.excess
