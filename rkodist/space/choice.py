"""`Choice`, the categorical variable."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rkodist.errors import InputError
from rkodist.space.domain import Run, Scalar
from rkodist.space.options import as_array, can_change, copied, index_of, listed, short_text


@dataclass(frozen=True)
class Choice(Scalar):
    """A variable whose value is one of `options`, which may be any objects and have no order.

    With a `length`, its value is an array of that many.

    With `when`, such as ``{"model": "svr"}``, it exists only where those variables have those values.
    """

    options: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (options := listed(self.options)):
            raise InputError(f"Choice: options is {self.options!r:.60}. Give a list of at least one option.")
        object.__setattr__(self, "options", options)

    @property
    def layout(self) -> list[Run]:
        return [("choice", self.length or 1, len(self.options))]

    @property
    def signature(self) -> str:
        return f"Choice(length={self.length}, options={short_text(self.options)})"

    @property
    def _levels(self) -> int:
        return len(self.options)

    def _value(self, key: float) -> Any:
        return copied(self.options[int(key * len(self.options))])

    def _values(self, keys: np.ndarray) -> np.ndarray:
        values = self._array[(keys * len(self.options)).astype(int)]
        return (
            np.fromiter(map(copied, values.flat), object).reshape(values.shape)
            if self._can_change
            else values
        )

    @cached_property
    def _array(self) -> np.ndarray:
        return as_array(self.options)

    @cached_property
    def _can_change(self) -> bool:
        return can_change(self.options)

    def _key(self, value: Any) -> float:
        if (index := index_of(value, self.options)) is None:
            raise InputError(f"Give one of {list(self.options)!r:.100}.")
        return (index + 0.5) / len(self.options)
