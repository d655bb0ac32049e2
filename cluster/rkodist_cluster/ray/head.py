"""The supervisor process of the private Ray, which runs a minimal head node.

It prints the head's address. On any input, the end of input or its parent's death, it kills its
descendants and removes its folder. Run it only in a guarded environment.
"""

import ctypes
import importlib
import json
import os
import shutil
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import psutil

from rkodist_cluster.ray.guard import LOOPBACK, NoPrivateRay, check_guarded, update_environment
from rkodist_cluster.ray.internals import available_memory, count_gpus, start_head

# The object store takes pages only as objects need them, and spills its overflow to disk.
_LARGEST_STORE = 1 << 30
_SMALLEST_STORE = 80 << 20

_KILL_SECONDS = 3
_PR_SET_CHILD_SUBREAPER = 36

# Held while a process is spawned, so that none starts after the others have been killed.
_spawning = threading.Lock()


def _start(folder: Path, cpus: int, user_variables: dict[str, str | None]) -> Any:
    """Start the head node on loopback, and return it."""
    # The caller has checked the installed version, but another may come first on the import path.
    importlib.import_module("ray")
    check_guarded()
    return start_head(
        _spawning,
        # Workers inherit the raylet's environment.
        before_raylet=lambda: update_environment(user_variables),
        node_ip_address=LOOPBACK,
        temp_dir=str(folder),
        num_cpus=cpus,
        num_gpus=count_gpus(),
        object_store_memory=max(_SMALLEST_STORE, min(_LARGEST_STORE, available_memory() // 4)),
    )


def _raise_open_file_limit() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(hard, 65536)), hard))


def _become_subreaper() -> None:
    """Become the parent of workers whose raylet has died, so that they can still be found."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _reap_children() -> None:
    if sys.platform == "linux":
        with suppress(ChildProcessError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


def _shut_down(folder: Path) -> NoReturn:
    """Kill every descendant. Nothing in this Ray is worth saving, and a graceful stop takes seconds."""
    _spawning.acquire()
    supervisor = psutil.Process()
    # A running raylet would replace the workers as they die.
    for child in supervisor.children():
        with suppress(psutil.Error):
            child.suspend()
    # A search misses the children of a process that ends during it. They become ours, so search again.
    deadline = time.monotonic() + _KILL_SECONDS
    while (processes := supervisor.children(recursive=True)) and time.monotonic() < deadline:
        for process in processes:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(processes, timeout=0.2)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def main(folder: Path, cpus: int, parent: int, user_variables: dict[str, str | None]) -> None:
    """Start the head, print its address or the error as JSON, and shut down when told to or when `parent` dies."""
    stop = threading.Event()

    def watch_input() -> None:
        os.read(0, 1)
        stop.set()

    def watch_parent() -> None:
        # Input does not end while a fork of the dead parent holds the pipe.
        while not stop.wait(1) and (sys.platform == "win32" or os.getppid() == parent):
            _reap_children()
        _shut_down(folder)

    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    threading.Thread(target=watch_input, daemon=True).start()
    watcher = threading.Thread(target=watch_parent)
    watcher.start()
    _become_subreaper()
    _raise_open_file_limit()

    # On Linux, Ray's processes die with the thread that spawned them, so this thread must not end.
    try:
        node = _start(folder, cpus, user_variables)
        answer = {"address": node.gcs_address}
    except NoPrivateRay as error:
        answer = {"error": str(error)}
    except Exception as error:
        answer = {"error": f"{type(error).__name__}: {error}"}
    with suppress(OSError):
        print("\n" + json.dumps(answer), flush=True)
    watcher.join()


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), json.loads(sys.argv[4]))
