"""The far side of a service. Run as a module, it serves its parent over standard input and output."""

import os
import pickle
import queue
import threading
import traceback
from collections.abc import Callable
from typing import IO, Any, NamedTuple

LENGTH_BYTES = 8


class Reply(NamedTuple):
    value: Any = None
    error: str | None = None  # a traceback
    died: bool = False


class Servant:
    def build(self, packed_factory: bytes) -> Reply:
        return guarded(lambda: setattr(self, "_served", pickle.loads(packed_factory)()))

    def use(self, *arguments: Any) -> Reply:
        return guarded(lambda: self._served(*arguments))  # type: ignore[attr-defined]


def guarded(work: Callable[[], Any]) -> Reply:
    try:
        return Reply(work())
    except (Exception, SystemExit) as error:
        report = traceback.TracebackException.from_exception(error)
        theirs = [
            frame
            for frame in report.stack
            if "rkodist" not in os.path.basename(os.path.dirname(frame.filename))
        ]
        report.stack = traceback.StackSummary.from_list(theirs or report.stack)
        return Reply(error="".join(report.format()).rstrip())


def write_frame(pipe: IO[bytes], content: bytes) -> None:
    pipe.write(len(content).to_bytes(LENGTH_BYTES, "big") + content)
    pipe.flush()


def read_frame(pipe: IO[bytes]) -> bytes:
    """Empty once the other side has gone."""
    length = int.from_bytes(pipe.read(LENGTH_BYTES), "big")
    content = pipe.read(length)
    return content if len(content) == length else b""


def _serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What the served object prints or reads must stay out of the pipes.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        while frame := read_frame(requests):
            inbox.put(frame)
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    servant = Servant()
    while True:
        method, arguments = pickle.loads(inbox.get())
        write_frame(replies, pickle.dumps(tuple(getattr(servant, method)(*arguments))))


if __name__ == "__main__":
    _serve()
