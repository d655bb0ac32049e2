"""The Booleans of a model: one for each truck that may run, and auxiliary gates that imply conditions on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from ortools.sat.python import cp_model

from rkodist_cp.middlemile.task import ScoredPlan, Task

# A condition is an "or" of Booleans, held as an integer with a bit for each. That makes the many
# equal conditions of a model cheap to join and to recognize.
Condition = int
NEVER: Condition = 0
ALWAYS: Condition = -1


@dataclass(frozen=True, eq=False)
class Scope:
    """The legs that a model may change. All others keep their trucks."""

    legs: np.ndarray
    slots: np.ndarray  # bool (len(legs), 96). The plan's own trucks may always stay
    required: np.ndarray | None = None  # bool by leg of the scope: it may not end up empty
    bonus: np.ndarray | None = None  # shaped like `slots`: small, not negative, and added to break ties


def bits(condition: Condition) -> list[int]:
    """Return the numbers of the Booleans in a condition, highest first."""
    found = []
    while condition:
        found.append(top := condition.bit_length() - 1)
        condition ^= 1 << top
    return found


class Variables:
    """A CP-SAT model and its Booleans: first one for each leg and slot of the scope, and then the gates.

    A leg may stay empty unless it is `required`. A gate is an auxiliary Boolean that may be true only if all of its
    conditions are. The incumbent gives every Boolean a hint.
    """

    def __init__(self, task: Task, incumbent: ScoredPlan, scope: Scope) -> None:
        self.task = task
        self.incumbent = incumbent
        self.legs = scope.legs
        self.model = cp_model.CpModel()
        current = incumbent.plan[scope.legs]
        pinned = task.pinned[scope.legs]
        self.row, self.slot = np.nonzero(scope.slots | current | pinned)
        self.leg = scope.legs[self.row]
        self.running = current[self.row, self.slot]
        self.required = pinned.any(axis=1) | (
            task.network.is_on_a_path[scope.legs] & task.constraints.serve_all
        )
        if scope.required is not None:
            self.required |= scope.required
        self.bonus = np.zeros(len(self.row)) if scope.bonus is None else scope.bonus[self.row, self.slot]
        edges = np.searchsorted(self.row, np.arange(len(scope.legs) + 1)).tolist()
        self.of_leg = {leg: range(edges[row], edges[row + 1]) for row, leg in enumerate(scope.legs.tolist())}
        self.hints: list[bool] = []
        self.trucks = [self.new_boolean(running) for running in self.running.tolist()]
        self._gates: dict[tuple[Condition, ...], int] = {}

    def new_boolean(self, hint: bool) -> cp_model.IntVar:
        self.hints.append(hint)
        return self.model.new_bool_var("")

    def select(self, trucks: np.ndarray | Sequence[int]) -> list[cp_model.IntVar]:
        return [self.trucks[truck] for truck in trucks]

    def gate(self, *conditions: Condition) -> Condition:
        """Return a gate that implies all these conditions. It joins the model only if `add_gates` needs it."""
        return 1 << self._gates.setdefault(conditions, len(self.trucks) + len(self._gates))

    def add_gates(self, wanted: Condition) -> dict[int, cp_model.IntVar]:
        """Add the gates on which `wanted` depends, and no others. Return each bit's variable."""
        needed = []
        for conditions, bit in reversed(self._gates.items()):
            if wanted >> bit & 1:
                needed.append((bit, conditions))
                for condition in conditions:
                    wanted |= condition
        variable = dict(enumerate(self.trucks))
        true = sum(1 << truck for truck in np.flatnonzero(self.running).tolist())
        for bit, conditions in reversed(needed):
            holds = all(condition & true for condition in conditions)
            true |= holds << bit
            variable[bit] = gate = self.new_boolean(holds)
            for condition in conditions:
                self.model.add_bool_or([~gate, *[variable[other] for other in bits(condition)]])
        return variable

    def add_hints(self) -> None:
        """Hint every variable with its value in the incumbent, so that the solver starts from a solution."""
        hint = self.model.proto.solution_hint
        hint.vars.extend(range(len(self.hints)))
        hint.values.extend([int(value) for value in self.hints])
