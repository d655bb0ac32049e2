"""Signal handling: Ctrl-C and SIGTERM end a search gracefully, and a second signal ends it at once."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

WAITING = b"\nStopping once the running evaluations have ended. Press Ctrl-C again to stop at once.\n"
# Slurm may send SIGTERM to every process of a job, and the job's script passes it on as well.
ECHO_SECONDS = 1.0

_replaced: dict[int, Any] = {}  # the handlers that the program had before ours
_forking = threading.local()


def never() -> bool:
    """Return false. This is the stop condition of work that nothing should interrupt."""
    return False


@contextmanager
def caught_interrupts() -> Iterator[Callable[[], bool]]:
    """Catch Ctrl-C and SIGTERM in the block, and yield a function that tells whether one has arrived.

    A SIGTERM is raised again after the block, to end the program.
    """
    caught: dict[int, float] = {}  # the signal, and when it came

    def handle(number: int, _: object) -> None:
        now = time.monotonic()
        if number == signal.SIGTERM and number in caught and now - caught[number] < ECHO_SECONDS:
            return
        if caught:
            raise KeyboardInterrupt
        caught[number] = now
        if number == signal.SIGINT:
            # The signal may have come in the middle of a print, so this goes past Python's buffer.
            with suppress(OSError):
                os.write(2, WAITING)

    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    earlier: dict[int, Any] = {number: signal.signal(number, handle) or signal.SIG_DFL for number in numbers}
    is_outermost = bool(earlier) and not _replaced
    if is_outermost:
        _replaced.update(earlier)
    try:
        yield lambda: bool(caught)
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)
        if is_outermost:
            _replaced.clear()
        if signal.SIGTERM in caught and earlier[signal.SIGTERM] is not signal.default_int_handler:
            signal.raise_signal(signal.SIGTERM)


def _block_signals() -> None:
    _forking.mask = signal.pthread_sigmask(signal.SIG_BLOCK, list(_replaced))


def _unblock_signals() -> None:
    signal.pthread_sigmask(signal.SIG_SETMASK, _forking.mask)


def _restore_handlers() -> None:
    while _replaced:
        signal.signal(*_replaced.popitem())
    _unblock_signals()


if hasattr(os, "register_at_fork"):
    # A child that the cost function forks would inherit our handler, and could not be terminated.
    # Signals are held back during the fork, or one that comes before the handler is restored would be lost.
    os.register_at_fork(
        before=_block_signals, after_in_parent=_unblock_signals, after_in_child=_restore_handlers
    )
