"""Compares two solves."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from rkodist.middlemile.diff.inputs import changed_values, input_differences
from rkodist.middlemile.diff.outcomes import lost_service, luck_margin, station_changes, station_results
from rkodist.middlemile.explain.wording import bps, counted
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.model.verdict import judge_on_own_demand
from rkodist.middlemile.report.files import RunResults, read_run
from rkodist.middlemile.solver.run_input import KIND, load_input
from rkodist.storage.folder import RunFolder

# Runs whose times differ by less than this factor count as equally long.
SIMILAR_TIME = 1.25


def diff(run_a: str | os.PathLike[str], run_b: str | os.PathLike[str]) -> dict[str, Any]:
    """Compare two solves, whose networks and settings may differ. Each plan is scored on its own network.

    Parameters
    ----------
    run_a, run_b
        Folders that `solve` wrote. Gains are those of the second over the first.

    Returns
    -------
    dict
        What ``rkodist diff --json`` prints: ``input``, ``settings``, the figures ``a`` and ``b``, their ``gain``,
        ``stations``, ``lost_service``, ``luck`` and ``notes``.

    Raises
    ------
    InputError
        A folder holds no solve, or no plan yet.
    """
    a = read_run(Path(run_a))
    b = read_run(Path(run_b))
    weights = tuple(a.summary["weights"])
    figures_a = _figures(a, weights)
    figures_b = _figures(b, weights)
    gain = {
        name: np.subtract(figures_b[name], figures_a[name]).tolist()
        for name in ("objective", "coverage", "trucks", "vehicles", "transport_cost", "unserved_volume")
    }
    stations_a = station_results(a)
    stations_b = station_results(b)
    are_proven = a.summary.get("optimal") and b.summary.get("optimal")
    margin = 0.0 if are_proven else luck_margin(stations_a, stations_b, weights)
    inputs = input_differences(_given_network(Path(run_a)), _given_network(Path(run_b)))
    settings = _setting_differences(Path(run_a), Path(run_b), a, b)
    if not are_proven and not inputs and {each["what"] for each in settings} <= {"seed"}:
        margin = max(margin, abs(gain["objective"]))  # nothing else can have made the difference
    luck = {"margin": margin, "could_be_luck": not are_proven and abs(gain["objective"]) <= margin}
    return {
        "input": inputs,
        "settings": settings,
        "a": figures_a,
        "b": figures_b,
        "gain": gain,
        "stations": station_changes(stations_a, stations_b),
        "lost_service": lost_service(a, b),
        "luck": luck,
        "notes": [*([] if are_proven else [_luck_note(gain["objective"], luck)]), *_caveats(a, b)],
    }


def _given_network(run: Path) -> Network:
    """Return a run's network as it was read, before settings such as ``max_waves`` were applied to it."""
    given, _ = load_input(RunFolder(run))
    return given.network


def _figures(run: RunResults, weights: tuple[float, ...]) -> dict[str, Any]:
    """Return a run's figures by its network's own demand, with the objective under these weights."""
    verdict = judge_on_own_demand(run.network, run.plan, tuple(run.summary["weights"]), run.groups)
    return verdict.as_json() | {"objective": float(np.dot(weights, verdict.coverage))}


def _setting_differences(path_a: Path, path_b: Path, a: RunResults, b: RunResults) -> list[dict[str, Any]]:
    """Return the settings that differ between two runs. Their times are included if those differ much."""
    settings = []
    for path, run in (path_a, a), (path_b, b):
        options = RunFolder(path).manifest(KIND)["options"]
        options.pop("evaluator_folder", None)
        start = None if run.start is None else f"a plan of {counted(int(run.start.sum()), 'truck')}"
        pins = None if run.pinned is None else int(run.pinned.sum())
        settings.append(options | {"start": start, "pinned trucks": pins})
    for name, old, new in ("start", a.start, b.start), ("pinned trucks", a.pinned, b.pinned):
        is_same_size = settings[0][name] == settings[1][name]
        if is_same_size and _trucks(a.network, old) != _trucks(b.network, new):
            settings[1][name] = f"{settings[1][name]}, not all the same"
    seconds = [run.summary.get("total_seconds", 0.0) for run in (a, b)]
    if max(seconds) > SIMILAR_TIME * min(seconds):
        for own, searched in zip(settings, seconds, strict=True):
            own["seconds"] = round(searched, 1)
    return changed_values(*settings)


def _trucks(network: Network, plan: Plan | None) -> set[tuple[str, int]]:
    """Return a plan's trucks by their legs' names, which can be compared across networks."""
    return (
        set() if plan is None else {(network.leg_name(leg), slot) for leg, slot in np.argwhere(plan).tolist()}
    )


def _luck_note(gain: float, luck: dict[str, Any]) -> str:
    """Return a note on whether the difference in the objective could be due to the search's randomness."""
    how_to_check = (
        "solve both networks again for longer, with --seed 2 and --seed 3, and compare those runs too"
    )
    if luck["could_be_luck"]:
        return (
            f"The difference in the objective, {bps(gain)}, is too small to tell from the search's own luck, which "
            f"may be about {bps(luck['margin'])} here. To check it, {how_to_check}."
        )
    return (
        f"The difference in the objective, {bps(gain)}, is more than the search's own luck usually gives, which is "
        f"about {bps(luck['margin'])} here. That is a rough estimate. To be sure, {how_to_check}."
    )


def _caveats(a: RunResults, b: RunResults) -> list[str]:
    """Return notes on anything else that makes the two runs hard to compare."""
    notes = []
    if a.summary["weights"] != b.summary["weights"]:
        notes.append("The runs have different weights. Both objectives are given under those of the first.")
    if (a.network.transit_times is None, a.network.service_level) != (
        b.network.transit_times is None,
        b.network.service_level,
    ):
        notes.append("The runs count coverage differently, as their transit times or service levels differ.")
    if "evaluator" in a.summary or "evaluator" in b.summary:
        notes.append(
            "A black box scored a run. The figures here rest on each network's own demand or volumes."
        )
    if b.start is not None and a.start is None:
        notes.append(
            "The second run went on from a plan, so part of its gain may come from the further search. To rule that "
            "out, solve the first network from the same plan with the same settings, and compare with that run."
        )
    for name, run in ("first", a), ("second", b):
        if run.summary.get("running"):
            notes.append(f"The {name} run is still going.")
        if idle := int(run.plan[~run.network.is_on_a_path].sum()):
            notes.append(
                f"The {name} plan has {counted(idle, 'truck')} on legs that no path uses. Their cost counts."
            )
    return notes
