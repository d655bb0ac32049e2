"""Decorators for numba kernels.

Kernels run without reference counting, which would dominate a call that is passed many arrays.
So they cannot allocate: the caller owns every array.
"""

import hashlib
import inspect
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import event
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """A helper that only other kernels call."""
    return numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)


def subroutine(function: Function) -> Function:
    """A helper that is too large to copy into each caller."""
    return numba.njit(function, no_cpython_wrapper=True, **_OPTIONS)


def by_option(without: Callable[..., Any], given: Callable[..., Any]) -> Callable[..., Any]:
    """A helper of ``(state, option)`` that is ``without(state)`` for None, and else ``given(state, option)``.

    Only the chosen one is compiled, so the other need not fit the types of `state`.
    """

    def helper(state: Any, option: Any) -> Any:
        return without(state) if option is None else given(state, option)

    @overload(helper, strict=False, jit_options={"forceinline": True, **_OPTIONS})
    def choose(state: Any, option: Any) -> Callable[..., Any]:
        if option == numba.types.none:
            return lambda state, option: without(state)
        return lambda state, option: given(state, option)

    return helper


def kernel(function: Function) -> Function:
    """An entry point for Python. It releases the GIL, and is cached on disk.

    Its helpers must be defined in its own folder or in this one, or the cache would miss a change to them.
    """
    folder = _cache_folder(Path(inspect.getfile(function)).parent)
    users_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return numba.njit(function, cache=True, nogil=True, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = users_folder


@cache
def _cache_folder(source_folder: Path) -> str:
    # numba notices a change to a kernel's own file, but not to the helpers that it inlines.
    digest = hashlib.sha256()
    for folder in (Path(__file__).parent, source_folder):
        for file in sorted(folder.glob("*.py")):
            digest.update(file.read_bytes())
    for find_root in _users_cache, _private_temporary_folder:
        with suppress(OSError):
            folder = find_root() / f"kernels-{digest.hexdigest()[:16]}"
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return tempfile.mkdtemp(prefix="rkodist-kernels-")


def _users_cache() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("rkodist"))


def _private_temporary_folder() -> Path:
    """A cache for users without a writable home folder, where every worker would otherwise compile again."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir(), f"rkodist-cache-{user}")
    folder.mkdir(mode=0o700, exist_ok=True)
    # The cache holds executable code, so refuse a folder that others can access.
    status = folder.lstat()
    if status.st_uid != user or status.st_mode & 0o077:
        raise PermissionError(folder)
    return folder


class _CompileListener(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self.announce = announce
        self.compiled = False

    def on_start(self, _: event.Event) -> None:
        if not self.compiled:
            self.compiled = True
            self.announce()

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def on_first_compile(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` once if anything inside has to be compiled, and is not in the cache."""
    with event.install_listener("numba:compile", _CompileListener(announce)):
        yield
