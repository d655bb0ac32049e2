"""`solve` and `resume`."""

import os
import time
from typing import Any

from rkodist.errors import InputError
from rkodist.middlemile.network import Network
from rkodist.middlemile.tables import read_network, read_pinned, read_plan
from rkodist.search.store.folder import RunFolder
from rkodist.solving.conducting import conduct
from rkodist.solving.config import read_config
from rkodist.solving.listening import Listener
from rkodist.solving.options import ON_RESUME, options_from
from rkodist.solving.solution import Solution
from rkodist.solving.storing import Input, check_unchanged, load_input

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

    It takes ``epochs``, ``target``, ``stall_limit``, ``workers`` and ``address``, a new
    ``max_queries`` for the whole run, and an ``evaluator`` that was given as an object. All else is the run's own.
    """
    return resume_run(run, {"time_limit": time_limit, **options}, Listener(), time.monotonic())


def start_run(
    network: Network | Location, settings: dict[str, Any], listener: Listener, began: float
) -> Solution:
    settings = {name: value for name, value in settings.items() if value is not None}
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
    settings = {name: value for name, value in settings.items() if value is not None}
    for name in settings.keys() - ON_RESUME:
        raise InputError(f"A resumed run cannot take {name!r}. It takes {', '.join(ON_RESUME)}.")
    folder = RunFolder(path)
    given, lasting = load_input(folder)
    if lasting["evaluator"] == "" and "evaluator" not in settings:
        raise InputError(
            "This run's evaluator was a Python object, which is not stored. Give it again as evaluator."
        )
    if lasting["evaluator"] is None and "evaluator" in settings:
        raise InputError(
            "This run has no evaluator, and its scores would not compare. Solve anew, with --start."
        )
    check_unchanged(folder, given.network)
    return conduct(given, options_from(lasting | settings), folder, listener, began, resuming=True)


def _read_input(network: Network | Location, start: Location | None) -> Input:
    network = network if isinstance(network, Network) else read_network(network)
    if start is None:
        return Input(network)
    pinned = read_pinned(start, network)
    return Input(network, read_plan(start, network), pinned if pinned.any() else None)
