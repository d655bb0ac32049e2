"""Makes this process a Ray driver, on a private Ray or on a cluster, and undoes that."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from rkodist.errors import RunError
from rkodist_cluster.ray.guard import (
    NoPrivateRay,
    check_guarded,
    guarded_driver,
    guarded_environment,
    sigterm_preserved,
)
from rkodist_cluster.ray.internals import forbid_auto_start, job_config
from rkodist_cluster.ray.joining import check_is_node, check_reachable, find_cluster, join_error

CLOSED_EARLY = "The Ray session was closed before it had started."

# A socket path holds 103 bytes on macOS, and Ray and our folder's name take up to 80 of them.
_LONGEST_TEMP_ROOT = 23
_CLOSE_SECONDS = 5


class RayDriver:
    """One `ray.init` and its `ray.shutdown`. With no `address`, it also starts and stops a private Ray."""

    def __init__(self, address: str | None) -> None:
        self.address = address
        self.is_connected = False
        self.is_closing = False
        self.is_closed = False
        self._undo = ExitStack()
        # Makes `close` wait for the steps that must not be interrupted. Ray ends the whole process
        # if the head disappears while a driver is connecting.
        self._busy = threading.Lock()

    def connect(self, workers: int) -> None:
        """Block until Ray is connected. If this raises, the caller has to call `close`."""
        if self.address is None:
            self._start_private(_logical_cpus(workers))
        else:
            self._join(self.address)
        self.is_connected = True

    def close(self) -> None:
        """Disconnect, and stop the private Ray. This is safe to repeat, and while `connect` runs."""
        self.is_closing = True
        # After a time-out, the thread that holds the lock finds `is_closing` and calls this again.
        if self._busy.acquire(timeout=_CLOSE_SECONDS):
            try:
                self._undo.close()
            finally:
                self.is_closed = True
                self._busy.release()

    def _check_open(self) -> None:
        if self.is_closing:
            raise RunError(CLOSED_EARLY)

    def _start_private(self, cpus: int) -> None:
        check_guarded()
        with self._busy:
            self._check_open()
            try:
                folder = _make_folder()
                self._undo.callback(shutil.rmtree, folder, ignore_errors=True)
                environment = guarded_environment(folder)
                supervisor = _spawn_supervisor(folder, cpus, environment)
            except OSError as error:
                raise _not_started(error) from error
            self._undo.callback(_stop_supervisor, supervisor)
        assert supervisor.stdout is not None
        with supervisor.stdout:
            # This imports Ray while the supervisor starts the head.
            forbid_auto_start()
            answers = (json.loads(line) for line in supervisor.stdout if line.startswith(b'{"'))
            answer: dict[str, str] = next(answers, {})
        with self._busy:
            self._check_open()
            if "address" not in answer:
                raise _not_started(answer.get("error", "its process ended"))
            self._undo.enter_context(guarded_driver(environment))
            try:
                self._init(answer["address"], job_config=job_config(_import_path()), _temp_dir=str(folder))
            except Exception as error:
                raise _not_started(error) from error

    def _join(self, address: str) -> None:
        if address == "auto":
            address = find_cluster()
        if address != "auto":
            check_reachable(address)
            check_is_node(address)
        forbid_auto_start()
        with self._busy:
            self._check_open()
            self._undo.enter_context(guarded_driver(None))
            try:
                self._init(address)
            except Exception as error:
                raise join_error(address, error) from error

    def _init(self, address: str, **options: Any) -> None:
        import ray

        self._undo.callback(ray.shutdown)
        with sigterm_preserved():
            ray.init(address, configure_logging=False, log_to_driver=False, **options)


def _not_started(cause: object) -> NoPrivateRay:
    return NoPrivateRay(f"a local Ray could not start ({cause})")


def _logical_cpus(workers: int) -> int:
    """Return how many CPUs a private Ray offers.

    Its workers reserve none, but the code in each may hold one with an actor, and run tasks too.
    """
    return workers + max(workers, os.cpu_count() or 1)


def _import_path() -> list[str]:
    return [os.path.abspath(entry) for entry in sys.path]


def _make_folder() -> Path:
    """Create the private Ray's temporary folder, at a path that is short enough for its sockets."""
    root = tempfile.gettempdir()
    if len(os.fsencode(root)) > _LONGEST_TEMP_ROOT and sys.platform != "win32" and os.access("/tmp", os.W_OK):
        root = "/tmp"
    return Path(tempfile.mkdtemp(prefix="rko-", dir=root))


def _spawn_supervisor(folder: Path, cpus: int, guarded: dict[str, str]) -> subprocess.Popen[bytes]:
    """Start the process that runs the private Ray's head, in the `guarded` environment."""
    environment = {**guarded, "PYTHONPATH": os.pathsep.join(_import_path())}
    user_variables = {
        name: os.environ.get(name)
        for name, value in environment.items()
        if value != os.environ.get(name) and not name.startswith("RAY_")
    }
    arguments = [str(folder), str(cpus), str(os.getpid()), json.dumps(user_variables)]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "rkodist_cluster.ray.head", *arguments],
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # Ctrl-C is for the driver, which still needs its actors while it shuts down.
        start_new_session=True,
    )


def _stop_supervisor(supervisor: subprocess.Popen[bytes]) -> None:
    assert supervisor.stdin is not None
    # Write a byte: closing gives no end-of-file while a fork of this process holds the pipe.
    with suppress(OSError), supervisor.stdin:
        supervisor.stdin.write(b"\n")
    try:
        supervisor.wait(_CLOSE_SECONDS)
    except subprocess.TimeoutExpired:
        supervisor.kill()
        supervisor.wait()
