"""The input of a solve, as its run folder keeps it."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rkodist.errors import InputError
from rkodist.middlemile import filenames
from rkodist.middlemile.filenames import INPUT, PLAN
from rkodist.middlemile.io import as_network
from rkodist.middlemile.io.arrays import network_fingerprint, pack_network, unpack_network
from rkodist.middlemile.io.networks import read_as_before
from rkodist.middlemile.io.schema import TRANSIT_TIMES
from rkodist.middlemile.io.sources import has_rows
from rkodist.middlemile.model.account import Account, OwnColumns
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.plan import Plan
from rkodist.middlemile.solver.options import Options
from rkodist.storage.files import Damaged, read_arrays, write_arrays
from rkodist.storage.folder import RunFolder

KIND = "solve"


@dataclass(frozen=True)
class Input:
    """The network of a solve, and its starting plan and pinned trucks if it has any."""

    network: Network
    start: Plan | None = None
    pinned: Plan | None = None
    added: np.ndarray | None = None  # by leg: it is new since the start was made


def store_input(folder: RunFolder, given: Input, options: Options) -> None:
    """Create the run folder, with its own copy of the input and the settings."""
    names, arrays = pack_network(given.network)
    plans = {
        name: plan for name in ("start", "pinned", "added") if (plan := getattr(given, name)) is not None
    }
    if own := given.network.own_columns:
        arrays["own_columns"] = np.frombuffer(json.dumps(vars(own)).encode(), np.uint8)
    facts = {
        "network": given.network.source,
        "transit_times": given.network.transit_times_source,
        "warnings": given.network.warnings,
        "input": given.network.account.as_json(),
        "read_options": asdict(given.network.account.options),
        "options": options.stored_settings(),
    }
    folder.create(KIND, network_fingerprint(given.network), facts, filenames.ALL)
    write_arrays(folder.path / INPUT, names, arrays | plans)


def store_settings(folder: RunFolder, options: Options) -> None:
    """Keep the settings that were given on resuming, so that they hold for later calls too."""
    stored = folder.manifest(KIND)["options"]
    given = options.stored_settings()
    names = {"max_queries", "islands", "engines", *given["engines"]} & given.keys()
    if changed := {name: given[name] for name in names if stored.get(name) != given[name]}:
        folder.amend({"options": stored | changed})


def load_input(folder: RunFolder) -> tuple[Input, dict[str, Any]]:
    """Return the run's own copy of its input, and its stored settings."""
    manifest = folder.manifest(KIND)
    try:
        names, arrays = read_arrays(folder.path / INPUT)
        own = arrays.get("own_columns")
        network = replace(
            unpack_network(names, arrays, manifest["network"]),
            transit_times_source=manifest.get("transit_times", ""),
            warnings=tuple(manifest.get("warnings", ())),
            account=Account.from_json(manifest.get("input", {}), manifest.get("read_options", {})),
            own_columns=None if own is None else OwnColumns(**json.loads(own.tobytes())),
        )
        return Input(network, arrays.get("start"), arrays.get("pinned"), arrays.get("added")), dict(
            manifest["options"]
        )
    except (Damaged, KeyError, TypeError, ValueError) as cause:
        remedy = f"Solve again into a new folder, with --start {folder.path / PLAN}."
        if not (folder.path / PLAN).exists():
            remedy = "The run had written no plan yet. Give the same solve command again."
        raise InputError(
            f"The input stored in {folder.path} is missing or damaged ({cause}). {remedy}"
        ) from None


def check_unchanged(folder: RunFolder, stored: Network, note: Callable[[str], None]) -> None:
    """Raise `InputError` if the network or its transit times have changed since the run began.

    If the files have been moved away, the run goes on with its own copy. Inputs that it began without are ignored,
    with a note.
    """
    anew = f"solve into a new folder with --start {folder.path / PLAN}"
    try:
        _compare(folder, stored, note, anew)
    except InputError:
        if "input" in folder.manifest() or _was_edited(Path(stored.source), folder.path / INPUT):
            raise
        note(
            f"This version reads {stored.source} differently from the one that began this run, which goes on with "
            f"its own copy. See rkodist check, and to use the new reading, {anew}."
        )


def _was_edited(source: Path, copy: Path) -> bool:
    """Return whether any file of the network is newer than the run's copy."""
    files = [source, *(source.iterdir() if source.is_dir() else ())]
    return any(file.stat().st_mtime > copy.stat().st_mtime for file in files if file.is_file())


def _compare(folder: RunFolder, stored: Network, note: Callable[[str], None], anew: str) -> None:
    """Check the network and then its transit times against the run's fingerprint."""
    current, added = _present_network(stored)
    if added:
        note(f"This run began without {' and '.join(added)}, and goes on that way. To change that, {anew}.")
    _check_same(
        folder, replace(current, transit_times=stored.transit_times), f"The network {stored.source}", anew
    )
    file = stored.transit_times_source
    if stored.transit_times is None and not file:
        return
    if file and Path(file).is_file():
        current = as_network(current, file)
    elif file or current.transit_times is None:
        note(
            f"The transit times are no longer in {file or stored.source}. This run goes on with its own copy."
        )
        return
    _check_same(folder, current, f"The table of transit times in {file or stored.source}", anew)


def _present_network(stored: Network) -> tuple[Network, list[str]]:
    """Return the network as its tables are now, less the inputs that the run began without, and their names."""
    source = Path(stored.source)
    if not stored.source or not source.exists():
        return stored, []
    uses_own_times = stored.transit_times is not None and not stored.transit_times_source
    current, added = read_as_before(source, stored, uses_own_times)
    is_certain = stored.transit_times is None and not stored.transit_times_source
    if is_certain and has_rows(source, TRANSIT_TIMES, stored.account.options):
        added.insert(0, TRANSIT_TIMES.name)
    return current, added


def _check_same(folder: RunFolder, network: Network, subject: str, remedy: str) -> None:
    if network_fingerprint(network) != folder.manifest()["fingerprint"]:
        raise InputError(f"{subject} has changed since this run began. Restore it to resume, or {remedy}.")
