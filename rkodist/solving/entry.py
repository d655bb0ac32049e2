"""`solve` and `resume`."""

import os
import time
from typing import Any

from rkodist.errors import InputError
from rkodist.middlemile.io import as_network, read_pinned, read_plan
from rkodist.middlemile.model.network import Network
from rkodist.search.engines import BUILT_IN
from rkodist.solving.conducting import conduct
from rkodist.solving.config import read_config
from rkodist.solving.listening import Listener
from rkodist.solving.options import ON_RESUME, options_from
from rkodist.solving.solution import Solution
from rkodist.solving.storing import Input, check_unchanged, load_input
from rkodist.storage.folder import RunFolder

Location = str | os.PathLike[str]


def solve(network: Network | Location, time_limit: float | str | None = None, **options: Any) -> Solution:
    """Find a feasible plan with a high objective.

    Parameters
    ----------
    network
        From `read_network`, or its path.
    time_limit
        Seconds, or text such as ``"10m"``. The default is 60 s, and none when `epochs` is given.
    **options
        Those of ``rkodist solve``, with underscores: ``out``, ``force``, ``method``, ``epochs``,
        ``target``, ``stall_limit``, ``seed``, ``workers``, ``islands``, ``engines``, ``address``,
        ``weights``, ``max_waves``, ``start`` (a plan's path), ``max_changes``, ``serve_all``,
        ``evaluator``, ``max_queries`` and ``config``, and also ``migration`` and ``pool``.

    Returns
    -------
    Solution
        The best plan, and its figures.

    Raises
    ------
    InputError
        An option or a file cannot be used.
    RunError
        The run failed. With ``out``, the best plan until then is on disk.
    """
    return start_run(network, {"time_limit": time_limit, **options}, Listener(), time.monotonic())


def resume(run: Location, time_limit: float | str | None = None, **options: Any) -> Solution:
    """Go on with the run in a folder, for a further budget.

    Parameters
    ----------
    run
        The folder that `solve` wrote as ``out``.
    time_limit
        Further time, written as for `solve` and with the same default.
    **options
        ``epochs``, ``target``, ``stall_limit``, ``workers`` and ``address``, and a new ``max_queries``
        for the whole run. An ``evaluator`` or ``engines`` of your own that were given as objects have
        to be given again. All else is the run's own.

    Returns
    -------
    Solution
        The best plan of the whole run.

    Raises
    ------
    InputError
        The folder holds no solve, its network has changed, or an option cannot be used.
    RunError
        The run failed. The best plan until then is on disk.
    """
    return resume_run(run, {"time_limit": time_limit, **options}, Listener(), time.monotonic())


def start_run(
    network: Network | Location, settings: dict[str, Any], listener: Listener, began: float
) -> Solution:
    settings = _given(settings)
    if "config" in settings:
        settings = read_config(settings.pop("config")) | settings
    out, force, start = (settings.pop(name, None) for name in ("out", "force", "start"))
    options = options_from(settings)
    if options.max_changes is not None and start is None:
        raise InputError("--max-changes counts changes to a starting plan. Give one with --start.")
    given = _read_input(network, start)
    for warning in given.network.warnings:
        listener.note(warning)
    folder = None if out is None else RunFolder(out)
    if folder:
        folder.check_free(force)
    return conduct(given, options, folder, listener, began, resuming=False)


def resume_run(path: Location, settings: dict[str, Any], listener: Listener, began: float) -> Solution:
    settings = _given(settings)
    if fixed := sorted(settings.keys() - ON_RESUME):
        raise InputError(f"A resumed run cannot take {fixed[0]!r}. It takes {', '.join(ON_RESUME)}.")
    folder = RunFolder(path)
    given, lasting = load_input(folder)
    _check_objects(lasting, settings)
    check_unchanged(folder, given.network)
    return conduct(given, options_from(lasting | settings), folder, listener, began, resuming=True)


def _given(settings: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in settings.items() if value is not None}


def _check_objects(lasting: dict[str, Any], settings: dict[str, Any]) -> None:
    """A run stores no Python objects, so it has to be given them again."""
    if lasting["evaluator"] == "" and "evaluator" not in settings:
        raise InputError(
            "This run's evaluator was a Python object, which is not stored. Give it again as evaluator."
        )
    if lasting["evaluator"] is None and "evaluator" in settings:
        raise InputError(
            "This run has no evaluator, and its scores would not compare. Solve anew, with --start."
        )
    own = [name for name in lasting["engines"] if name not in BUILT_IN]
    if own and "engines" not in settings:
        raise InputError(
            f"This run's engine {own[0]!r} was a Python object, which is not stored. "
            "Resume it from Python, and give its engines again as engines."
        )


def _read_input(network: Network | Location, start: Location | None) -> Input:
    network = as_network(network)
    if start is None:
        return Input(network)
    pinned = read_pinned(start, network)
    return Input(network, read_plan(start, network), pinned if pinned.any() else None)
