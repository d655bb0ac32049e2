"""Annealing islands share one point where the problem has regions, and each changes its own part.

Copies of one long cooling gain almost nothing from each other. A team cools as fast as all of its
members together.
"""

from typing import cast

import numpy as np

from rkodist.search.island import Outcome
from rkodist.search.problem import Divisible, Problem


def form_teams(problem: Problem, annealers: list[int]) -> list[list[int]]:
    size = getattr(problem, "max_regions", 1) if len(annealers) > 1 else 1
    teams = [annealers[first : first + size] for first in range(0, len(annealers), size)]
    return [team for team in teams if len(team) > 1]


def divide(problem: Problem, working: list[int], rng: np.random.Generator) -> dict[int, np.ndarray]:
    """The keys that each of a team's working members may change in this epoch."""
    if len(working) < 2:
        return {}
    regions = cast(Divisible, problem).regions(len(working), rng)
    return {island: regions == region for region, island in enumerate(working)}


def merged_keys(outcomes: list[Outcome], free: dict[int, np.ndarray]) -> np.ndarray:
    keys = outcomes[0].state["keys"][0].copy()
    for outcome in outcomes[1:]:
        np.copyto(keys, outcome.state["keys"][0], where=free[outcome.island])
    return keys
