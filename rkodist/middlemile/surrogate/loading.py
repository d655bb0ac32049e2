"""Finds and imports a user's evaluator, in this process and in those of the pool."""

import importlib
import importlib.util
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rkodist.errors import InputError
from rkodist_cluster.processes.serialization import unpack_files

LARGEST_SHIPMENT = 5_000_000  # bytes


@dataclass(frozen=True)
class Locator:
    """Where to import an evaluator from, given as ``FILE.py:NAME`` or ``MODULE:NAME``.

    `sources` holds copies of its files, for hosts that lack the folder.
    """

    source: str
    name: str
    folder: str
    sources: dict[str, bytes] = field(default_factory=dict, repr=False)

    def __str__(self) -> str:
        return f"{self.source}:{self.name}"

    def load(self) -> Any:
        """Import and return the evaluator."""
        folder = Path(self.folder)
        if self.sources and not (folder / _file_of(self.source)).exists():
            folder = unpack_files(self.sources)
        sys.path.insert(0, str(folder))
        if self.source.endswith(".py"):
            stem = Path(self.source).stem
            spec = importlib.util.spec_from_file_location(
                f"user_{stem}" if stem in sys.modules else stem, folder / f"{stem}.py"
            )
            assert spec and spec.loader
            found = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(found)
        else:
            found = importlib.import_module(self.source)
        for part in self.name.split("."):
            found = getattr(found, part)
        return found


def locate(text: str, folder: str | None = None, ships: bool = False) -> Locator:
    """Return the locator for ``FILE.py:NAME`` or ``MODULE:NAME``.

    A relative file or a module is looked for in `folder`, by default the current one. With `ships`, the locator
    carries the source files.
    """
    source, _, name = text.rpartition(":")
    if not source or not all(part.isidentifier() for part in name.split(".")):
        raise InputError(f"The evaluator {text!r} has no name. Write it as FILE.py:NAME or MODULE:NAME.")
    home = Path(folder or os.getcwd())
    if source.endswith(".py"):
        file = Path(os.path.abspath(home / source))
        if not file.is_file():
            raise InputError(f"The evaluator's file {file} does not exist. Check the path.")
        source = str(file)
        home = file.parent
    return Locator(source, name, str(home), _sources(home, _file_of(source)) if ships else {})


def _file_of(source: str) -> str:
    return Path(source).name if source.endswith(".py") else f"{source}.py"


def _sources(folder: Path, own: str) -> dict[str, bytes]:
    """Return the contents of the evaluator's file, and of as many modules beside it as fit the size limit."""
    if not (folder / own).is_file():
        return {}
    sources = {own: (folder / own).read_bytes()}
    for file in sorted(folder.glob("*.py")):
        if file.is_file() and sum(map(len, sources.values())) + file.stat().st_size <= LARGEST_SHIPMENT:
            sources.setdefault(file.name, file.read_bytes())
    return sources
