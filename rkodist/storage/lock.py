"""The lock of a run folder: `flock`, or a lease where the file system has none.

The system releases an `flock` when its process ends. A lease is a file that its holder keeps touching. It is taken
over at once if the holder was a process of this host and has ended, and otherwise when it has not been touched for
`LEASE_SECONDS`.
"""

import errno
import logging
import time
from pathlib import Path

import filelock

from rkodist.errors import RunError

LOCK = ".lock"
LEASE = ".lock-lease"
LEASE_SECONDS = 30.0
HEARTBEAT_SECONDS = 1.0
# The errors of file systems without `flock`: Lustre, NFS without its lock daemon, and some FUSE and SMB mounts.
NO_FLOCK = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP

logger = logging.getLogger(__name__)


class FolderLock:
    """The lock that lets one process at a time write to a run folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock: filelock.BaseFileLock | None = None

    def acquire(self, patience: float) -> bool:
        """Take the lock, and return False if a living process still holds it after `patience` seconds."""
        try:
            self._lock = filelock.FileLock(self._folder / LOCK, fallback_to_soft=False, thread_local=False)
            return _try_for(self._lock, patience)
        except OSError as error:
            if error.errno not in NO_FLOCK:
                raise
        self._lock = lease = filelock.SoftFileLease(
            self._folder / LEASE,
            lease_duration=LEASE_SECONDS,
            heartbeat_interval=HEARTBEAT_SECONDS,
            thread_local=False,
        )
        return _try_for(lease, patience) or self._outwait(lease)

    def release(self) -> None:
        if self._lock:
            self._lock.release()
        self._lock = None

    def check_kept(self) -> None:
        """Raise `RunError` if this process has lost its lease, as after a long suspension, and may not write."""
        lease = self._lock
        if isinstance(lease, filelock.SoftFileLease) and (lease.compromise or not lease.is_lock_held_by_us):
            raise RunError(
                f"This run has lost its lock on {self._folder}, and another process may be running there. "
                "If none is, resume the run."
            )

    def is_held(self) -> bool:
        """Return whether any process holds the lock. This needs only permission to read."""
        try:
            return _is_locked(self._folder / LOCK)
        except OSError:
            touched = self._last_heartbeat()
            return touched is not None and abs(time.time() - touched) < LEASE_SECONDS

    def _outwait(self, lease: filelock.BaseFileLock) -> bool:
        """Wait until the lease runs out, unless its holder touches it and so proves to be alive."""
        touched = self._last_heartbeat()
        began = time.monotonic()
        has_warned = False
        while not _try_for(lease, HEARTBEAT_SECONDS):
            waited = time.monotonic() - began
            if self._last_heartbeat() not in (touched, None) or waited > 2 * LEASE_SECONDS:
                return False
            if waited > 3 * HEARTBEAT_SECONDS and not has_warned:
                has_warned = True
                logger.warning(
                    f"The run in {self._folder} seems to have died. Its lock runs out within {LEASE_SECONDS:g} s."
                )
        return True

    def _last_heartbeat(self) -> float | None:
        try:
            # NFS gives a cached time unless the file is opened.
            (self._folder / LEASE).open("rb").close()
            return (self._folder / LEASE).stat().st_mtime
        except OSError:
            return None


def _try_for(lock: filelock.BaseFileLock, seconds: float) -> bool:
    try:
        lock.acquire(timeout=seconds)
    except filelock.Timeout:
        return False
    return True


def _is_locked(file: Path) -> bool:
    try:
        import fcntl
    except ImportError:  # Windows
        return not _try_for(filelock.FileLock(file), 0)  # dropping the lock releases it

    # filelock opens the file for writing. A shared lock needs only reading, and two checks do not block each other.
    with file.open("rb") as opened:
        try:
            fcntl.flock(opened, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return True
    return False
