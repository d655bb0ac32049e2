"""Check the arguments of `solve` and `resume`, and read the files that they name."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from rkodist.errors import InputError
from rkodist.middlemile.io import as_network
from rkodist.middlemile.io.networks import Location
from rkodist.middlemile.io.options import pop_read_options
from rkodist.middlemile.io.tables.plans import load_old_plan
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.promises import idle_level_warning
from rkodist.middlemile.solver.config import read_config
from rkodist.middlemile.solver.options import ON_RESUME, Options, options_from
from rkodist.middlemile.solver.run_input import Input, check_unchanged, load_input
from rkodist.search.engines import BUILT_IN
from rkodist.storage.folder import RunFolder


class Arguments(NamedTuple):
    """The checked input, options and run folder of a new or resumed solve."""

    given: Input
    options: Options
    folder: RunFolder | None
    resuming: bool
    notes: tuple[str, ...] = ()  # for the summary


def solve_arguments(
    network: Network | Location, settings: dict[str, Any], note: Callable[[str], None]
) -> Arguments:
    """Check the settings of a new solve, and read its input. Settings given directly override the config file."""
    settings = _given(settings)
    if "config" in settings:
        settings = read_config(settings.pop("config")) | settings
    out, force, start, transit_times = (
        settings.pop(name, None) for name in ("out", "force", "start", "transit_times")
    )
    reading = pop_read_options(settings)
    options = options_from(settings)
    for flag, value in ("--max-changes", options.max_changes), ("--min-gain", options.min_gain):
        if value is not None and start is None:
            raise InputError(f"{flag} is about changes to a starting plan. Give one with --start.")
    given = _read_input(as_network(network, transit_times, reading), start)
    if options.evaluator is not None and options.service_level is None:
        _refuse_transit_times(given.network)
    for line in (*given.network.account.lines(), *given.network.warnings):
        note(line)
    if warning := idle_level_warning(given.network, options.service_level):
        given = replace(given, network=replace(given.network, warnings=(*given.network.warnings, warning)))
        note(warning)
    folder = None if out is None else RunFolder(out)
    if folder:
        folder.check_free(force)
    return Arguments(given, options, folder, resuming=False)


def resume_arguments(path: Location, settings: dict[str, Any]) -> Arguments:
    """Load a stored run, and apply the settings that may change on resuming."""
    settings = _given(settings)
    if fixed := sorted(settings.keys() - ON_RESUME):
        raise InputError(f"A resumed run cannot take {fixed[0]!r}. It takes {', '.join(ON_RESUME)}.")
    folder = RunFolder(path)
    given, stored = load_input(folder)
    _check_objects(stored, settings)
    notes: list[str] = []
    check_unchanged(folder, given.network, notes.append)
    return Arguments(given, options_from(stored | settings), folder, True, tuple(notes))


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


def _check_objects(stored: dict[str, Any], settings: dict[str, Any]) -> None:
    """Refuse to resume without the run's Python objects, which are not stored, or with an evaluator it never had."""
    if stored["evaluator"] == "" and "evaluator" not in settings:
        raise InputError(
            "This run's evaluator was a Python object, which is not stored. Give it again as evaluator."
        )
    if stored["evaluator"] is None and "evaluator" in settings:
        raise InputError(
            "This run has no evaluator, and its scores would not compare. Solve anew, with --start."
        )
    own = [name for name in stored["engines"] if name not in BUILT_IN]
    if own and "engines" not in settings:
        raise InputError(
            f"This run's engine {own[0]!r} was a Python object, which is not stored. "
            "Resume it from Python, and give its engines again as engines."
        )


def _refuse_transit_times(network: Network) -> None:
    """Refuse transit times, since a black box's answers about promises do not add up to an expectation."""
    if network.transit_times is not None:
        remedy = (
            "leave out --transit-times"
            if network.transit_times_source
            else "take that table out of the network"
        )
        raise InputError(
            "--evaluator cannot be used with transit_times alone: a black box scores one promise for each path, so "
            f"its expected coverage is not known. Give a --service-level such as 0.9, or {remedy}."
        )


def _read_input(network: Network, start: Location | None) -> Input:
    if start is None:
        return Input(network)
    (network, trucks, pinned), added = load_old_plan(start, network, pins=True)
    return Input(network, trucks, pinned if pinned.any() else None, added)
