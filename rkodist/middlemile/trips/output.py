"""Writes the table of transit times, and refuses to overwrite any other kind of file."""

import os
from pathlib import Path

from rkodist.errors import InputError
from rkodist.middlemile.io import csv_text, limits
from rkodist.middlemile.io.schema import NETWORK_TABLES, TRANSIT_TIMES, key
from rkodist.middlemile.model.clock import SLOT_MINUTES
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.transit_times import TransitTimes
from rkodist.storage.files import write_atomically

_HEADER = csv_text(TRANSIT_TIMES.columns, [])


def check_destination(out: Path, network: Network, log: Path | None) -> None:
    """Raise `InputError` if the table cannot be written to `out`, or would displace another file or table."""
    try:
        fault = _fault(out, Path(network.source), log)
    except OSError as error:
        fault = f"it cannot be opened ({error.strerror})"
    if fault:
        raise InputError(f"The table cannot be written to {out}: {fault}. Give another file as --out.")


def _fault(out: Path, network: Path, log: Path | None) -> str | None:
    """Return the reason why the table must not be written to `out`, or None."""
    if out.is_dir():
        return "that is a folder"
    if out.suffix.lower() != ".csv":
        return "it is CSV, so its name has to end in .csv"
    if not out.parent.is_dir():
        return f"the folder {out.parent} does not exist"
    if not os.access(out.parent, os.W_OK):
        return f"the folder {out.parent} is read-only"
    if out.exists():
        if log and log.exists() and out.samefile(log):
            return "that is the trip log"
        if not out.is_file() or not _is_replaceable(out):
            return "that file holds something other than a table written by this command"
    elif out.parent.resolve() == network.resolve():
        name = key(out.stem)
        if name != key(TRANSIT_TIMES.name) and name in {key(table.name) for table in NETWORK_TABLES}:
            return f"the network would take it for its table {out.stem}"
        if name == key(TRANSIT_TIMES.name) and any(key(file.stem) == name for file in network.iterdir()):
            return "the network already has that table in another file"
    return None


def _is_replaceable(path: Path) -> bool:
    """Return whether a file is empty, or begins with the header that this module writes."""
    with path.open("rb") as file:
        return file.read(len(_HEADER)) in (b"", _HEADER.encode())


def write_transit_times(out: Path, network: Network, times: TransitTimes) -> None:
    """Write the transit times as CSV. A table that is too large to be read back is refused."""
    ends = [csv_text(network.end_names(leg), [])[:-1] for leg in range(network.n_legs)]
    rows = zip(times.leg_of_bar.tolist(), times.slots.tolist(), times.chance.tolist(), strict=True)
    lines = (f"{ends[leg]},{slots * SLOT_MINUTES},{chance:g}\n" for leg, slots, chance in rows)
    content = (_HEADER + "".join(lines)).encode()
    if (
        len(content) > limits.FILE_BYTES
        or len(times.slots) > limits.ROWS[TRANSIT_TIMES.name]
        or (times.longest - times.shortest).sum() > limits.SPREAD_SLOTS
    ):
        raise InputError(
            f"The table would have {len(times.slots):,} rows in {len(content) // limits.MB} MB, which is too "
            "large to be read back. Split the network into parts."
        )
    # Through a link, the file that it points to is the one to replace.
    write_atomically(out.resolve(), content)
