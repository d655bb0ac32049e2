"""The time that first-use compiling takes, which no time limit counts."""

import time
from collections.abc import Callable

from rkodist.compiled.jit import on_first_compile


def compiling_seconds(warm_up: Callable[[], object], announce: Callable[[], None]) -> float:
    """Run `warm_up`, and return how long it took if it had to compile."""
    began = time.monotonic()
    compiled = False

    def note() -> None:
        nonlocal compiled
        compiled = True
        announce()

    with on_first_compile(note):
        warm_up()
    return time.monotonic() - began if compiled else 0.0
