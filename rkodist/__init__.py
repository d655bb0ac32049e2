"""Distributed random-key optimization. `minimize` takes any problem, and `middlemile` a truck network."""

import time
from typing import TYPE_CHECKING

from rkodist._lazy import lazy_attributes, listing
from rkodist.errors import InputError, RunError

__version__ = "0.3.0"

# A command's time limit counts from here.
_IMPORTED_AT = time.monotonic()

if TYPE_CHECKING:
    from rkodist import decoders, middlemile
    from rkodist.ask_tell import Search
    from rkodist.campaign.loading import load
    from rkodist.campaign.trials import Trial
    from rkodist.minimize import maximize, minimize
    from rkodist.result import CostError, Result
    from rkodist.search.advisers.advice import Advice, Adviser
    from rkodist.search.context import Context, Proposal
    from rkodist.search.engines import (
        Annealing,
        CovarianceAdaptation,
        Engine,
        Genetic,
        IteratedSearch,
        Relinking,
        Swarm,
    )
    from rkodist.search.evaluation.answers import Outcome
    from rkodist.search.migration import Migration
    from rkodist.search.problem import Problem, Walkable, Walked
    from rkodist.space import Choice, Integer, Permutation, Real, Space, Subset
    from rkodist_cluster.pool_settings import Pool
    from rkodist_cp.cpsat import CpSat

__all__ = [
    "Advice",
    "Adviser",
    "Annealing",
    "Choice",
    "Context",
    "CostError",
    "CovarianceAdaptation",
    "CpSat",
    "Engine",
    "Genetic",
    "InputError",
    "Integer",
    "IteratedSearch",
    "Migration",
    "Outcome",
    "Permutation",
    "Pool",
    "Problem",
    "Proposal",
    "Real",
    "Relinking",
    "Result",
    "RunError",
    "Search",
    "Space",
    "Subset",
    "Swarm",
    "Trial",
    "Walkable",
    "Walked",
    "decoders",
    "load",
    "maximize",
    "middlemile",
    "minimize",
]

# A type checker that saw this would take any misspelt name for an attribute.
if not TYPE_CHECKING:
    __getattr__ = lazy_attributes(
        __name__,
        {
            "rkodist.ask_tell": ("Search",),
            "rkodist.decoders": (),
            "rkodist.middlemile": (),
            "rkodist.minimize": ("maximize", "minimize"),
            "rkodist.campaign.loading": ("load",),
            "rkodist.search.evaluation.answers": ("Outcome",),
            "rkodist.result": ("CostError", "Result"),
            "rkodist.search.advisers.advice": ("Advice", "Adviser"),
            "rkodist.search.context": ("Context", "Proposal"),
            "rkodist.search.engines": (
                "Annealing",
                "CovarianceAdaptation",
                "Engine",
                "Genetic",
                "IteratedSearch",
                "Relinking",
                "Swarm",
            ),
            "rkodist.search.migration": ("Migration",),
            "rkodist.search.problem": ("Problem", "Walkable", "Walked"),
            "rkodist.campaign.trials": ("Trial",),
            "rkodist.space": ("Choice", "Integer", "Permutation", "Real", "Space", "Subset"),
            "rkodist_cluster.pool_settings": ("Pool",),
            "rkodist_cp.cpsat": ("CpSat",),
        },
    )
__dir__ = listing(__name__)
