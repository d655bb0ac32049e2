"""Decorators for numba kernels.

Kernels run without reference counting, which would dominate a call that is passed many arrays.
So they cannot allocate: the caller owns every array.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numba
from numba.core import event
from numba.extending import overload

from rkodist.compiled.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def inlined(function: Function) -> Function:
    """Compile a helper that only other kernels call, and that is inlined into each."""
    return numba.njit(function, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)


def subroutine(function: Function) -> Function:
    """Compile a helper that only other kernels call, and that is too large to inline into each."""
    return numba.njit(function, no_cpython_wrapper=True, **_OPTIONS)


def by_option(without: Callable[..., Any], given: Callable[..., Any]) -> Callable[..., Any]:
    """Return a helper of ``(state, option)`` that calls ``without(state)`` for None, else ``given(state, option)``.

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
    """Compile a function that Python calls. It releases the GIL, and is cached on disk.

    Its helpers must be defined in its own folder or in this one, or the cache would miss a change to them.
    """
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    dispatcher._cache = KernelCache(function)
    return dispatcher


class _CompileListener(event.Listener):
    """A listener that calls `announce` the first time that numba starts to compile."""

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
