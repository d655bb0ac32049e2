"""The worker processes under one parent, which is the driver or a Ray actor."""

from collections.abc import Callable
from functools import partial

from rkodist_cluster.processes import messages
from rkodist_cluster.processes.messages import Event, Setup
from rkodist_cluster.processes.supervisor import Supervisor


class WorkerGroup:
    """A group of supervised worker processes, with one process at a time for each index.

    `post` is called with a worker's index and each of its events, from any thread.
    """

    def __init__(self, packed: bytes, post: Callable[[int, Event], None]) -> None:
        self._packed = packed
        self._post = post
        self._supervisors: dict[int, Supervisor] = {}

    def start(self, index: int, setup: Setup) -> None:
        try:
            self._supervisors[index] = Supervisor(setup, self._packed, partial(self._post, index))
        except OSError as error:
            self._post(index, (messages.LOST, (f"Its process could not start ({error}).", False, 0.0)))

    def call(self, index: int, number: int, request: bytes, timeout: float | None) -> None:
        self._supervisors[index].call(number, request, timeout)

    def cancel(self, index: int, number: int) -> None:
        self._supervisors[index].cancel(number)

    def stop(self, index: int) -> None:
        if supervisor := self._supervisors.pop(index, None):
            supervisor.stop()

    def close(self) -> None:
        for index in list(self._supervisors):
            self.stop(index)
