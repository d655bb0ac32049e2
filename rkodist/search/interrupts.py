"""Ctrl-C and SIGTERM end a search in good order. A second one ends it at once."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def never() -> bool:
    """For work that nothing is to stop."""
    return False


@contextmanager
def caught_interrupts() -> Iterator[Callable[[], bool]]:
    """Yields a function that tells whether one has come. A SIGTERM is passed on afterwards, to end the program."""
    caught: list[int] = []

    def handle(number: int, _: object) -> None:
        if caught:
            raise KeyboardInterrupt
        caught.append(number)

    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
    earlier = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield lambda: bool(caught)
    finally:
        for number, handler in earlier.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if signal.SIGTERM in caught and earlier[signal.SIGTERM] is not signal.default_int_handler:
            signal.raise_signal(signal.SIGTERM)
