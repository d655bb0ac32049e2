"""The input of a solve, as its run folder keeps it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rkodist.errors import InputError
from rkodist.middlemile import filenames
from rkodist.middlemile.filenames import INPUT, PLAN
from rkodist.middlemile.io import read_network
from rkodist.middlemile.io.arrays import network_fingerprint, pack_network, unpack_network
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.options import Options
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
    facts = {"network": given.network.source, "options": options.stored_settings()}
    folder.create(KIND, network_fingerprint(given.network), facts, filenames.ALL)
    write_arrays(folder.path / INPUT, names, arrays | plans)


def store_query_cap(folder: RunFolder, options: Options) -> None:
    """A cap that is given on resuming holds for later calls too."""
    stored = folder.manifest(KIND)["options"]
    if stored["max_queries"] != options.max_queries:
        folder.amend({"options": stored | {"max_queries": options.max_queries}})


def load_input(folder: RunFolder) -> tuple[Input, dict[str, Any]]:
    """The run's own copy, and its stored settings."""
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


def check_unchanged(folder: RunFolder, network: Network, note: Callable[[str], None]) -> None:
    """A run that has been moved away from its network goes on with its own copy."""
    if not network.source or not Path(network.source).exists():
        return
    current = read_network(network.source)
    if current.nodes.utc_offset is not None and network.nodes.utc_offset is None:
        # Runs that were stored before this column was read have to go on.
        current = replace(current, nodes=replace(current.nodes, utc_offset=None))
        note(
            "This run began with all nodes on one clock, and goes on without utc_offset. To use the time zones, "
            f"solve into a new folder with --start {folder.path / PLAN}."
        )
    if network_fingerprint(current) != folder.manifest()["fingerprint"]:
        raise InputError(
            f"The network {network.source} has changed since this run began. Restore it to resume, or solve "
            f"it into a new folder with --start {folder.path / PLAN}."
        )
