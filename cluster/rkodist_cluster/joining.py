"""Checks before joining a cluster. Ray itself would retry for minutes, and then say little."""

import os
import platform
import socket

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


def find_cluster() -> str:
    from ray._private.services import get_ray_address_from_environment

    try:
        return get_ray_address_from_environment("auto", None)
    except ConnectionError:
        raise InputError(
            "The Ray address is auto, but no Ray runs on this machine. Start one with `ray start`, "
            "or give no address to get a private one."
        ) from None


def check_same_cluster(address: str | None) -> None:
    import ray

    if address is None or address == "auto":
        return
    current = ray.get_runtime_context().gcs_address
    # A host has many names, so only the port can tell for certain that the clusters differ.
    if _split(address)[1] != _split(current)[1]:
        raise InputError(
            f"This process is already connected to Ray at {current}, so it cannot join {address}. "
            "Give no address, or call ray.shutdown() first."
        )


def check_reachable(address: str) -> None:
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
            raise _not_a_head(address)


def _speaks_grpc(connection: socket.socket) -> bool:
    """Send the HTTP/2 preface. A gRPC server answers with a SETTINGS frame, which has type 4."""
    try:
        connection.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
        return connection.recv(9)[3:4] == b"\x04"
    except OSError:
        return False


def _not_a_head(address: str) -> InputError:
    return InputError(
        f"What listens at {address} does not answer as the head of a Ray cluster. Give the address that "
        "`ray start --head` printed, not the dashboard's, and set RAY_USE_TLS if the cluster uses it."
    )


def check_joinable(address: str) -> None:
    """The token and the versions have to match, and this machine has to be one of the nodes."""
    import ray
    from ray._common.usage.usage_lib import get_cluster_metadata
    from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
    from ray._private.services import find_node_ids
    from ray._private.utils import check_version_info
    from ray._raylet import GcsClient  # type: ignore[attr-defined]

    ensure_token_if_auth_enabled(create_token_if_missing=False)
    try:
        client = GcsClient(address=address)
        versions = get_cluster_metadata(client)
        nodes = client.get_all_node_info(timeout=_REACH_SECONDS).values()
    except ray.exceptions.RpcError:
        raise _not_a_head(address) from None
    if versions is not None:
        try:
            check_version_info(versions, "")
        except RuntimeError:
            raise InputError(
                f"The cluster at {address} runs Ray {versions['ray_version']} on Python "
                f"{versions['python_version']}, and this is Ray {ray.__version__} on Python "
                f"{platform.python_version()}. Install the same versions on both."
            ) from None
    here = find_node_ids()
    if not any(node.state == node.ALIVE and node.node_id.hex() in here for node in nodes):
        raise InputError(
            f"This machine is not a node of the Ray cluster at {address}. Run on one of its nodes, "
            f"or add this one with `ray start --address={address} --num-cpus=0`."
        )
