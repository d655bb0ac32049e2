"""Ends a worker together with the programs that it started."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

# The shell waits for the end of its input, and then runs its arguments.
_WATCHDOG = 'exec 3<&0; (read _ <&3; "$@"; kill -9 0) >/dev/null 2>&1 &'


def kill_tree(leader: int) -> None:
    """Kill the leader of a session, the rest of the session, and their descendants in other sessions."""
    import psutil

    members = []
    descendants = []
    for pid in psutil.pids():
        with suppress(OSError):
            if pid and pid != os.getpid() and os.getsid(pid) == leader:
                os.kill(pid, signal.SIGSTOP)  # so that it starts nothing more
                members.append(pid)
    with suppress(psutil.Error):
        descendants = [child.pid for child in psutil.Process(leader).children(recursive=True)]
    for pid in {*members, *descendants}:
        with suppress(OSError):
            os.kill(pid, signal.SIGKILL)
    with suppress(OSError):
        os.killpg(leader, signal.SIGKILL)


def start_watchdog() -> None:
    """Have this process's tree killed once its standard input ends, as it does when the supervisor dies.

    A thread would not do: compiled code may hold the interpreter's lock for ever.
    """
    subprocess.run(["/bin/sh", "-c", _WATCHDOG, "watchdog", sys.executable, "-P", __file__, str(os.getpid())])
    with open(os.devnull) as nothing:
        os.dup2(nothing.fileno(), 0)


if __name__ == "__main__":
    kill_tree(int(sys.argv[1]))
