"""The list that `build` returns, and how its values map to those of the model's variables."""

from collections.abc import Iterable
from numbers import Integral
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model, cp_model_helper

from rkodist.errors import InputError


class Assignment(NamedTuple):
    """Values for some variables of a model. No variable occurs twice, which CP-SAT refuses in a hint."""

    variables: np.ndarray
    values: np.ndarray

    @classmethod
    def of_all(cls, values: np.ndarray) -> "Assignment":
        return cls(np.arange(len(values)), values)


class Listing:
    """The entries that the user listed. Each is ``factor * variable + offset``, and a constant has the factor 0.

    `variables` holds the indices of the variables that the entries decide, each once and in the order of the list.
    """

    def __init__(self, model: cp_model.CpModel, entries: Iterable[object]) -> None:
        entries = list(entries)
        if all(isinstance(entry, Integral) for entry in entries):
            raise InputError(
                "build listed no variables. List those variables of its model whose values encode turns into keys."
            )
        terms = np.array([_term(model, entry) for entry in entries], np.int64)
        self._indices, self._factors, self._offsets = terms.T
        varying = np.flatnonzero(self._factors)
        _, first = np.unique(self._indices[varying], return_index=True)
        self._deciding = varying[np.sort(first)]
        self.variables = self._indices[self._deciding]

    def __len__(self) -> int:
        return len(self._indices)

    def read(self, values: np.ndarray) -> np.ndarray:
        """Return the value of each entry, given those of all variables of the model."""
        return self._factors * values[self._indices] + self._offsets

    def assign(self, listed: np.ndarray) -> Assignment:
        """Return the variables' values, given one for each entry. A repeated variable takes its first entry's."""
        values = (listed - self._offsets)[self._deciding] // self._factors[self._deciding]
        return Assignment(self.variables, values)


def _term(model: cp_model.CpModel, entry: object) -> tuple[int, int, int]:
    """Return an entry's variable, factor and offset."""
    if isinstance(entry, Integral):
        return 0, 0, int(entry)
    if isinstance(entry, cp_model.LinearExpr) and entry.is_integer():
        flat = cp_model_helper.FlatIntExpr(entry)
        if not flat.vars:
            return 0, 0, flat.offset
        if len(flat.vars) == 1 and flat.vars[0].model_proto is model.proto:
            index = flat.vars[0].index
            low, *_, high = model.proto.variables[index].domain
            if low == high:
                return 0, 0, flat.coeffs[0] * low + flat.offset
            return index, flat.coeffs[0], flat.offset
    raise InputError(
        f"build listed {entry!r:.60}. Give a flat list of integer or Boolean variables of its model, "
        "their negations, or whole numbers."
    )
