"""The history of a run's progress, thinned so that its memory stays bounded."""

from typing import NamedTuple

import numpy as np

MOST_STEPS = 4096


class Step(NamedTuple):
    """The state of one island after one epoch. `cost` is the best of the whole run until then."""

    seconds: float
    epoch: int
    evaluations: int
    cost: float
    island: int
    engine: str
    island_cost: float


def thinned(history: list[Step]) -> list[Step]:
    """Return the history, cut down if it is too long to each island's last step in equal spans of time."""
    if len(history) <= MOST_STEPS:
        return history
    spans = max(1, MOST_STEPS // 2 // len({step.island for step in history}))
    span = (history[-1].seconds or 1.0) / spans
    last = {(int(step.seconds / span), step.island): index for index, step in enumerate(history)}
    return [history[index] for index in sorted({0, *last.values()})][-MOST_STEPS:]


def history_columns(history: list[Step]) -> dict[str, np.ndarray]:
    """Return the history as one array for each field of `Step`."""
    columns = list(zip(*history, strict=True)) or [()] * len(Step._fields)
    return {
        name: np.array(values, kind)
        for (name, kind), values in zip(Step.__annotations__.items(), columns, strict=True)
    }
