"""Checks before joining a cluster. Ray itself would retry for minutes, and then say little."""

import os
import platform
import socket
from contextlib import suppress

import psutil

from rkodist.errors import InputError

_REACH_SECONDS = 3


def _split(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise InputError(
            f"The Ray address must be HOST:PORT or auto, not {address!r}. "
            "Give the address that `ray start --head` printed."
        )
    return host.strip("[]"), int(port)


def local_clusters() -> set[str]:
    """Return the addresses of the clusters that have a node on this machine."""
    addresses = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.name() == "raylet":
                options = dict(argument.partition("=")[::2] for argument in process.cmdline())
                addresses.add(options.get("--gcs-address", ""))
    return addresses - {""}


def find_cluster() -> str:
    """Return the address that ``auto`` stands for. With several clusters, return ``auto``: Ray takes the latest."""
    if (given := os.environ.get("RAY_ADDRESS") or "auto") != "auto":
        return given
    if not (addresses := local_clusters()):
        raise InputError(
            "The Ray address is auto, but no Ray runs on this machine. Start one with `ray start`, "
            "or give no address to get a private one."
        )
    return addresses.pop() if len(addresses) == 1 else "auto"


def check_same_cluster(address: str | None) -> None:
    """Raise `InputError` unless `address` names the head that this process is connected to."""
    import ray

    if address is None or address == "auto":
        return
    current = ray.get_runtime_context().gcs_address
    if address == current:
        return
    host, port = _split(address)
    current_host, current_port = _split(current)
    if port == current_port:
        heads = [
            node for node in ray.nodes() if node["Alive"] and "node:__internal_head__" in node["Resources"]
        ]
        known = _resolve(current_host) | {node["NodeManagerAddress"] for node in heads}
        own = {each.address for interface in psutil.net_if_addrs().values() for each in interface}
        # A head on this machine answers at each of its addresses.
        if _resolve(host) & (known | own if known & own else known):
            return
    raise InputError(
        f"This process is already connected to Ray at {current}, so it cannot join {address}. "
        "Give no address, or call ray.shutdown() first."
    )


def _resolve(host: str) -> set[str]:
    """Return the IP addresses of a host, which are none if its name does not resolve."""
    with suppress(OSError, UnicodeError):
        return {str(found[4][0]) for found in socket.getaddrinfo(host, None)}
    return set()


def check_reachable(address: str) -> None:
    """Raise `InputError` unless something that could be a Ray head answers at `address`."""
    try:
        connection = socket.create_connection(_split(address), _REACH_SECONDS)
    except (socket.gaierror, UnicodeError) as error:
        raise InputError(
            f"The host name in the Ray address {address} does not resolve ({error}). Check its "
            "spelling, or give the head's IP address."
        ) from None
    except OSError as error:
        raise InputError(
            f"No Ray cluster answers at {address} ({error}). Check that its head is running, and "
            "that this is the address that `ray start --head` printed."
        ) from None
    with connection:
        encrypted = os.environ.get("RAY_USE_TLS", "").lower() in ("1", "true")
        if not encrypted and not _speaks_grpc(connection):
            raise InputError(
                f"What listens at {address} does not answer as the head of a Ray cluster. Give the address that "
                "`ray start --head` printed, not the dashboard's, and set RAY_USE_TLS if the cluster uses it."
            )


def _speaks_grpc(connection: socket.socket) -> bool:
    """Send the HTTP/2 preface. A gRPC server answers with a SETTINGS frame, which has type 4."""
    try:
        connection.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
        return connection.recv(9)[3:4] == b"\x04"
    except OSError:
        return False


def check_is_node(address: str) -> None:
    """Raise `InputError` unless this machine is a node of a cluster whose head has the port of `address`."""
    clusters = sorted(local_clusters())
    if _split(address)[1] not in (_split(cluster)[1] for cluster in clusters):
        others = f" It is a node of the cluster at {' and at '.join(clusters)}." if clusters else ""
        raise InputError(
            f"This machine is not a node of a Ray cluster at {address}.{others} Run on one of its nodes, "
            f"or add this one with `ray start --address={address} --num-cpus=0`."
        )


def join_error(address: str, error: BaseException) -> InputError:
    """Return an `InputError` that explains why `ray.init` raised `error`."""
    import ray

    # Ray wraps the first error in ones that say less, and older versions only quote it.
    while isinstance(error, ConnectionError) and error.__context__:
        error = error.__context__
    if "AuthenticationError" in f"{type(error).__name__}: {error}":
        return InputError(
            f"The Ray cluster at {address} needs a token that this process lacks. Set RAY_AUTH_TOKEN or "
            "RAY_AUTH_TOKEN_PATH to the cluster's token, or RAY_AUTH_MODE=disabled if it runs without one."
        )
    return InputError(
        f"The Ray cluster at {address} could not be joined. This machine has to be one of its nodes, and both need "
        f"the same versions: this is Ray {ray.__version__} on Python {platform.python_version()}. Ray says: {error}"
    )
