"""Shares this process's one Ray connection among its runs. Ray is imported only when a session starts."""

import sys
import threading
from typing import Self

from rkodist.errors import RunError
from rkodist_cluster.ray.driver import CLOSED_EARLY, RayDriver
from rkodist_cluster.ray.joining import check_same_cluster

_POLL_SECONDS = 0.05

# The drivers that rkodist opened, with the sessions that use each. At most one of them is not closed.
_users: dict[RayDriver, set["RaySession"]] = {}
_lock = threading.Lock()


class RaySession:
    """One run's use of Ray.

    It shares the connection that this process already has, or else joins the cluster at `address`,
    or else starts a private Ray. A connection that rkodist opened is reference-counted, and ends with
    its last session. The private Ray has no agents, so it cannot serve a `runtime_env`.

    Parameters
    ----------
    cpus
        The CPUs that this run's workers use. The first session of a private Ray sets its size.
    address
        ``host:port`` of a cluster's head, or ``auto`` for the cluster that this machine is in.
    """

    def __init__(self, cpus: int, address: str | None = None) -> None:
        self._cpus = cpus
        self._address = address
        self._closed = threading.Event()
        self._driver: RayDriver | None = None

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
        NoPrivateRay
            The private Ray did not start, or the guard is not known to hold on this version of Ray.
        RunError
            The session was closed meanwhile.
        """
        try:
            while not self._try_start():
                self._closed.wait(_POLL_SECONDS)
            self._check_open()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Stop using the Ray connection. This is safe to repeat, and while `start` runs."""
        with _lock:
            self._closed.set()
            driver = self._driver
            if driver is None or driver.is_closed:
                return
            _users[driver].discard(self)
            if _users[driver]:
                return
            # Set under the lock, so that no new session takes a reference.
            driver.is_closing = True
        driver.close()

    def _try_start(self) -> bool:
        """Open or share the connection. Return False if another thread is still opening or closing it."""
        with _lock:
            self._check_open()
            driver = _current_driver()
            is_first = driver is None and not _ray_is_initialized()
            if is_first:
                driver = RayDriver(self._address)
                _users[driver] = set()
            if driver is not None:
                if driver.is_closing:
                    return False
                self._driver = driver
                _users[driver].add(self)
        if driver is None:
            check_same_cluster(self._address)
        elif is_first:
            try:
                driver.connect(self._cpus)
            except BaseException:
                # Sessions that wait for this driver then open their own.
                driver.close()
                raise
        elif driver.is_connected:
            check_same_cluster(self._address)
        else:
            return False
        return True

    def _check_open(self) -> None:
        if self._closed.is_set():
            raise RunError(CLOSED_EARLY)


def has_shared_session() -> bool:
    """Return whether this process is connected to a Ray other than the private one. This does not import Ray."""
    with _lock:
        if driver := _current_driver():
            return driver.address is not None and driver.is_connected and not driver.is_closing
        return _ray_is_initialized()


def _current_driver() -> RayDriver | None:
    """Return the driver that is not closed, if any, and forget the closed ones. The caller holds `_lock`."""
    for driver in [driver for driver in _users if driver.is_closed]:
        del _users[driver]
    return next(iter(_users), None)


def _ray_is_initialized() -> bool:
    # The attribute is missing while another thread is importing Ray.
    is_initialized = getattr(sys.modules.get("ray"), "is_initialized", None)
    return is_initialized is not None and is_initialized()
