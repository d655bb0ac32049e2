"""What the page of a run shows, as plain data."""

import json
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rkodist.campaign.importance import importance_of
from rkodist.campaign.loading import StoredRun, read_run
from rkodist.campaign.manifest import SEARCH
from rkodist.campaign.outputs import result_of
from rkodist.campaign.report.trial_columns import columns_of
from rkodist.errors import InputError
from rkodist.result import Result
from rkodist.search.evaluation.records import Records
from rkodist.search.ledger import KNOWN
from rkodist.storage.folder import RunFolder
from rkodist.storage.plain import encodable

MOST_VALUES = 2_000_000  # the most values over all trials; with more, the page would be slow to open
VALUES_BESIDE_KEYS = 8
MOST_STEPS = 400  # the most steps in one curve


class _Run(NamedTuple):
    path: Path
    stored: StoredRun
    result: Result
    records: Records  # of the function as it was last


def data_of_page(paths: Sequence[Path], note: Callable[[str], None]) -> dict[str, Any]:
    """Return the data for the first run's page. The others add their curves and settings."""
    notices: list[str] = []
    runs = [_read(path, notices.append) for path in paths]
    first = runs[0]
    problem = first.stored.problem
    result = first.result
    if any(run.stored.problem.n_objectives != problem.n_objectives for run in runs):
        raise InputError("These runs differ in their number of objectives. Report on each by itself.")
    for text in notices:
        note(text)
    count = problem.n_objectives
    names = _names(paths)
    cost_name = "score" if problem.sign < 0 else "cost"
    trials = result.trials.take(_shown_rows(first, notices))
    return {
        "name": names[0],
        "costName": cost_name,
        "costNames": [f"{cost_name}[{each}]" for each in range(count)] if count > 1 else [cost_name],
        "isNoisy": problem.is_noisy,
        "notices": notices,
        "facts": _facts(first),
        "best": columns_of(result.elites.slice(0, 1), cost_name) if result.solution is not None else None,
        "front": columns_of(result.front, cost_name)
        if problem.n_objectives > 1 and result.feasible
        else None,
        "trials": columns_of(trials, cost_name),
        "curves": [{"name": name, "steps": _curves(run)} for name, run in zip(names, runs, strict=True)],
        "importance": [_importance(first, objective) for objective in range(problem.n_objectives)],
        "failures": _failures(first.records),
        "settings": _differing_settings(runs),
    }


def _read(path: Path, note: Callable[[str], None]) -> _Run:
    stored = read_run(path, note)
    result = result_of(stored.ledger, stored.problem, stored.ledger.totals.seconds, stored.stop_reason)
    return _Run(path, stored, result, stored.valid_records())


def _names(paths: Sequence[Path]) -> list[str]:
    """Return the names of the folders, or their paths where two have the same name."""
    names = [path.resolve().name for path in paths]
    return list(map(encodable, names if len(set(names)) == len(names) else map(str, paths)))


def _facts(run: _Run) -> dict[str, Any]:
    result = run.result
    errors = result.constraint_errors
    return {
        "kind": run.stored.kind,
        "evaluations": result.evaluations,
        "seconds": result.seconds,
        "stopReason": result.stop_reason,
        "isFeasible": result.feasible,
        "standardErrors": _finite(np.atleast_1d(result.standard_error)),
        "constraintErrors": _finite(list(errors.values()) if isinstance(errors, dict) else errors),
    }


def _shown_rows(run: _Run, notices: list[str]) -> np.ndarray:
    """Return the rows of the trials that the page holds, and add a notice for those that it lacks."""
    count = len(run.result.trials)
    most = max(1, MOST_VALUES // (run.stored.problem.n_keys + VALUES_BESIDE_KEYS))
    if _lacks_log(run):
        notices.append(
            "The folder holds only the best of the run's evaluations, as one of version 0.2 or older does."
        )
    if omitted := run.result.omitted_trials:
        notices.append(
            f"The run did not keep {omitted:,} of its evaluations, most of all quick ones that gained nothing."
        )
    if count > most:
        notices.append(
            f"This page and its CSV hold {most:,} of the {count:,} trials, at even steps. "
            "rkodist.load gives them all."
        )
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def _lacks_log(run: _Run) -> bool:
    return (
        len(run.result.trials) + run.result.omitted_trials < run.result.evaluations
        and KNOWN in run.records.engines[:1]
    )


def _costs(run: _Run) -> np.ndarray:
    """Return a column for each objective, as it is minimized."""
    if run.records.objectives is not None:
        return run.records.objectives
    return np.tile(run.records.costs[:, None], run.stored.problem.n_objectives)


def _curves(run: _Run) -> list[list[tuple[int, float]]]:
    """Return for each objective the best feasible value so far, as pairs of a count of evaluations and that value."""
    records = run.records
    sign = run.stored.problem.sign
    rows = np.flatnonzero(records.violations() == 0)
    if not len(rows):
        return [[] for _ in range(run.stored.problem.n_objectives)]
    if _lacks_log(run):
        history = [(step.evaluations, step.cost) for step in run.result.history if math.isfinite(step.cost)]
        return [history[:: len(history) // MOST_STEPS + 1] + history[-1:]] * run.stored.problem.n_objectives
    # The trials of a `Search` are told in any order, so their numbers do not count the evaluations.
    counts = np.maximum(rows + 1, 0 if run.stored.kind == SEARCH else np.array(records.numbers)[rows] + 1)
    curves = []
    for costs in _costs(run)[rows].T:
        lowest = np.minimum.accumulate(costs)
        gains = np.flatnonzero(np.append(True, lowest[1:] < lowest[:-1]))
        gains = gains[np.linspace(0, len(gains) - 1, min(len(gains), MOST_STEPS)).round().astype(int)]
        steps = list(zip(counts[gains].tolist(), (sign * lowest[gains]).tolist(), strict=True))
        curves.append([*steps, (max(steps[-1][0], len(records), run.result.evaluations), steps[-1][1])])
    return curves


def _importance(run: _Run, objective: int) -> dict[str, Any]:
    try:
        shares, doubt = importance_of(run.records.keys, _costs(run)[:, objective], run.stored.problem.space)
    except InputError as error:
        return {"shares": [], "doubt": str(error)}
    return {"shares": sorted(shares.items(), key=lambda item: -item[1]), "doubt": doubt}


def _failures(records: Records) -> list[dict[str, Any]]:
    """Return the failures by cause. Errors have the same cause if their first lines differ at most in decimals."""
    counts: Counter[str] = Counter()
    examples: dict[str, tuple[int, str]] = {}
    is_finite = (records.usable_costs < math.inf).tolist()
    for number, error, has_cost in zip(records.numbers, records.errors, is_finite, strict=True):
        if text := error or ("" if has_cost else "The cost is not a finite number."):
            cause = re.sub(r"-?\d*\.\d+(e[-+]?\d+)?|\b(?<!code )\d+\b", "#", text.partition("\n")[0])
            counts[cause] += 1
            examples.setdefault(cause, (number, text))
    return [
        {"count": count, "number": examples[cause][0], "cause": cause, "text": examples[cause][1]}
        for cause, count in counts.most_common()
    ]


def _differing_settings(runs: Sequence[_Run]) -> list[list[str]]:
    """Return a row for each setting in which the runs differ: its name, and its value in each."""
    settings = list(map(_settings, runs))
    names = dict.fromkeys(name for each in settings for name in each)
    rows = [[name, *(each.get(name, "-") for each in settings)] for name in names]
    return [row for row in rows if len(set(row[1:])) > 1]


def _settings(run: _Run) -> dict[str, str]:
    problem = run.stored.problem
    stored = run.stored.stored
    chosen = RunFolder(run.path).manifest().get("settings", {})
    return {
        "Kind of run": run.stored.kind,
        "Direction": "maximize" if problem.sign < 0 else "minimize",
        "Noisy": "yes" if problem.is_noisy else "no",
        "Seed": str(run.stored.ledger.seed),
        "Evaluations": f"{run.result.evaluations:,}",
        **{
            name.capitalize(): json.dumps(chosen.get(name, "default"))
            for name in ("engines", "islands", "migration")
        },
        "Keys": str(problem.n_keys),
        **{f"Variable {name}": variable["signature"] for name, variable in stored.description.items()},
    }


def _finite(values: Any) -> list[float | None]:
    return [float(value) if math.isfinite(value) else None for value in values]
