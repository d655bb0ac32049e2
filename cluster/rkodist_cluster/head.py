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
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import psutil

from rkodist_cluster.guard import LOOPBACK, update_environment

# The object store takes pages only as objects need them, and spills its overflow to disk.
_LARGEST_STORE = 1 << 30
_SMALLEST_STORE = 80 << 20

_SYSTEM_CONFIG: dict[str, Any] = {
    # Workers start when an actor needs one.
    "enable_worker_prestart": False,
    "prestart_worker_first_driver": False,
    # These feed the dashboard and the autoscaler, and neither runs.
    "enable_metrics_collection": False,
    "enable_ray_event": False,
    "event_stats": False,
    "task_events_report_interval_ms": 0,
    "debug_dump_period_milliseconds": 0,
    "gcs_pull_resource_loads_period_milliseconds": 60_000,
    # Ray would kill our actors when other programs fill the machine's memory.
    "memory_monitor_refresh_ms": 0,
}

_PR_SET_CHILD_SUBREAPER = 36

# The stub that replaces the agents needs a POSIX shell.
_WITHOUT_AGENTS = os.name == "posix"

# Held while a process is spawned, so that none starts after the others have been killed.
_spawning = threading.Lock()


def start_head(folder: Path, cpus: int, user_variables: dict[str, str | None]) -> Any:
    """Start Ray's control store and one raylet, and return the node that owns them.

    `ray start` offers no way to leave out the dashboard process, which makes the metadata
    requests, or the two agents. Together they cost more CPU than all the rest of start-up.
    """
    from ray._private import services
    from ray._private.node import Node
    from ray._private.parameter import RayParams
    from ray._private.utils import estimate_available_memory

    spawn = services.start_ray_process

    def spawn_without_agents(command: list[str], *args: Any, **kwargs: Any) -> Any:
        with _spawning:
            return spawn([_without_agent(argument) for argument in command], *args, **kwargs)

    class BareNode(Node):
        def start_api_server(self, **_: Any) -> None:
            pass

        def start_raylet(self, *args: Any, **kwargs: Any) -> None:
            if _WITHOUT_AGENTS:
                _write_agent_ports(self.get_session_dir_path(), self.node_id)
            # Workers inherit the raylet's environment.
            update_environment(user_variables)
            super().start_raylet(*args, **kwargs)

    services.start_ray_process = spawn_without_agents
    parameters = RayParams(
        node_ip_address=LOOPBACK,
        temp_dir=str(folder),
        num_cpus=cpus,
        num_gpus=count_gpus(),
        object_store_memory=max(_SMALLEST_STORE, min(_LARGEST_STORE, estimate_available_memory() // 4)),
        no_monitor=True,
        worker_path=str(Path(__file__).with_name("ray_worker.py")),
        include_log_monitor=False,  # type: ignore[arg-type]
        include_dashboard=False,
        _system_config=dict(_SYSTEM_CONFIG),
    )
    return BareNode(parameters, head=True, shutdown_at_exit=False)


def count_gpus() -> int:
    """Count the GPUs that this process may use. Ray asks the vendor's local driver, and not the network."""
    from ray._private.accelerators import get_accelerator_manager_for_resource

    try:
        vendor: Any = get_accelerator_manager_for_resource("GPU")
        count: int = vendor.get_current_node_num_accelerators()
        visible = vendor.get_current_process_visible_accelerator_ids()
        if count:
            # Ray makes this call for a node with GPUs, and does not start if it raises.
            vendor.get_current_node_accelerator_type()
    except Exception:
        # A broken GPU driver must not stop the runs that need no GPU.
        return 0
    return count if visible is None else min(count, len(visible))


def _write_agent_ports(session_folder: str, node_id: str) -> None:
    """Write the port files that the raylet awaits from its agents. -1 marks a service as absent."""
    raylet: Any = importlib.import_module("ray._raylet")
    # The runtime-env agent's port has to be real. Bound but not listening, it refuses connections.
    holder = socket.socket()
    holder.bind((LOOPBACK, 0))
    ports = {
        raylet.METRICS_AGENT_PORT_NAME: -1,
        raylet.METRICS_EXPORT_PORT_NAME: -1,
        raylet.DASHBOARD_AGENT_LISTEN_PORT_NAME: -1,
        raylet.RUNTIME_ENV_AGENT_PORT_NAME: holder.getsockname()[1],
    }
    holder.detach()
    for name, port in ports.items():
        raylet.persist_port(session_folder, node_id, name, port)


def _without_agent(argument: str) -> str:
    """Replace an agent's command by one that idles, as a raylet exits when its agent does."""
    flag = argument.partition("=")[0]
    if flag in ("--dashboard_agent_command", "--runtime_env_agent_command") and _WITHOUT_AGENTS:
        # The raylet holds the other end of standard input, so `cat` ends with it. The shell swallows
        # the options that the raylet appends.
        return f"{flag}=sh -c cat agent"
    return argument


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
    processes = supervisor.children(recursive=True)
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    psutil.wait_procs(processes, timeout=3)
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


def main(folder: Path, cpus: int, parent: int, user_variables: dict[str, str | None]) -> None:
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
        node = start_head(folder, cpus, user_variables)
        answer = {"address": node.gcs_address}
    except Exception as error:
        answer = {"error": f"{type(error).__name__}: {error}"}
    with suppress(OSError):
        print("\n" + json.dumps(answer), flush=True)
    watcher.join()


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), json.loads(sys.argv[4]))
