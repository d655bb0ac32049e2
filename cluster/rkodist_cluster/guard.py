"""Confines a private Ray to this machine, and keeps it out of the user's home folder and terminal."""

import faulthandler
import logging
import os
import secrets
import signal
import site
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

LOOPBACK = "127.0.0.1"

_SWITCHES = {
    "RAY_AUTH_MODE": "token",
    # Despite its name, this binds every port to loopback on Linux too, and stops Ray from
    # looking up its own address with a socket aimed at a public name server.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    # A node that finds a TPU asks Google's metadata server about it.
    "RAY_OVERRIDE_RESOURCES": '{"TPU": 0}',
    # An actor that reserves no GPU keeps the user's CUDA_VISIBLE_DEVICES.
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    # Ray lowers its workers' priority, which on a busy machine makes two slower than one without Ray.
    "RAY_worker_niceness": "0",
}

logger = logging.getLogger(__name__)


def guarded_environment(folder: Path) -> dict[str, str]:
    """Return an environment in which a Ray head listens on loopback and contacts nothing.

    It is this process's environment without the user's ``RAY_`` variables, which describe some
    other Ray. ``HOME`` and Ray's temporary files lie in `folder`, which is prepared here. Calls
    with the same folder give the same token.
    """
    home = folder / "home"
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    # Without this file, a head queries cloud metadata addresses to find its provider.
    (home / "ray_bootstrap_config.yaml").write_text("{}\n")
    token = home / "token"
    if not token.exists():
        token.write_text(secrets.token_hex(32))
    return {
        **{name: value for name, value in os.environ.items() if not name.startswith("RAY_")},
        **_SWITCHES,
        "RAY_AUTH_TOKEN": token.read_text(),
        "RAY_TMPDIR": str(folder),
        "HOME": str(home),
        "USERPROFILE": str(home),
        # Packages from `pip install --user` would be lost with the real home.
        "PYTHONUSERBASE": site.getuserbase(),
    }


@contextmanager
def guarded_driver(private: Mapping[str, str] | None) -> Iterator[None]:
    """Set this process up to be a quiet Ray driver, and undo that afterwards.

    `private` is the guarded environment of our own Ray, or None for a cluster of the user's.
    Ray reads its variables on import, which may have happened already, so its modules are patched.
    """
    from ray._private import ray_constants, worker

    with ExitStack() as undo:

        def override(owner: object, name: str, value: object) -> None:
            undo.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, value)

        # Skip the address look-up. A driver takes its node's address, on a real cluster too.
        override(ray_constants, "ENABLE_RAY_CLUSTER", False)
        override(ray_constants, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False)
        # Ray's crash handler replaces the SIGTERM handler, and does not restore it on shutdown.
        override(ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True)
        # Ray would report a dead worker on standard output, in the middle of a JSON result.
        override(worker, "print_to_stdstream", lambda data, **_: logger.debug("%s", data["lines"]))
        override(logging.getLogger("ray"), "handlers", [])
        undo.callback(logging.getLogger("ray").setLevel, logging.getLogger("ray").level)
        logging.getLogger("ray").setLevel(logging.CRITICAL)
        if not faulthandler.is_enabled():
            undo.callback(faulthandler.disable)

        # Ray overwrites this one when it connects.
        changes = {"PYTHONBREAKPOINT": os.environ.get("PYTHONBREAKPOINT")}
        if private is not None:
            changes |= {
                name: private.get(name) for name in (*os.environ, *private) if name.startswith("RAY_")
            }
        undo.callback(_reload_settings)
        undo.callback(update_environment, {name: os.environ.get(name) for name in changes})
        update_environment(changes)
        _reload_settings()
        yield


def forbid_auto_start() -> None:
    """Make a Ray call without a session an error, for the rest of this process.

    By default such a call starts a stock Ray, unguarded. A thread that is still talking to its
    actors when a session closes would do just that. `ray.init` keeps working.
    """
    from ray._private import auto_init_hook

    auto_init_hook.enable_auto_connect = False


@contextmanager
def sigterm_preserved() -> Iterator[None]:
    """Restore the SIGTERM handler, which `ray.init` replaces when it runs on the main thread."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


def update_environment(changes: Mapping[str, str | None]) -> None:
    """Set variables of this process. None removes one."""
    for name, value in changes.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value


def _reload_settings() -> None:
    """Make Ray's core read the environment again: it caches the token and the authentication mode."""
    from ray import _raylet

    _raylet.Config.initialize("")  # type: ignore[attr-defined]
    _raylet.AuthenticationTokenLoader.instance().reset_cache()  # type: ignore[attr-defined]
