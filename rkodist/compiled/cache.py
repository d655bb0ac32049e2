"""Compiled kernels on disk, safe to share between hosts and never the cause of a failure.

numba's own cache numbers its files through a shared index. Two hosts that compile at once can take the same
number, and one then loads code for the other's CPU. Here a file's name is the hash of all that its code depends on.
"""

import hashlib
import inspect
import logging
import os
import pickle
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_CHECKSUM_BYTES = hashlib.sha256().digest_size

logger = logging.getLogger(__name__)


class KernelCache(NullCache):
    """The cache of one numba dispatcher. A file holds a checksum, and the code for one signature."""

    def __init__(self, function: Callable[..., Any]) -> None:
        source = Path(inspect.getfile(function))
        self._name = f"{source.stem}.{function.__name__}"
        self._source = source
        self._subfolder = f"kernels-{_digest_of_sources(source.parent)}"

    def load_overload(self, signature: Any, context: Any) -> CompileResult | None:
        """Return the cached code for a signature, or None if there is no intact file for it."""
        context.refresh()
        for root in _roots():
            file = root / self._relative_path(signature, context)
            try:
                content = file.read_bytes()
            except OSError:
                continue
            checksum = content[:_CHECKSUM_BYTES]
            payload = content[_CHECKSUM_BYTES:]
            # Damaged machine code would crash the process, or compute something else.
            if checksum == hashlib.sha256(payload).digest():
                with suppress(Exception):  # unpickling can raise anything
                    return CompileResult._rebuild(context, *pickle.loads(payload))
            _warn_once(f"The kernel cache in {file.parent} has a damaged file. The kernel is rebuilt.")
        return None

    def save_overload(self, signature: Any, compiled: CompileResult) -> None:
        """Save the code for a signature in the first cache folder that can be written, or warn if none can."""
        if compiled.library.has_dynamic_globals:
            _warn_once(f"The kernel {self._name} holds an address of this process, and cannot be cached.")
            return
        payload = dumps(compiled._reduce())
        for root in _roots():
            try:
                file = root / self._relative_path(signature, compiled.target_context)
                _write(file, hashlib.sha256(payload).digest() + payload)
            except OSError:
                continue
            return
        _warn_once(
            f"Compiled kernels cannot be saved in {_users_root()} or in the temporary folder, so each run compiles "
            "them again. Make room there, or set NUMBA_CACHE_DIR to a folder that you can write."
        )

    def _relative_path(self, signature: Any, context: Any) -> Path:
        processor = context.codegen().magic_tuple()  # the architecture, the CPU's name and its features
        key = str(self._source), str(signature), processor, numba.__version__, sys.implementation.cache_tag
        return Path(self._subfolder, f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}")


@cache
def _digest_of_sources(kernels_folder: Path) -> str:
    """Return a hash of the sources in a kernel's folder and in this one, since it inlines helpers from both."""
    digest = hashlib.sha256()
    for folder in (Path(__file__).parent, kernels_folder):
        for file in sorted(folder.glob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


def _roots() -> Iterator[Path]:
    """Yield the folders that may hold the cache: the user's own, and then a private temporary one.

    The second is for a home folder that is full or read-only, where every worker would otherwise compile again.
    """
    yield _users_root()
    user = os.getuid() if hasattr(os, "getuid") else None
    try:
        folder = Path(tempfile.gettempdir(), f"rkodist-cache-{user}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return
    # The cache holds executable code, so refuse a folder that others can access.
    if status.st_uid == user and not status.st_mode & 0o077:
        yield folder


def _users_root() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("rkodist"))


def _write(file: Path, content: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    unfinished = file.with_name(f".{uuid.uuid4().hex}.part")
    try:
        unfinished.write_bytes(content)
        unfinished.replace(file)
    finally:
        with suppress(OSError):
            unfinished.unlink()


@cache
def _warn_once(text: str) -> None:
    logger.warning(text)
