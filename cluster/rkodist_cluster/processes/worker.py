"""The program of a worker process: build one object, and answer calls of its methods.

It is a plain Python process on every host, so the served code has the main thread and default signal handlers.
"""

import logging
import mmap
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from multiprocessing.connection import Connection as Pipe

from rkodist_cluster.processes import messages
from rkodist_cluster.processes.mailbox import write_message
from rkodist_cluster.processes.messages import Event, Setup
from rkodist_cluster.processes.process_tree import start_watchdog
from rkodist_cluster.processes.ray_import import on_ray_import
from rkodist_cluster.processes.serialization import OWN_PACKAGES, Codec

_address = "127.0.0.1"
# Calls are numbered from 1. The supervisor writes the number of a cancelled call into shared memory.
_current_call = _mailbox = -1
_cancelled_call = memoryview(bytes(8)).cast("q")


def cancelled() -> bool:
    """Return whether the pool has cancelled the call that this worker is running."""
    return _cancelled_call[0] == _current_call


def publish(message: bytes) -> None:
    """Send a message to the pool's `on_published`, even if the running call then hangs or dies.

    A later message replaces one that has not been read yet.
    """
    write_message(_mailbox, message)


def host() -> str:
    """Return the name of this process, as ``address/pid``."""
    return f"{_address}/{os.getpid()}"


def format_error(error: BaseException) -> str:
    """Return an error's traceback without rkodist's own frames, unless there are no others."""
    folders = [folder for name in OWN_PACKAGES for folder in getattr(sys.modules.get(name), "__path__", ())]
    ours = tuple(os.path.realpath(folder) + os.sep for folder in folders)
    report = traceback.TracebackException.from_exception(error)
    parts = [report]
    for part in parts:
        theirs = [frame for frame in part.stack if not os.path.realpath(frame.filename).startswith(ours)]
        part.stack = traceback.StackSummary.from_list(theirs or part.stack)
        parts += [cause for cause in (part.__cause__, part.__context__) if cause is not None]
    return "".join(report.format()).rstrip()


class _Channel:
    """The pipe to the supervisor. Any thread may send on it, but it is closed in a forked child."""

    def __init__(self, descriptor: int) -> None:
        os.set_inheritable(descriptor, False)
        self.pipe = Pipe(descriptor)
        self._lock = threading.Lock()
        os.register_at_fork(after_in_child=self.pipe.close)

    def send(self, event: Event) -> None:
        with self._lock:
            self.pipe.send_bytes(pickle.dumps(event))


class _LogForwarder(logging.Handler):
    """Sends the records that have no handler in this process to the caller's handlers."""

    def __init__(self, channel: _Channel) -> None:
        super().__init__()
        self._channel = channel

    def emit(self, record: logging.LogRecord) -> None:
        try:
            text = self.format(record)
            if self._channel.pipe.closed:
                print(text, file=sys.stderr)
                return
            fields = {name: value for name, value in vars(record).items() if type(value) in (str, int, float)}
            self._channel.send((messages.LOG, fields | {"msg": text, "exc_text": None, "stack_info": None}))
        except Exception:
            self.handleError(record)


def _restore_signals() -> None:
    """Reset the signals that this process may have inherited as blocked or ignored, from Ray among others."""
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for number in (signal.SIGTERM, signal.SIGCHLD):
        signal.signal(number, signal.SIG_DFL)


def _prepare(setup: Setup, channel: _Channel) -> None:
    global _address
    _address = setup.address
    if setup.threads:
        os.environ.setdefault("OMP_NUM_THREADS", setup.threads)
    logging.lastResort = _LogForwarder(channel)
    for name, level in setup.log_levels.items():
        logging.getLogger(name).setLevel(level)

    def before_ray() -> None:
        os.environ["RAY_ENABLE_AUTO_CONNECT"] = "0"  # or a call without a session would start a stock Ray
        if setup.leaves_for_ray and not channel.pipe.closed:
            channel.send((messages.NEEDS_RAY, None))
            threading.Event().wait()  # to be killed

    on_ray_import(before_ray, setup.join_ray or (lambda: None))


def _serve(channel: _Channel, packed: bytes) -> None:
    """Build the served object, and answer calls of its methods until the pipe closes."""
    global _current_call
    try:
        build = pickle.loads(packed)
        codec = Codec.of_unpacked()
        codec.extend_multiprocessing()
        served = build()
    except BaseException as error:
        channel.send((messages.LOAD_FAILED, format_error(error)))
        return
    channel.send((messages.READY, None))
    while True:
        _current_call, request = pickle.loads(channel.pipe.recv_bytes())
        began = time.perf_counter()
        try:
            method, arguments = pickle.loads(request)
            value = codec.dumps(getattr(served, method)(*arguments))
            failure = None
        except BaseException as error:
            value = b""
            failure = format_error(error)
        channel.send((messages.ANSWER, (value, failure, time.perf_counter() - began)))


def main(channel_descriptor: int, flag_descriptor: int) -> None:
    """Run a worker, given the descriptors of its pipe and of the file that holds the cancel flag and the mailbox."""
    global _cancelled_call, _mailbox
    _restore_signals()
    start_watchdog()
    _cancelled_call = memoryview(mmap.mmap(flag_descriptor, 8)).cast("q")
    os.set_inheritable(flag_descriptor, False)
    _mailbox = flag_descriptor
    channel = _Channel(channel_descriptor)
    try:
        setup, packed = pickle.loads(channel.pipe.recv_bytes())
        _prepare(setup, channel)
        _serve(channel, packed)
    except (EOFError, OSError):
        if channel.pipe.closed:  # a fork that has returned from the served code
            os._exit(0)
    # The supervisor or the watchdog ends this process, and finds its descendants through it.
    time.sleep(10)
    os._exit(1)
