"""The day as 96 slots of 15 minutes."""

import numpy as np

SLOT_MINUTES = 15
DAY = 96
HOUR = 4


def clock_time(slot: int | np.integer) -> str:
    """Return a slot as ``HH:MM``, whichever day it lies in."""
    return "{:02d}:{:02d}".format(*divmod(slot % DAY * SLOT_MINUTES, 60))


def clock_times(trucks: np.ndarray, separator: str = " ") -> str:
    """Return the departures in one leg's row of a plan as text, such as ``08:00 20:15``."""
    return separator.join(map(clock_time, np.flatnonzero(trucks)))


def clock_rows(trucks: np.ndarray) -> list[str]:
    """Return `clock_times` for each of many rows of a plan."""
    names = [clock_time(slot) for slot in range(DAY)]
    rows = [""] * len(trucks)
    for cell in np.flatnonzero(trucks).tolist():
        rows[cell // DAY] += " " + names[cell % DAY]
    return [row[1:] for row in rows]


def slots_apart(one: np.ndarray | int, other: np.ndarray | int) -> np.ndarray:
    """Return the distance between two slots, the shorter way around the clock."""
    gap = np.subtract(one, other) % DAY
    return np.minimum(gap, DAY - gap)
