"""The objective of a user's model, in a form whose scale and offset cannot hide a gain."""

import math

import numpy as np
from ortools.sat.python import cp_model

# No factor is scaled beyond two to this power, since CP-SAT refuses factors beyond 1e20.
LARGEST_EXPONENT = 50


class Objective:
    """A weighted sum to minimize, which ranks solutions as the model's own objective does.

    Creating it rewrites the objective of `model` to that sum. A model without an objective has no terms.
    """

    def __init__(self, model: cp_model.CpModel) -> None:
        proto = model.proto
        self.variables: list[int] = []
        self.factors: list[float] = []
        self.is_integer = not proto.has_floating_point_objective()
        if proto.has_objective():
            # CP-SAT always minimizes these terms. The other two fields only change the value that it reports.
            proto.objective.offset = 0
            proto.objective.scaling_factor = 1
            for reference, factor in zip(proto.objective.vars, proto.objective.coeffs, strict=True):
                self.variables.append(max(reference, ~reference))
                self.factors.append(factor if reference >= 0 else -factor)
        elif not self.is_integer:
            terms = proto.floating_point_objective
            sign = -1 if terms.maximize else 1
            self.variables = list(terms.vars)
            self.factors = _rescaled([sign * factor for factor in terms.coeffs])
            terms.coeffs.clear()
            terms.coeffs.extend(self.factors)
            terms.maximize = False
            terms.offset = 0

    def cost(self, values: np.ndarray) -> float:
        """Return the sum for the values of all variables. With whole factors it is an exact integer."""
        listed = values[self.variables].tolist()
        terms = [factor * value for factor, value in zip(self.factors, listed, strict=True)]
        return sum(terms) if self.is_integer else math.fsum(terms)


def _rescaled(factors: list[float]) -> list[float]:
    """Multiply by a power of two that lifts the smallest factor to at least 1, as far as the largest allows.

    CP-SAT rounds an objective with fractions to an absolute precision, `mip_wanted_precision`.
    """
    exponents = [math.frexp(factor)[1] for factor in factors if factor]
    if not exponents:
        return factors
    shift = min(max(0, 1 - min(exponents)), LARGEST_EXPONENT - max(exponents))
    return [math.ldexp(factor, shift) for factor in factors]
