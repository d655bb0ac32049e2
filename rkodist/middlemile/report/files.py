"""Write a run's report, workbook and promises, at its end or later from its folder."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from rkodist.errors import InputError
from rkodist.middlemile.comparison import Comparison
from rkodist.middlemile.comparison.carry_over import carried_over
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.filenames import PLAN, PROMISES, REPORT, WORKBOOK
from rkodist.middlemile.io import as_network, read_plan
from rkodist.middlemile.io.writing import promises_csv
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS
from rkodist.middlemile.model.groups import DemandGroups, demand_groups
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.model.promises import idle_level_warning
from rkodist.middlemile.model.verdict import judge_on_own_demand
from rkodist.middlemile.report.findings import findings_of
from rkodist.middlemile.report.notes import OTHER_TIMES
from rkodist.middlemile.report.page import page
from rkodist.middlemile.report.workbook import workbook
from rkodist.middlemile.solver.run_input import KIND, load_input
from rkodist.storage.files import write_atomically
from rkodist.storage.folder import HISTORY, RunFolder
from rkodist.storage.history import Step

# The keys of a summary that no longer hold when the run is judged by other transit times.
BY_OWN_TIMES = "late_coverage", "optimal", "bound", "changes_would_buy", "evaluator", "warnings", "input"


class RunResults(NamedTuple):
    """A run as read from its folder. The fields are the arguments of `write_report`, after the folder."""

    network: Network
    plan: Plan
    start: Plan | None
    summary: dict[str, Any]
    history: list[Step]
    pinned: Plan | None
    groups: DemandGroups


def write_report(
    folder: Path,
    network: Network,
    plan: Plan,
    start: Plan | None,
    summary: dict[str, Any],
    history: Sequence[Step],
    pinned: Plan | None = None,
    groups: DemandGroups | None = None,
    comparison: Comparison | None = None,
) -> None:
    """Write the promises, the page and the workbook into a folder.

    The network's own `groups` and the `comparison` with the start are slow to make, so pass any that are already
    built.
    """
    weights = tuple(summary.get("weights", DEFAULT_WEIGHTS))
    findings = findings_of(Study(network, plan, weights, pinned, groups), start, summary, comparison)
    write_atomically(folder / PROMISES, promises_csv(network, findings.promises).encode())
    write_atomically(folder / REPORT, page(findings, summary, history).encode())
    write_atomically(folder / WORKBOOK, workbook(findings, summary))


def read_run(path: Path, transit_times: Path | None = None) -> RunResults:
    """Return what a run last saved, judged by its own transit times or by those in the given file.

    It takes no lock, so the run may still be going.
    """
    folder = RunFolder(path)
    folder.manifest(KIND)
    if not (path / PLAN).is_file():
        raise InputError(f"{path} has no {PLAN} yet. Wait for the run to save one, or resume it.")
    given, options = load_input(folder)
    network = given.network.with_max_waves(options["max_waves"]).with_service_level(
        options.get("service_level")
    )
    weights = tuple(options["weights"])
    plan = read_plan(path / PLAN, network)
    summary = folder.status() | {"weights": list(weights)}
    groups = demand_groups(network)
    start = given.start
    if start is not None and given.added is not None:
        start = carried_over(network, groups, weights, start, given.added, plan)
    if transit_times is not None:
        stale = idle_level_warning(network, options.get("service_level"))
        network = replace(network, warnings=tuple(each for each in network.warnings if each != stale))
        network = as_network(network, transit_times)
        summary = {key: value for key, value in summary.items() if key not in BY_OWN_TIMES}
        summary[OTHER_TIMES] = transit_times.name
        if start is not None:
            summary["start"] = judge_on_own_demand(network, start, weights, groups).as_json()
    if options["evaluator"] is None or transit_times is not None:
        # The summary can be one save behind the plan, or the plan may have been edited.
        verdict = judge_on_own_demand(network, plan, weights, groups)
        summary |= verdict.as_json() | {"warnings": list(verdict.warnings)}
    else:
        summary.setdefault("evaluator", {})
    return RunResults(network, plan, start, summary, _history(path), given.pinned, groups)


def _history(path: Path) -> list[Step]:
    try:
        file = pq.ParquetFile(pa.BufferReader((path / HISTORY).read_bytes()))
        columns = file.read(use_threads=False).to_pydict()
        return list(map(Step, *(columns[name] for name in Step._fields)))
    except (OSError, KeyError, pa.ArrowException):
        return []  # the rest of the report is still worth having
