"""The means of a noisy function's replications, for results and for known points."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from rkodist.search.evaluation.records import ABSENT, Records
from rkodist.search.evaluation.seen import Solutions


def rows_by_solution(records: Records, solutions: Solutions) -> list[list[int]]:
    """Group the row indices by the solution that their keys decode to."""
    groups = defaultdict(list)
    for row, digest in enumerate(solutions.digests(records.keys)):
        groups[digest].append(row)
    return list(groups.values())


def replicated_means(records: Records, solutions: Solutions) -> Records:
    """Return the means of each solution. A single evaluation may be lucky, and is left out if others have more."""
    groups = rows_by_solution(records, solutions)
    return mean_records(records, [rows for rows in groups if len(rows) > 1] or groups)


def mean_records(records: Records, groups: list[list[int]]) -> Records:
    """Return the first row of each group, with the means of its rows."""

    def means_of(values: np.ndarray) -> np.ndarray:
        return np.array([values[rows].mean(axis=0) for rows in groups])

    means = replace(records.take([rows[0] for rows in groups]), costs=means_of(records.costs))
    means.metrics = [_mean_metrics([records.metrics[row] for row in rows]) for rows in groups]
    if records.constraints is not None:
        means.constraints = means_of(np.where(records.constraints == ABSENT, 0.0, records.constraints))
    if records.objectives is not None:
        means.objectives = means_of(records.objectives)
    return means


def _mean_metrics(rows: list[dict[str, Any] | None]) -> dict[str, Any] | None:
    """Return the mean of each metric that is a number, and the first value of any other."""
    values = defaultdict(list)
    for name, value in (item for row in rows if row for item in row.items()):
        values[name].append(value)
    return {
        name: float(np.mean(each)) if all(isinstance(value, int | float) for value in each) else each[0]
        for name, each in values.items()
    } or None
