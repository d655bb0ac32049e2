"""The front of a run with several objectives, as its result gives it."""

import math
from typing import NamedTuple

import numpy as np

from rkodist.campaign.means import mean_records, rows_by_solution
from rkodist.search.evaluation.directions import CAUTION
from rkodist.search.evaluation.fronts import nondominated_rows, thinned_rows
from rkodist.search.evaluation.records import ABSENT, Records, excess_of
from rkodist.search.evaluation.replications import mostly_fails
from rkodist.search.evaluation.seen import Solutions

FEWEST_REPLICATIONS = 4  # a noisy solution with fewer is on the front mostly by luck


class Front(NamedTuple):
    """The feasible solutions that no other beats in every objective, or else the one of the least violation.

    The balanced point comes first, and each further row is the farthest from those before it. `errors` are the
    standard errors of the balanced point's objectives, followed by those of its constraints.
    """

    records: Records
    errors: np.ndarray


def front_of(records: Records, solutions: Solutions, is_noisy: bool) -> Front | None:
    """Return the front of these evaluations, or None if none of them has finite objectives."""
    if records.objectives is None:
        return None
    n_objectives = records.objectives.shape[1]
    rows = np.flatnonzero(np.isfinite(records.objectives).all(axis=1) & (records.violations() < math.inf))
    if not len(rows):
        return None
    errors = np.zeros((len(records), n_objectives + len(records.names)))
    if is_noisy:
        records, errors = _well_known_means(records, set(rows.tolist()), solutions)
        rows = np.arange(len(records))
    assert records.objectives is not None
    violations = records.violations()[rows]
    feasible = rows[violations == 0]
    if is_noisy and records.constraints is not None:
        is_safe = excess_of(records.constraints + CAUTION * errors[:, n_objectives:]) == 0
        feasible = rows[is_safe] if is_safe.any() else feasible
    chosen = rows[[violations.argmin()]]
    if len(feasible):
        chosen = feasible[nondominated_rows(records.objectives[feasible])]
        chosen = chosen[thinned_rows(records.objectives[chosen])[0]]
    return Front(records.take(chosen), errors[chosen[0]])


def _well_known_means(records: Records, finite: set[int], solutions: Solutions) -> tuple[Records, np.ndarray]:
    """Return the means of the solutions that have been replicated enough, and their standard errors.

    Only the `finite` rows count. A solution that mostly fails is left out, unless all do.
    """
    tried = rows_by_solution(records, solutions)
    sound = [[row for row in rows if row in finite] for rows in tried]
    pairs = zip(sound, tried, strict=True)
    groups = [own for own, rows in pairs if own and not mostly_fails(len(own), len(rows) - len(own))]
    groups = groups or list(filter(None, sound))
    fewest = min(FEWEST_REPLICATIONS, max(map(len, groups)))
    groups = [rows for rows in groups if len(rows) >= fewest]
    assert records.objectives is not None
    values = records.objectives
    if records.constraints is not None:
        values = np.hstack([values, np.where(records.constraints == ABSENT, 0.0, records.constraints)])
    errors = np.full((len(groups), values.shape[1]), math.inf)
    if fewest > 1:
        errors = np.array([values[rows].std(axis=0, ddof=1) / math.sqrt(len(rows)) for rows in groups])
    return mean_records(records, groups), errors
