"""What a checkpoint holds, and when the next one is due."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from rkodist.search.archive import Archive
from rkodist.search.evaluation.log import Log
from rkodist.search.island import Island
from rkodist.search.ledger import Effort, Ledger, Totals
from rkodist.search.policy.portfolio import Portfolio
from rkodist.search.policy.rounds import Round
from rkodist.search.problem import Arrays, Point
from rkodist.search.state import IslandRecord, SearchState
from rkodist.storage.history import Step, history_columns

if TYPE_CHECKING:
    from rkodist.storage.folder import RunFolder  # Parquet is slow to import

SHORTEST_PAUSE = 2.0
LONG_PAUSE = 10.0
LOG_PAUSE = 0.5  # seconds between writes of the log alone; each adds a frame to its file
STATE_FIELDS = (
    "rounds_in_epochs",
    "progress",
    "cost_before_round",
    "n_islands",
    "reached",
    "ranks_by_violation",
)
ISLAND_FIELDS = (
    *("engine", "cooling_from", "start_heat", "credit", "idle_epochs"),
    *("restarts", "migrants", "evaluations", "seconds", "host"),
)


@dataclass
class Checkpoint:
    """The facts and arrays of one checkpoint. Without any, it stands for a run that has yet to begin."""

    facts: dict[str, Any] = field(default_factory=dict)
    arrays: Arrays = field(default_factory=dict)

    def state(self) -> SearchState:
        return unpack_state(self.facts, self.arrays) if self.facts else SearchState()

    def restore_counts(self, ledger: Ledger, seed: int) -> None:
        """Give the ledger its seed, its counts and its history. A stored run keeps its own seed."""
        ledger.seed = self.facts.get("seed", seed)
        if self.facts:
            ledger.totals = Totals(**self.facts["totals"])
            ledger.efforts = {name: Effort(**effort) for name, effort in self.facts["efforts"].items()}
            columns = (self.arrays[f"history/{name}"].tolist() for name in Step._fields)
            ledger.history = list(map(Step, *columns))


class Checkpoints:
    """Writes a run's checkpoints. Each holds the ledger as it is, and the search as of the last `update`."""

    def __init__(self, folder: RunFolder) -> None:
        self.folder = folder
        self._due = 0.0
        self._log_due = 0.0
        self._valid_from: int | None = None  # the log's `valid_from` in the last checkpoint
        self._search = Checkpoint()

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._due

    @property
    def epochs(self) -> int:
        """The number of epochs in the stored search, which a resumed run will not repeat."""
        return self._search.facts["epochs"]

    def update(self, ledger: Ledger, state: SearchState, revision: Arrays, extras: Arrays) -> None:
        """Capture the state of the search that later checkpoints store, and that a resumed run continues from."""
        facts, arrays = pack_state(state)
        facts["epochs"] = ledger.totals.epochs
        facts["efforts"] = {name: asdict(effort) for name, effort in ledger.efforts.items()}
        # The records from this one on are the journal: the search that is stored has not been told of them.
        facts["journal_from"] = ledger.log.position.next_number if ledger.log else 0
        arrays |= prefixed("history", history_columns(ledger.history))
        arrays |= prefixed("revision", revision) | prefixed("extras", extras)
        self._search = Checkpoint(facts, arrays)

    def keep_journal_from(self, number: int) -> None:
        """Set the record at which the journal begins, when the search of the last `update` is an earlier call's."""
        self._search.facts["journal_from"] = number

    @contextmanager
    def saving(self) -> Iterator[None]:
        """Time a save, and schedule the next one according to how long it took."""
        began = time.monotonic()
        yield
        self._due = time.monotonic() + pause_after(time.monotonic() - began)

    def write_log_if_due(self, log: Log) -> None:
        """Write the log's new records between two checkpoints.

        Nothing can be saved during a call in this process, and the next one may hang until the run is killed.
        The records of a changed function wait for the checkpoint that tells them from the older ones.
        """
        if time.monotonic() >= self._log_due and log.position.valid_from == self._valid_from:
            self._write_log(log)

    def write(self, ledger: Ledger, further_facts: dict[str, Any]) -> None:
        """Write the log's new records, and then the checkpoint that counts them."""
        facts = self._search.facts | further_facts
        facts["seed"] = ledger.seed
        facts["totals"] = asdict(ledger.totals) | {"epochs": self.epochs}
        if ledger.log:
            self._write_log(ledger.log)
            self._valid_from = ledger.log.position.valid_from
            facts["log"] = asdict(ledger.log.position)
        arrays = self._search.arrays | prefixed("incumbent", ledger.incumbent.pack())
        self.folder.save(facts, arrays, ledger.history)

    def _write_log(self, log: Log) -> None:
        log.flush()
        self._log_due = time.monotonic() + LOG_PAUSE


def pause_after(saving_seconds: float) -> float:
    """Return the seconds until the next save, so that saving takes 1% of the time, or up to 10% on a slow disk."""
    return max(SHORTEST_PAUSE, min(LONG_PAUSE, 100 * saving_seconds), 10 * saving_seconds)


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    """Return the arrays with ``prefix/`` before each name."""
    return {f"{prefix}/{name}": np.asarray(array) for name, array in arrays.items()}


def under(prefix: str, arrays: Arrays) -> Arrays:
    """Return the arrays whose names start with ``prefix/``, without that prefix."""
    start = f"{prefix}/"
    return {name.removeprefix(start): array for name, array in arrays.items() if name.startswith(start)}


def pack_state(state: SearchState) -> tuple[dict[str, Any], Arrays]:
    """Return the state as facts and arrays. The islands are stored as their snapshots."""
    facts = {name: getattr(state, name) for name in STATE_FIELDS} | {
        "reached": dict(state.reached),
        "islands": [{name: getattr(island, name) for name in ISLAND_FIELDS} for island in state.islands],
        "portfolio": asdict(state.portfolio),
        "round": asdict(state.round) if state.round else None,
    }
    arrays = {
        "archive/keys": np.array([point.keys for point in state.archive.points]),
        "archive/costs": np.array([point.cost for point in state.archive.points]),
    }
    for index, island in enumerate(state.islands):
        arrays |= prefixed(f"islands/{index}/state", island.snapshot.state)
        arrays |= prefixed(f"islands/{index}/memory", island.snapshot.memory)
    return facts, arrays


def unpack_state(facts: dict[str, Any], arrays: Arrays) -> SearchState:
    """Rebuild the state that `pack_state` has stored."""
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
    )
