"""Runs one worker process, in the caller's process or in a Ray actor, and reports what happens to it."""

import codecs
import json
import math
import mmap
import multiprocessing
import os
import pickle
import selectors
import signal
import subprocess
import sys
import tempfile
import threading
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import IO

from rkodist_cluster.processes import messages
from rkodist_cluster.processes.mailbox import read_message
from rkodist_cluster.processes.messages import Event, Setup
from rkodist_cluster.processes.process_tree import kill_tree

TICK_SECONDS = 0.1
STOP_SECONDS = 2.0
PIPE_BYTES = 1 << 20

# The import path is an argument, as PYTHONPATH would reach the programs that the worker starts.
_PROGRAM = (
    "import json, sys; sys.path[:], descriptors = json.loads(sys.argv.pop()); "
    "from rkodist_cluster.processes.worker import main; main(*descriptors)"
)

# The workers' standard inputs. A fork that held one open would hide this process's death from the watchdog.
_lifelines: weakref.WeakSet[IO[bytes]] = weakref.WeakSet()


def _close_lifelines() -> None:
    for lifeline in list(_lifelines):
        lifeline.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_lifelines)


class Supervisor:
    """The owner of one worker process, which starts it, sends it calls, and kills it on a timeout.

    A thread watches the process and passes its events to `post`. The last is LOST, LOAD_FAILED or NEEDS_RAY.
    """

    def __init__(self, setup: Setup, packed: bytes, post: Callable[[Event], None]) -> None:
        self._post = post
        self._pipe, theirs = multiprocessing.Pipe()
        with theirs, tempfile.TemporaryFile() as flag:
            flag.truncate(8)
            self._cancelled_call = memoryview(mmap.mmap(flag.fileno(), 8)).cast("q")
            self._mailbox = os.dup(flag.fileno())
            self._published = b""
            descriptors = theirs.fileno(), flag.fileno()
            path = [os.path.abspath(entry) for entry in sys.path]
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-c", _PROGRAM, json.dumps([path, descriptors])],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                pass_fds=descriptors,
                start_new_session=True,  # Ctrl-C is for the driver
            )
        assert self._process.stdin and self._process.stdout and self._process.stderr
        _lifelines.add(self._process.stdin)
        self._streams = (
            _Stream("stdout", self._process.stdout, post),
            _Stream("stderr", self._process.stderr, post),
        )
        self._call: tuple[float, float] | None = None  # its start and its timeout
        self._sending = threading.Lock()
        self._killing = threading.Lock()
        self._is_killed = False
        self._thread = threading.Thread(
            target=self._run, args=[setup, packed], name="rkodist-supervisor", daemon=True
        )
        self._thread.start()

    def call(self, number: int, request: bytes, timeout: float | None) -> None:
        self._call = time.monotonic(), math.inf if timeout is None else timeout
        self._send((number, request))

    def cancel(self, number: int) -> None:
        self._cancelled_call[0] = number

    def stop(self) -> None:
        """Kill the process tree, and wait for its last output."""
        self._kill()
        self._thread.join(STOP_SECONDS)

    def _send(self, message: object) -> None:
        with self._sending, suppress(OSError):  # the thread reports a death
            self._pipe.send_bytes(pickle.dumps(message))

    def _kill(self) -> None:
        with self._killing:
            if not self._is_killed:
                kill_tree(self._process.pid)
                self._is_killed = True

    def _run(self, setup: Setup, packed: bytes) -> None:
        self._send((setup, packed))
        last = self._watch()
        seconds = time.monotonic() - self._call[0] if self._call else 0.0
        if last is None:
            with suppress(subprocess.TimeoutExpired):  # the pipe closes just before the exit code is known
                self._process.wait(1.0)
        self._kill()
        code = self._process.wait()
        self._read_mailbox()
        os.close(self._mailbox)
        for stream in self._streams:
            stream.read()
            stream.flush()
            stream.file.close()
        assert self._process.stdin
        self._process.stdin.close()
        with self._sending:
            self._pipe.close()
        self._post(last or (messages.LOST, (_describe_exit(code), False, seconds)))

    def _watch(self) -> Event | None:
        """Pass events on until the process has to end. Return the event that ends it, or None if it died."""
        with selectors.PollSelector() as selector:
            selector.register(self._pipe, selectors.EVENT_READ)
            for stream in self._streams:
                selector.register(stream.file, selectors.EVENT_READ, stream)
            while True:
                began, timeout = self._call or (0.0, math.inf)
                wait = min(TICK_SECONDS, began + timeout - time.monotonic())
                sources = [key.data for key, _ in selector.select(wait)]
                for stream in filter(None, sources):
                    if not stream.read():
                        selector.unregister(stream.file)
                if None in sources:
                    try:
                        event = pickle.loads(self._pipe.recv_bytes())
                    except (EOFError, OSError):
                        return None
                    if event[0] in (messages.LOAD_FAILED, messages.NEEDS_RAY):
                        return event
                    if event[0] != messages.LOG:
                        self._call = None
                        for stream in self._streams:
                            stream.read()
                            stream.flush()
                    self._post(event)
                elif self._process.poll() is not None:
                    return None
                if self._call and time.monotonic() - self._call[0] >= TICK_SECONDS:
                    self._read_mailbox()
                if wait <= 0 and self._call and self._call[0] == began:
                    cause = f"It did not answer within {timeout:.3g} s."
                    return messages.LOST, (cause, True, time.monotonic() - began)

    def _read_mailbox(self) -> None:
        if (message := read_message(self._mailbox)) and message != self._published:
            self._published = message
            self._post((messages.PUBLISHED, message))


class _Stream:
    """A worker's standard output or error. It is passed on in whole lines, so that workers' lines do not mix."""

    def __init__(self, name: str, file: IO[bytes], post: Callable[[Event], None]) -> None:
        self.file = file
        self._name = name
        self._post = post
        self._decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
        self._unfinished = ""
        os.set_blocking(file.fileno(), False)

    def read(self) -> bool:
        """Pass on the whole lines that have arrived, and return whether the stream is still open."""
        try:
            content = os.read(self.file.fileno(), PIPE_BYTES)
        except BlockingIOError:
            return True
        text = self._unfinished + self._decoder.decode(content)
        end = len(text) if len(text) > PIPE_BYTES else max(text.rfind("\n"), text.rfind("\r")) + 1
        self._unfinished = text[end:]
        if end:
            self._post((messages.OUTPUT, (self._name, text[:end])))
        return bool(content)

    def flush(self) -> None:
        if self._unfinished:
            self._post((messages.OUTPUT, (self._name, self._unfinished)))
            self._unfinished = ""


def _describe_exit(code: int) -> str:
    if code >= 0:
        return f"Its process died with exit code {code}."
    try:
        name = signal.Signals(-code).name
    except ValueError:
        name = f"signal {-code}"
    hint = ", which often means a lack of memory" if -code == signal.SIGKILL else ""
    return f"Its process died of {name}{hint}."
