"""Times and amounts as a planner reads them."""

import numpy as np

from rkodist.middlemile.clock import DAY, SLOT_MINUTES, clock_time

BPS = 10_000


def span(slots: int) -> str:
    hours, minutes = divmod(slots * SLOT_MINUTES, 60)
    if not hours:
        return f"{minutes} min"
    return f"{hours} h {minutes} min" if minutes else f"{hours} h"


def moment(time: int) -> str:
    """A time counted from the midnight before the first truck leaves."""
    return clock_time(time) + (f" day {time // DAY}" if time // DAY else "")


def cutoff_time(slot: int) -> str:
    return "24:00" if slot == DAY else clock_time(slot)


def windows(is_open: np.ndarray) -> str:
    if is_open.all() or not is_open.any():
        return "all day" if is_open.any() else "never open"
    starts = np.flatnonzero(is_open & ~np.roll(is_open, 1))
    ends = [start + np.roll(is_open, -start).argmin() for start in starts]
    return " ".join(f"{clock_time(start)}-{clock_time(end)}" for start, end in zip(starts, ends, strict=True))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def bps(share: float) -> str:
    size = abs(share) * BPS
    return f"{size:,.1f} bps" if size >= 0.05 else "under 0.1 bps"
