"""The variables of a `Space`."""

from rkodist.variables.choice import Choice
from rkodist.variables.domain import Domain
from rkodist.variables.items import Permutation, Subset
from rkodist.variables.ranges import Integer, Real

__all__ = ["Choice", "Domain", "Integer", "Permutation", "Real", "Subset"]
