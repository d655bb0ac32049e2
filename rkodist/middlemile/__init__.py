"""Choose every truck's departure time so that the most orders arrive soon."""

from typing import TYPE_CHECKING

from rkodist._lazy import lazy_attributes, listing

if TYPE_CHECKING:
    from rkodist.middlemile.check import ComparedVerdict, check
    from rkodist.middlemile.comparison import Comparison
    from rkodist.middlemile.diff import diff
    from rkodist.middlemile.io import read_network
    from rkodist.middlemile.model.network import Network
    from rkodist.middlemile.model.verdict import Verdict
    from rkodist.middlemile.solve import resume, solve
    from rkodist.middlemile.solver.solution import Solution
    from rkodist.middlemile.trips.estimate import estimate_transit_times

__all__ = [
    "ComparedVerdict",
    "Comparison",
    "Network",
    "Solution",
    "Verdict",
    "check",
    "diff",
    "estimate_transit_times",
    "read_network",
    "resume",
    "solve",
]

# A type checker that saw this would take any misspelt name for an attribute.
if not TYPE_CHECKING:
    __getattr__ = lazy_attributes(
        __name__,
        {
            "rkodist.middlemile.model.network": ("Network",),
            "rkodist.middlemile.io": ("read_network",),
            "rkodist.middlemile.model.verdict": ("Verdict",),
            "rkodist.middlemile.check": ("ComparedVerdict", "check"),
            "rkodist.middlemile.comparison": ("Comparison",),
            "rkodist.middlemile.diff": ("diff",),
            "rkodist.middlemile.solve": ("resume", "solve"),
            "rkodist.middlemile.solver.solution": ("Solution",),
            "rkodist.middlemile.trips.estimate": ("estimate_transit_times",),
        },
    )
__dir__ = listing(__name__)
