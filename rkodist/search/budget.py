"""When a search stops."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from rkodist.errors import InputError


def check_count(name: str, value: object, least: int = 1, most: float = math.inf) -> None:
    """Refuse anything but None or a whole number in the range."""
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most
    ):
        span = f"from {least} up" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} is {value!r}. Give a whole number {span}.")


def check_seconds(name: str, value: object) -> None:
    if value is not None and not (isinstance(value, Real) and 0 < float(value) < math.inf):
        raise InputError(f"{name} is {value!r}. Give a number of seconds above 0.")


@dataclass(frozen=True)
class Budget:
    """Limits on one call. For a run that is resumed, they are further budget."""

    time_limit: float | None = None
    epochs: int | None = None
    max_evaluations: int | None = None
    target: float | None = None
    stall_limit: float | None = None  # seconds without a better point, judged between rounds

    def __post_init__(self) -> None:
        check_seconds("time_limit", self.time_limit)
        check_seconds("stall_limit", self.stall_limit)
        check_count("epochs", self.epochs)
        check_count("max_evaluations", self.max_evaluations)
        if self.target is not None and not (isinstance(self.target, Real) and math.isfinite(self.target)):
            raise InputError(f"target is {self.target!r}. Give a finite number.")

    @property
    def by_clock(self) -> bool:
        """Whether epochs are spans of time. Otherwise they are amounts of work, and a run repeats."""
        return self.time_limit is not None and self.epochs is None
