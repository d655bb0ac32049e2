"""What a folder's run.json says of a run of `minimize` or `Search`: its problem and its settings."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from rkodist.errors import InputError
from rkodist.search.evaluation.function import FunctionProblem
from rkodist.space.stored import Description, describe, description_in, differences, space_of

if TYPE_CHECKING:
    from rkodist.storage.folder import RunFolder  # Parquet is slow to import

MINIMIZE = "minimize"
SEARCH = "Search"
CONSTRAINTS = " and constraints"
NOISE = " and noise"
MAXIMIZED = " and a score to maximize"
_TRAITS = {CONSTRAINTS: "constraints", NOISE: "noisy=True", MAXIMIZED: "a score to maximize"}


@dataclass(frozen=True)
class StoredProblem:
    """A run's problem, as far as its folder knows it."""

    variables: str  # the signature of its space, or its number of keys
    description: Description
    traits: frozenset[str]
    n_objectives: int = 1

    @classmethod
    def of(cls, manifest: dict[str, Any]) -> StoredProblem:
        variables = manifest["fingerprint"]
        traits = set()
        for trait in reversed(_TRAITS):
            if variables.endswith(trait):
                variables = variables.removesuffix(trait)
                traits.add(trait)
        return cls(
            variables,
            manifest.get("variables") or description_in(variables),
            frozenset(traits),
            manifest.get("objectives", 1),
        )

    def rebuilt(self, n_keys: int, noisy: bool) -> FunctionProblem:
        """Return the problem without its function, for reading the run."""
        space = space_of(self.description) or n_keys
        return FunctionProblem.without_function(
            space, noisy, MAXIMIZED in self.traits, objectives=self.n_objectives
        )


def open_manifest(
    folder: RunFolder, kind: str, problem: FunctionProblem, facts: dict[str, Any]
) -> dict[str, Any]:
    """Begin a run with these facts, or check that the one in the folder is of this problem. Return its manifest."""
    # A function's noise can be declared later, and any trial of a `Search` may be told constraints.
    fingerprint = problem.variables_signature
    fingerprint += CONSTRAINTS * (kind == MINIMIZE and problem.has_constraints)
    fingerprint += NOISE * (kind == SEARCH and problem.is_noisy)
    fingerprint += MAXIMIZED * (problem.sign < 0)
    known: dict[str, Any] = {
        "n_keys": problem.n_keys,
        "variables": describe(problem.space) if problem.space else {},
    }
    if problem.n_objectives > 1:
        known["objectives"] = problem.n_objectives
    if not folder.holds_run:
        folder.create(kind, fingerprint, known | facts)
    manifest = folder.manifest(kind)
    if manifest["fingerprint"] != fingerprint or manifest.get("objectives", 1) != problem.n_objectives:
        old = StoredProblem.of(manifest)
        new = StoredProblem.of(known | {"fingerprint": fingerprint})
        raise InputError(
            f"{folder.path} holds a run of another problem: {'; '.join(_differences(old, new))}. Undo that to go on "
            f"with it. Or choose a new run_dir, and give known={str(folder.path)!r} to build on its evaluations."
        )
    if "variables" not in manifest:
        folder.amend(known)
    return manifest


def n_keys_in(manifest: dict[str, Any], otherwise: Callable[[], int]) -> int:
    """Return the length of the run's key vectors, which older formats stored only for bare keys."""
    if "n_keys" in manifest:
        return manifest["n_keys"]
    found = re.match(r"(\d+) keys", manifest["fingerprint"])
    return int(found[1]) if found else otherwise()


def _differences(old: StoredProblem, new: StoredProblem) -> list[str]:
    phrases = []
    if old.variables != new.variables and old.description and new.description:
        phrases += differences(old.description, new.description)
    if old.variables != new.variables and not phrases:
        phrases.append(f"it has {old.variables}, and not {new.variables}")
    if old.n_objectives != new.n_objectives:
        phrases.append(f"it has objectives={old.n_objectives}, and this call {new.n_objectives}")
    phrases += [
        f"it has {_TRAITS[trait]}, and this call has not" for trait in sorted(old.traits - new.traits)
    ]
    phrases += [
        f"this call has {_TRAITS[trait]}, and it has not" for trait in sorted(new.traits - old.traits)
    ]
    return phrases
