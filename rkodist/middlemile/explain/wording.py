"""Times, amounts and moves as a planner reads them."""

import numpy as np

from rkodist.middlemile.explain.study import SPARE, Move
from rkodist.middlemile.model.clock import DAY, SLOT_MINUTES, clock_time
from rkodist.middlemile.model.coverage import BPS
from rkodist.middlemile.model.network import NO_LIMIT, Network


def coverage_name(network: Network) -> str:
    return "next-day coverage" if network.transit_times is None else "expected next-day coverage"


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
    if is_open.all():
        return "all day"
    if not is_open.any():
        return "never open"
    starts = np.flatnonzero(is_open & ~np.roll(is_open, 1))
    ends = [start + np.roll(is_open, -start).argmin() for start in starts]
    return " ".join(f"{clock_time(start)}-{clock_time(end)}" for start, end in zip(starts, ends, strict=True))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def bps(share: float) -> str:
    size = abs(share) * BPS
    return f"{size:,.1f} bps" if size >= 0.05 else "under 0.1 bps"


def signed_bps(share: float) -> str:
    """For a column of basis points."""
    return f"{share * BPS:+z,.2f}"


def dock_limit(per_slot: int, per_hour: int) -> str:
    limits = (per_slot, "a slot"), (per_hour, "an hour")
    return ", ".join(f"{counted(most, 'truck')} {period}" for most, period in limits if most < NO_LIMIT)


def move_name(network: Network, move: Move) -> str:
    if move.old == SPARE:
        return f"{network.leg_name(move.leg)} with a new truck at {clock_time(move.new)}"
    return f"{network.leg_name(move.leg)} at {clock_time(move.new)} instead of {clock_time(move.old)}"
