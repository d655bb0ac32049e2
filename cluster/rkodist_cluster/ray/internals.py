"""Everything that rkodist takes from Ray's internals. All other modules use its public API.

A private Ray depends on these, so it starts only on the versions in `guard.GUARDED_VERSIONS`. A driver on a
cluster does not: `quiet_driver`, `forbid_auto_start`, `job_config` and `Board` leave out what a version lacks.
"""

import importlib
import inspect
import logging
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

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

# The stub that replaces the agents needs a POSIX shell.
_WITHOUT_AGENTS = os.name == "posix"

logger = logging.getLogger(__name__)


def start_head(spawning: AbstractContextManager[Any], before_raylet: Callable[[], None], **node: Any) -> Any:
    """Start Ray's control store and one raylet, and return the node that owns them.

    `ray start` offers no way to leave out the dashboard process, which makes the metadata requests, or the two
    agents. Together they cost more CPU than all the rest of start-up. `spawning` is held while a process starts.
    """
    from ray._private import services
    from ray._private.node import Node
    from ray._private.parameter import RayParams

    spawn = services.start_ray_process

    def spawn_without_agents(command: list[str], *args: Any, **kwargs: Any) -> Any:
        with spawning:
            return spawn([_without_agent(argument) for argument in command], *args, **kwargs)

    class BareNode(Node):
        def start_api_server(self, **_: Any) -> None:
            pass

        def start_raylet(self, *args: Any, **kwargs: Any) -> None:
            # Before Ray 2.54 the raylet is told its agents' ports, and does not wait for them.
            if _WITHOUT_AGENTS and hasattr(_module("ray._raylet"), "persist_port"):
                _write_agent_ports(self.get_session_dir_path(), self.node_id)
            before_raylet()
            super().start_raylet(*args, **kwargs)

    services.start_ray_process = spawn_without_agents
    os.environ["RKODIST_RAY_WORKER"] = "ray._private.workers.default_worker"
    parameters = RayParams(
        no_monitor=True,
        worker_path=str(Path(__file__).with_name("worker_script.py")),
        include_log_monitor=False,  # type: ignore[arg-type]
        include_dashboard=False,
        _system_config=dict(_SYSTEM_CONFIG),
        **node,
    )
    return BareNode(parameters, head=True, shutdown_at_exit=False)


def available_memory() -> int:
    """Return the available memory in bytes, within a container's limit."""
    from ray._private.utils import estimate_available_memory

    return estimate_available_memory()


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


@contextmanager
def quiet_driver() -> Iterator[None]:
    """Turn off Ray's address look-up, uv integration, crash handler and printing in this process, for the context.

    Ray reads its environment variables on import, which may have happened already, so its modules are patched.
    """
    with ExitStack() as undo:

        def override(module: str, name: str, value: object) -> None:
            if hasattr(owner := _module(f"ray._private.{module}"), name):
                undo.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, value)

        # Skip the address look-up. A driver takes its node's address, on a real cluster too.
        override("ray_constants", "ENABLE_RAY_CLUSTER", False)
        override("ray_constants", "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False)
        # Ray's crash handler replaces the SIGTERM handler, and does not restore it on shutdown.
        override("ray_constants", "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True)
        # Ray would report a dead worker on standard output, in the middle of a JSON result.
        override("worker", "print_to_stdstream", lambda data, **_: logger.debug("%s", data["lines"]))
        yield


def reload_settings() -> None:
    """Make Ray's core read the environment again: it caches the token and the authentication mode."""
    core = _module("ray._raylet")
    with suppress(AttributeError):
        core.Config.initialize("")
        core.AuthenticationTokenLoader.instance().reset_cache()


def forbid_auto_start() -> None:
    """Make a Ray call without a session an error, for the rest of this process.

    By default such a call starts a stock Ray, unguarded. A thread that is still talking to its
    actors when a session closes would do just that. `ray.init` keeps working.
    """
    if hook := _module("ray._private.auto_init_hook"):
        hook.enable_auto_connect = False


def job_config(import_path: list[str], namespace: str | None = None) -> Any:
    """Return the configuration of a Ray job whose workers have this import path."""
    from ray.job_config import JobConfig

    if "_py_driver_sys_path" not in inspect.signature(JobConfig).parameters:
        return JobConfig(ray_namespace=namespace)
    # Reversed, because a worker inserts each entry at the front of its path.
    return JobConfig(ray_namespace=namespace, _py_driver_sys_path=import_path[::-1])


class Board:
    """Entries that every job on a cluster can read, in Ray's key-value store. Without a session it is empty."""

    _PLACE = b"rkodist-claims"

    def __init__(self) -> None:
        self._store = _module("ray.experimental.internal_kv")

    @property
    def is_open(self) -> bool:
        return hasattr(self._store, "_internal_kv_initialized") and self._store._internal_kv_initialized()

    def put(self, key: bytes, entry: bytes) -> None:
        if self.is_open:
            self._store._internal_kv_put(key, entry, namespace=self._PLACE)

    def delete(self, key: bytes) -> None:
        if self.is_open:
            self._store._internal_kv_del(key, namespace=self._PLACE)

    def read(self) -> dict[bytes, bytes]:
        keys = self._store._internal_kv_list(b"", namespace=self._PLACE) if self.is_open else []
        entries = {key: self._store._internal_kv_get(key, namespace=self._PLACE) for key in keys}
        return {key: entry for key, entry in entries.items() if entry}


def _module(name: str) -> Any:
    """Import one of Ray's modules, or return None if this version has no such module."""
    with suppress(ImportError):
        return importlib.import_module(name)


def _write_agent_ports(session_folder: str, node_id: str) -> None:
    """Write the port files that the raylet awaits from its agents. -1 marks a service as absent."""
    core = _module("ray._raylet")
    # The runtime-env agent's port has to be real. Bound but not listening, it refuses connections.
    holder = socket.socket()
    holder.bind(("127.0.0.1", 0))
    ports = {
        core.METRICS_AGENT_PORT_NAME: -1,
        core.METRICS_EXPORT_PORT_NAME: -1,
        core.DASHBOARD_AGENT_LISTEN_PORT_NAME: -1,
        core.RUNTIME_ENV_AGENT_PORT_NAME: holder.getsockname()[1],
    }
    holder.detach()
    for name, port in ports.items():
        core.persist_port(session_folder, node_id, name, port)


def _without_agent(argument: str) -> str:
    """Replace an agent's command by one that idles, as a raylet exits when its agent does."""
    flag = argument.partition("=")[0]
    if flag in ("--dashboard_agent_command", "--runtime_env_agent_command") and _WITHOUT_AGENTS:
        # The raylet holds the other end of standard input, so `cat` ends with it. The shell swallows
        # the options that the raylet appends.
        return f"{flag}=sh -c cat agent"
    return argument
