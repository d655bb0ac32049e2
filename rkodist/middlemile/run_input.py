"""The input of a solve: as the user gives it, and as the run folder keeps it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rkodist.errors import InputError
from rkodist.middlemile import filenames
from rkodist.middlemile.filenames import INPUT, PLAN
from rkodist.middlemile.io import as_network, read_network, read_pinned, read_plan
from rkodist.middlemile.io.arrays import network_fingerprint, pack_network, unpack_network
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.options import Options
from rkodist.search.engines import BUILT_IN
from rkodist.storage.files import Damaged, read_arrays, write_arrays
from rkodist.storage.folder import RunFolder

KIND = "solve"


@dataclass(frozen=True)
class Input:
    network: Network
    start: Plan | None = None
    pinned: Plan | None = None


def store_input(folder: RunFolder, given: Input, options: Options) -> None:
    names, arrays = pack_network(given.network)
    plans = {name: plan for name in ("start", "pinned") if (plan := getattr(given, name)) is not None}
    facts = {"network": given.network.source, "options": options.lasting()}
    folder.create(KIND, network_fingerprint(given.network), facts, filenames.ALL)
    write_arrays(folder.path / INPUT, names, arrays | plans)


def store_query_cap(folder: RunFolder, options: Options) -> None:
    """A cap that is given on resuming holds for later calls too."""
    stored = folder.manifest(KIND)["options"]
    if stored["max_queries"] != options.max_queries:
        folder.amend({"options": stored | {"max_queries": options.max_queries}})


def load_input(folder: RunFolder) -> tuple[Input, dict[str, Any]]:
    """The run's own copy, and its lasting options."""
    manifest = folder.manifest(KIND)
    try:
        names, arrays = read_arrays(folder.path / INPUT)
        network = unpack_network(names, arrays, manifest["network"])
        return Input(network, arrays.get("start"), arrays.get("pinned")), dict(manifest["options"])
    except (Damaged, KeyError, TypeError) as cause:
        raise InputError(
            f"The input stored in {folder.path} is damaged ({cause}). Solve again into a new folder, "
            f"with --start {folder.path / PLAN}."
        ) from None


def check_unchanged(folder: RunFolder, network: Network) -> None:
    """A run that has been moved away from its network goes on with its own copy."""
    if not network.source or not Path(network.source).exists():
        return
    if network_fingerprint(read_network(network.source)) != folder.manifest()["fingerprint"]:
        raise InputError(
            f"The network {network.source} has changed since this run began. Restore it to resume, or solve "
            f"it into a new folder with --start {folder.path / PLAN}."
        )


def check_objects(lasting: dict[str, Any], settings: dict[str, Any]) -> None:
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


def read_input(network: Network | str | os.PathLike[str], start: str | os.PathLike[str] | None) -> Input:
    network = as_network(network)
    if start is None:
        return Input(network)
    pinned = read_pinned(start, network)
    return Input(network, read_plan(start, network), pinned if pinned.any() else None)
