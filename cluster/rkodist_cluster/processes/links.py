"""The protocol by which a pool reaches a group of workers, and its implementation for children of this process.

A request is the name and arguments of a `WorkerGroup` method. What a link receives goes to the pool's inbox, from
any thread, and the pool's thread turns that into events with `read`.
"""

from __future__ import annotations

import queue
from typing import Any, Protocol

from rkodist_cluster.processes.group import WorkerGroup
from rkodist_cluster.processes.messages import Event, Setup

Events = list[tuple[int | None, Event]]  # with the worker's index, or None for the whole group


class Link(Protocol):
    """Carries requests to `size` workers on one host, and their events back."""

    setup: Setup
    size: int
    node: str | None  # Ray's id of the host; empty for children, and None while Ray has not placed the group
    address: str

    def request(self, method: str, *arguments: Any) -> None: ...

    def flush(self, spacing: float) -> None: ...

    def read(self, received: Any) -> Events: ...

    def close(self) -> None: ...


Inbox = queue.SimpleQueue[tuple[Link, Any] | None]


class LocalLink:
    """The link to children of this process."""

    node: str | None = ""
    address = "this machine"

    def __init__(self, inbox: Inbox, setup: Setup, size: int, packed: bytes) -> None:
        self.setup = setup
        self.size = size
        self._group = WorkerGroup(packed, lambda index, event: inbox.put((self, [(index, event)])))

    def request(self, method: str, *arguments: Any) -> None:
        getattr(self._group, method)(*arguments)

    def flush(self, spacing: float) -> None:
        pass

    def read(self, received: Any) -> Events:
        return received

    def close(self) -> None:
        self._group.close()
