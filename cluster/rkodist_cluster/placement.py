"""Creates a pool's actors on the hosts that can run them."""

import math
import time
from collections.abc import Collection
from contextlib import suppress
from importlib import metadata
from typing import Any

from rkodist_cluster.actor import define_actor
from rkodist_cluster.connection import Connection
from rkodist_cluster.links import ActorLink, Inbox
from rkodist_cluster.messages import RayAccess, Setup

CENSUS_SECONDS = 2.0


class Placement:
    """The connection has to be up."""

    def __init__(self, connection: Connection, packed: bytes, cpus: float, gpus: float) -> None:
        import ray

        self._connection, self._cpus, self._gpus = connection, cpus, gpus
        self._packed = ray.put(packed)
        # The second thread takes `cancel` and `stop` during a call.
        options: dict[str, Any] = {"max_concurrency": 2, "enable_task_events": False}
        self._actor_class: Any = ray.remote(**options)(define_actor())
        context = ray.get_runtime_context()
        self._access = RayAccess(context.gcs_address, context.namespace, dict(context.runtime_env))
        self._version: str | None = None
        with suppress(metadata.PackageNotFoundError):
            self._version = metadata.version("rkodist")
        self._hosts: dict[str, dict[str, float]] = {}
        self._census_time = -math.inf

    def capacity(self, excluded: Collection[str]) -> int:
        """How many workers fit on the living hosts, at one CPU each unless they reserve more."""
        return sum(self._room(offer) for node, offer in self._census().items() if node not in excluded)

    def has_host(self, excluded: Collection[str]) -> bool:
        return any(
            node not in excluded and offer.get("CPU", 0) >= self._cpus and offer.get("GPU", 0) >= self._gpus
            for node, offer in self._census().items()
        )

    def create(self, inbox: Inbox, setup: Setup, excluded: Collection[str], uses_ray: bool) -> ActorLink:
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        # An actor keeps its CPUs while it waits, so tasks of the served code might never get one.
        cpus = self._cpus if self._connection.is_shared and not uses_ray else 0
        # Ray ignores the strategy of an actor that reserves nothing, and picks a host at random.
        options: dict[str, Any] = {"num_cpus": cpus, "num_gpus": self._gpus, "memory": 1}
        options["scheduling_strategy"] = "SPREAD"
        host = None if cpus or self._gpus else self._connection.take_host()
        if host and host not in excluded:
            options["scheduling_strategy"] = NodeAffinitySchedulingStrategy(host, soft=True)
        elif excluded:
            options["label_selector"] = {"ray.io/node-id": f"!in({','.join(excluded)})"}

        def release() -> None:
            if host:
                self._connection.release_host(host)

        setup = setup._replace(ray=self._access, leaves_for_ray=cpus > 0)
        actor = self._actor_class.options(**options).remote()
        return ActorLink(inbox, setup, self._packed, actor, self._version, release)

    def _room(self, offer: dict[str, float]) -> int:
        by_gpus = offer.get("GPU", 0) / self._gpus if self._gpus else math.inf
        return int(min(offer.get("CPU", 0) / max(1, self._cpus), by_gpus))

    def _census(self) -> dict[str, dict[str, float]]:
        import ray

        if time.monotonic() > self._census_time + CENSUS_SECONDS:
            self._hosts = {node["NodeID"]: node["Resources"] for node in ray.nodes() if node["Alive"]}
            self._census_time = time.monotonic()
        return self._hosts
