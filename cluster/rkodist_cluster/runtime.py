"""Connects this process to Ray. Importing Ray is slow, so it waits until a session starts."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self

from rkodist.errors import InputError, RunError
from rkodist_cluster.guard import forbid_auto_start, guarded_driver, guarded_environment, sigterm_kept
from rkodist_cluster.joining import check_joinable, check_reachable, check_same_cluster, find_cluster

# A socket path holds 103 bytes on macOS, and Ray and our folder's name take up to 80 of them.
_LONGEST_TEMP_ROOT = 23
_CLOSE_SECONDS = 5

_private_owners: set["RaySession"] = set()


class RaySession:
    """A connection to Ray, for one use.

    It shares the session that this process already has, or else joins the cluster at `address`,
    or else starts a private Ray. The private Ray has no agents, so it cannot serve a `runtime_env`.

    Parameters
    ----------
    cpus
        The CPUs that a private Ray offers to actors.
    address
        ``host:port`` of a cluster's head, or ``auto`` for the cluster that this machine is in.
    """

    def __init__(self, cpus: int, address: str | None = None) -> None:
        self._cpus = cpus
        self._address = address
        self._closed = False
        self._undo = ExitStack()
        # Held over the steps that must not be cut short. Ray ends the whole process when its head
        # disappears under a driver that is connecting.
        self._busy = threading.Lock()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        """Block until Ray is connected. Any thread may call this.

        Raises
        ------
        InputError
            The cluster at `address` cannot be joined.
        RunError
            The private Ray did not start, or the session was closed meanwhile.
        """
        try:
            if "ray" in sys.modules and _is_connected():
                check_same_cluster(self._address)
            elif self._address is None:
                self._start_private()
            else:
                self._join(self._address)
            self._check_open()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Disconnect, and stop the private Ray. This is safe to repeat, and while `start` runs."""
        self._closed = True
        # After a time-out, `start` cleans up once it gets through.
        if self._busy.acquire(timeout=_CLOSE_SECONDS):
            try:
                self._undo.close()
            finally:
                self._busy.release()

    def _check_open(self) -> None:
        if self._closed:
            raise RunError("The Ray session was closed before it had started.")

    def _start_private(self) -> None:
        with self._busy:
            self._check_open()
            _private_owners.add(self)
            self._undo.callback(_private_owners.discard, self)
            folder = _make_folder()
            self._undo.callback(shutil.rmtree, folder, ignore_errors=True)
            environment = guarded_environment(folder)
            keeper = _spawn_keeper(folder, self._cpus, environment)
            self._undo.callback(_stop_keeper, keeper)
        assert keeper.stdout is not None
        with keeper.stdout:
            # This overlaps with the keeper's own start.
            from ray.job_config import JobConfig

            forbid_auto_start()
            answers = (json.loads(line) for line in keeper.stdout if line.startswith(b'{"'))
            answer: dict[str, str] = next(answers, {})
        with self._busy:
            self._check_open()
            if "address" not in answer:
                cause = answer.get("error", "its process ended")
                raise RunError(f"A local Ray could not start ({cause}). One worker runs without Ray.")
            self._undo.enter_context(guarded_driver(environment))
            # Each entry goes to the front of a worker's path in turn.
            job = JobConfig(_py_driver_sys_path=_import_path()[::-1])
            self._connect(answer["address"], job_config=job, _temp_dir=str(folder))

    def _join(self, address: str) -> None:
        if address == "auto":
            address = find_cluster()
        check_reachable(address)
        from ray.exceptions import AuthenticationError

        forbid_auto_start()
        with self._busy:
            self._check_open()
            self._undo.enter_context(guarded_driver(None))
            try:
                check_joinable(address)
                self._connect(address)
            except AuthenticationError as error:
                raise InputError(
                    f"The Ray cluster at {address} needs a token that this process lacks. Set "
                    "RAY_AUTH_TOKEN or RAY_AUTH_TOKEN_PATH to the cluster's token, or "
                    "RAY_AUTH_MODE=disabled if it runs without one."
                ) from error

    def _connect(self, address: str, **options: Any) -> None:
        import ray

        self._undo.callback(ray.shutdown)
        with sigterm_kept():
            ray.init(address, configure_logging=False, log_to_driver=False, **options)


def has_shared_session() -> bool:
    """Whether this process is connected to a Ray other than the private one. This does not import Ray."""
    # The attribute is missing while another thread is importing Ray.
    is_initialized = getattr(sys.modules.get("ray"), "is_initialized", None)
    return not _private_owners and is_initialized is not None and is_initialized()


def _is_connected() -> bool:
    import ray

    return ray.is_initialized()


def _import_path() -> list[str]:
    return [os.path.abspath(entry) for entry in sys.path]


def _make_folder() -> Path:
    root = tempfile.gettempdir()
    if len(os.fsencode(root)) > _LONGEST_TEMP_ROOT and sys.platform != "win32" and os.access("/tmp", os.W_OK):
        root = "/tmp"
    return Path(tempfile.mkdtemp(prefix="rko-", dir=root))


def _spawn_keeper(folder: Path, cpus: int, guarded: dict[str, str]) -> subprocess.Popen[bytes]:
    environment = {**guarded, "PYTHONPATH": os.pathsep.join(_import_path())}
    user_variables = {
        name: os.environ.get(name)
        for name, value in environment.items()
        if value != os.environ.get(name) and not name.startswith("RAY_")
    }
    arguments = [str(folder), str(cpus), str(os.getpid()), json.dumps(user_variables)]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "rkodist_cluster.head", *arguments],
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        # Ctrl-C is for the driver, which still needs its actors while it winds up.
        start_new_session=True,
    )


def _stop_keeper(keeper: subprocess.Popen[bytes]) -> None:
    assert keeper.stdin is not None
    # Closing alone would go unnoticed while a fork of this process holds the pipe.
    with suppress(OSError), keeper.stdin:
        keeper.stdin.write(b"\n")
    try:
        keeper.wait(_CLOSE_SECONDS)
    except subprocess.TimeoutExpired:
        keeper.kill()
        keeper.wait()
