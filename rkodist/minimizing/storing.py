"""The run folder of `minimize`."""

import math
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from rkodist.errors import InputError
from rkodist.search.coordinator import Coordinator
from rkodist.search.state import SearchState
from rkodist.storage.files import write_json
from rkodist.storage.folder import SUMMARY, RunFolder

KIND = "minimize"


class StoredRun:
    def __init__(self, folder: RunFolder, n_keys: int, seed: int) -> None:
        self._folder, fingerprint = folder, f"{n_keys} keys"
        if not folder.holds_run:
            folder.create(KIND, fingerprint, {})
        elif (stored := folder.manifest(KIND)["fingerprint"]) != fingerprint:
            raise InputError(
                f"{folder.path} holds a run with {stored}, and not {n_keys}. Choose another run_dir."
            )
        saved = folder.load(lambda text: warnings.warn(text, stacklevel=2))
        self.state = saved.state if saved else SearchState(seed)

    def check_same_function(self, coordinator: Coordinator) -> None:
        """A function has no fingerprint, but the stored best must cost what it did, unless the cost is noisy."""
        if not math.isfinite(self.state.archive.best_cost):
            return
        best = self.state.archive.best

        def cost_now() -> float | None:
            points = coordinator.ledger.evaluate(coordinator.problem, best.keys[None], "start")
            return points[0].cost if points else None

        cost = cost_now()
        if cost is None or math.isclose(cost, best.cost, rel_tol=1e-9, abs_tol=1e-12):
            return
        if cost_now() == cost:
            raise InputError(
                f"The function has changed: the best keys in {self._folder.path} cost {best.cost}, and now "
                f"{cost}. Restore it, or choose another run_dir."
            )

    def __call__(self, _: Coordinator) -> None:
        if self._folder.save_is_due:
            self.save(None)

    def save(self, stop_reason: str | None) -> None:
        totals, points = self.state.totals, self.state.archive.points
        summary = {
            "cost": self.state.archive.best_cost,
            "evaluations": totals.evaluations,
            "epochs": totals.epochs,
            "total_seconds": totals.seconds,
            "rebuilt_islands": totals.rebuilt_islands,
            "stop_reason": stop_reason,
            "keys": points[0].keys.tolist() if points else None,
        }
        self._folder.save(self.state, {}, lambda: write_json(self._folder.path / SUMMARY, summary))


@contextmanager
def stored_run(path: str | os.PathLike[str], n_keys: int, seed: int) -> Iterator[StoredRun]:
    folder = RunFolder(path)
    with folder.claimed():
        yield StoredRun(folder, n_keys, seed)
