"""Draws the nodes' hours, and sets dock limits around a first timetable so that a truck fits on every leg."""

from dataclasses import dataclass

import numpy as np

from rkodist.middlemile.model.clock import DAY, HOUR, clock_time
from rkodist.middlemile.model.network import INBOUND, OUTBOUND, SORT_CENTER, WAREHOUSE
from rkodist.middlemile.model.rules import hourly_load

Window = tuple[int, int]
BREAK = 2  # slots


@dataclass(frozen=True)
class Site:
    """A node's processing time, hours, sort shift and cutoff.

    Windows and the cutoff are in slots, and run past the day's end where a window crosses midnight.
    """

    processing_minutes: int
    outbound: tuple[Window, ...] = ()
    inbound: tuple[Window, ...] = ()
    shift: tuple[Window, ...] = ()
    cutoff: int | None = None
    spacing_minutes: int | None = None

    def easy_slots(self, side: int) -> np.ndarray:
        """Return a mask of the slots that the first timetable may use on one side of the node.

        These are the open slots, but at a station only those before its shift, when a truck cannot overload it.
        """
        windows = (self.outbound, self.inbound)[side]
        if self.shift and side == INBOUND:
            windows = ((self.inbound[0][0], DAY + self.shift[0][0]),)
        slots = np.zeros(DAY, bool)
        for start, end in windows:
            slots[np.arange(start, end) % DAY] = True
        return slots


def draw_site(kind: int, rng: np.random.Generator) -> Site:
    """Return random hours and times for a node of this kind.

    No origin is shut for as long as any destination is open, so every leg has a possible departure.
    """

    def between(first_hour: int, last_hour: int) -> int:
        return int(rng.integers(2 * first_hour, 2 * last_hour + 1)) * HOUR // 2

    if kind == WAREHOUSE:
        pause = between(13, 15)
        hours = (between(5, 7), pause), (pause + BREAK, between(25, 27))
        return Site(30 * int(rng.integers(2, 5)), hours, spacing_minutes=60 * int(rng.integers(2, 5)))
    if kind == SORT_CENTER:
        opens = between(11, 13)
        inbound = (opens, opens + 21 * HOUR)
        outbound = (opens + 2 * HOUR, opens + 23 * HOUR)
        return Site(30 * int(rng.integers(3, 6)), (outbound,), (inbound,), spacing_minutes=120)
    cutoff = between(7, 9)
    shift = (cutoff - 6 * HOUR, cutoff - 3 * HOUR), (cutoff - 3 * HOUR + BREAK, cutoff + HOUR)
    inbound = between(16, 18), DAY + cutoff
    return Site(15 * int(rng.integers(0, 3)), inbound=(inbound,), shift=shift, cutoff=cutoff)


def hours_text(windows: tuple[Window, ...]) -> str:
    return " ".join(f"{clock_time(start)}-{clock_time(end)}" for start, end in windows)


def first_timetable(
    sites: list[Site], lags: dict[tuple[int, int], int], rng: np.random.Generator
) -> tuple[list[int], np.ndarray]:
    """Give each leg one truck, at the time when its docks are quietest.

    Returns the departures, and the number of trucks by node, side and slot. A leg's lag is its arrival less its
    departure, each on its node's clock.
    """
    easy = np.array([[site.easy_slots(side) for side in (OUTBOUND, INBOUND)] for site in sites])
    load = np.zeros(easy.shape, int)
    nearby = np.zeros(easy.shape, int)
    departures = []
    for (origin, destination), slots in lags.items():
        arrival = (np.arange(DAY) + slots) % DAY
        crowding = nearby[origin, OUTBOUND] + nearby[destination, INBOUND, arrival] + rng.random(DAY)
        fits = easy[origin, OUTBOUND] & easy[destination, INBOUND, arrival]
        slot = int(np.where(fits, crowding, np.inf).argmin())
        for dock, at in ((origin, OUTBOUND), slot), ((destination, INBOUND), arrival[slot]):
            load[dock][at] += 1
            nearby[dock][np.arange(at - HOUR + 1, at + HOUR) % DAY] += 1
        departures.append(slot)
    return departures, load


def dock_limits(load: np.ndarray, tight: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return the limits on trucks a slot and trucks an hour, by node and side.

    With `tight`, they allow no more than the first timetable's `load` needs.
    """
    per_slot = np.maximum(load.max(axis=2), 1)
    per_hour = np.maximum(hourly_load(load).max(axis=2), 1)
    if tight:
        return per_slot, per_hour
    per_hour = np.maximum(per_hour + 1, load.sum(axis=2) // 4)
    return np.maximum(per_slot, (per_hour + 1) // 2), per_hour
