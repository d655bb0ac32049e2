"""What a checkpoint holds: the search's state between two epochs, the incumbent, and the journal."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rkodist.search.archive import Archive
from rkodist.search.island import Island
from rkodist.search.journal import Journal
from rkodist.search.portfolio import Portfolio
from rkodist.search.problem import Arrays, Point
from rkodist.search.rounds import Round
from rkodist.search.state import Effort, IslandRecord, SearchState, Totals
from rkodist.storage.history import Step, history_columns

if TYPE_CHECKING:
    from rkodist.storage.folder import RunFolder  # Parquet is slow to import

SHORTEST_PAUSE, LONG_PAUSE = 2.0, 10.0
STATE_FIELDS = ("seed", "rounds_in_epochs", "progress", "cost_before_round", "n_islands", "reached")
ISLAND_FIELDS = (
    *("engine", "cooling_from", "start_heat", "credit", "idle_epochs"),
    *("restarts", "migrants", "evaluations", "seconds", "host"),
)


class Stored(NamedTuple):
    state: SearchState
    extras: Arrays  # what advisers and other callbacks keep beside the state
    incumbent: Arrays
    journal: Arrays


class Checkpoints:
    """Without a folder it loads a new run, and is never due."""

    def __init__(self, folder: RunFolder | None) -> None:
        self.folder = folder
        self._due = 0.0

    @property
    def is_due(self) -> bool:
        return self.folder is not None and time.monotonic() >= self._due

    def load(self, seed: int, warn: Callable[[str], None]) -> Stored:
        stored = Stored(SearchState(seed), {}, {}, {})
        if self.folder and (found := self.folder.load(warn)):
            facts, arrays = found
            stored = Stored(unpack(facts, arrays), *(under(name, arrays) for name in Stored._fields[1:]))
        self.update(stored.state, stored.extras)
        return stored

    def update(self, state: SearchState, extras: Arrays) -> None:
        """Take the state that later writes hold. It has to be between two epochs."""
        self._facts, self._arrays = pack(state)
        self._arrays |= prefixed("extras", extras)

    def roll_back(self, state: SearchState) -> None:
        """Count only the epochs that a resumed run will not repeat."""
        if self.folder:
            state.totals.epochs = self._facts["totals"]["epochs"]

    @contextmanager
    def saving(self) -> Iterator[None]:
        """The pause until the next save follows how long this block takes."""
        began = time.monotonic()
        yield
        self._due = time.monotonic() + pause_after(time.monotonic() - began)

    def write(self, state: SearchState, incumbent: Arrays, journal: Journal) -> None:
        """All but the totals, the incumbent and the journal is as of the last `update`."""
        assert self.folder is not None
        totals = asdict(state.totals) | {"epochs": self._facts["totals"]["epochs"]}
        totals["evaluations"] += journal.unreported
        arrays = self._arrays | prefixed("incumbent", incumbent) | prefixed("journal", journal.pack())
        self.folder.save(self._facts | {"totals": totals}, arrays, state.history)


def pause_after(saving_seconds: float) -> float:
    """Saving gets a hundredth of the time, and up to a tenth where what is on disk would else grow old."""
    return max(SHORTEST_PAUSE, min(LONG_PAUSE, 100 * saving_seconds), 10 * saving_seconds)


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}/{name}": np.asarray(array) for name, array in arrays.items()}


def under(prefix: str, arrays: Arrays) -> Arrays:
    start = f"{prefix}/"
    return {name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)}


def pack(state: SearchState) -> tuple[dict[str, Any], Arrays]:
    """The islands are stored as their snapshots, which have to be up to date."""
    facts = {name: getattr(state, name) for name in STATE_FIELDS} | {
        "reached": dict(state.reached),
        "islands": [{name: getattr(island, name) for name in ISLAND_FIELDS} for island in state.islands],
        "portfolio": asdict(state.portfolio),
        "round": asdict(state.round) if state.round else None,
        "totals": asdict(state.totals),
        "efforts": {name: asdict(effort) for name, effort in state.efforts.items()},
    }
    arrays = {
        "archive/keys": np.array([point.keys for point in state.archive.points]),
        "archive/costs": np.array([point.cost for point in state.archive.points]),
        **prefixed("history", history_columns(state.history)),
        **prefixed("revision", state.revision),
    }
    for index, island in enumerate(state.islands):
        arrays |= prefixed(f"islands/{index}/state", island.snapshot.state)
        arrays |= prefixed(f"islands/{index}/memory", island.snapshot.memory)
    return facts, arrays


def unpack(facts: dict[str, Any], arrays: Arrays) -> SearchState:
    islands = []
    for index, fields in enumerate(facts["islands"]):
        snapshot = Island(under(f"islands/{index}/state", arrays), under(f"islands/{index}/memory", arrays))
        islands.append(IslandRecord(**fields, snapshot=snapshot, elites=snapshot.elites(1)))
    return SearchState(
        **{name: facts[name] for name in STATE_FIELDS},
        islands=islands,
        archive=Archive(list(map(Point, arrays["archive/keys"], arrays["archive/costs"].tolist()))),
        portfolio=Portfolio(**facts["portfolio"]),
        round=Round(**facts["round"]) if facts["round"] else None,
        totals=Totals(**facts["totals"]),
        efforts={name: Effort(**effort) for name, effort in facts["efforts"].items()},
        history=list(map(Step, *(arrays[f"history/{name}"].tolist() for name in Step._fields))),
        revision=under("revision", arrays),
    )
