"""Times, amounts and moves as a planner reads them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rkodist.middlemile.explain.study import NOISE, SPARE, Move
from rkodist.middlemile.model.clock import DAY, SLOT_MINUTES, clock_time
from rkodist.middlemile.model.coverage import BPS
from rkodist.middlemile.model.network import NO_LIMIT, Network


def counted_as(network: Network) -> str:
    """Return the word that says which coverage the objective counts, with a space after it. It can be empty."""
    if network.transit_times is None:
        return ""
    return "expected " if network.service_level is None else "promised "


def coverage_name(network: Network) -> str:
    return f"{counted_as(network)}next-day coverage"


def promise_note(summary: Mapping[str, Any]) -> str:
    """Say what the figures mean at a service level."""
    note = (
        f"Coverage is what can be promised with a chance of at least {100 * summary['service_level']:.4g}%: "
        f"{summary['coverage'][1]:.2%} of orders by the next day."
    )
    if expected := summary.get("expected_coverage"):
        note += f" Promised or not, {expected[1]:.2%} are expected to arrive by then."
    return note


def unserved_under_cap(summary: Mapping[str, Any]) -> str:
    """Say how much volume a plan under a cap on trucks or cost leaves unserved. It is empty where there is none."""
    caps = [f"--{name.replace('_', '-')}" for name in ("max_trucks", "max_cost") if name in summary]
    # Volume without a route is unserved whatever the cap, and has a warning of its own.
    volume = summary.get("unserved_volume", 0) - summary.get("unrouted_volume", 0)
    if not caps or volume <= 0:
        return ""
    share = summary["unserved_share"] * volume / summary["unserved_volume"]
    orders = ""
    if "unserved_orders" in summary and not summary.get("unrouted_volume"):
        orders = f", and {summary['unserved_orders']:.2%} of the orders have no other path"
    return (
        f"Under {' and '.join(caps)}, {volume:,.0f} packages a day have no truck "
        f"({share:.2%} of the volume){orders}. --serve-all forbids that."
    )


def caps_note(summary: Mapping[str, Any]) -> str:
    """Say why a capped plan covers less by the next day than as many of the steps do. It is empty if none does."""
    caps = summary.get("changes_would_buy", ())
    lower = [
        cap for cap in caps if cap.get("steps_coverage", cap["coverage"])[1] > cap["coverage"][1] + NOISE
    ]
    if not lower:
        return ""
    return (
        f"With {lower[0]['changes']} changes, the steps reach {lower[0]['steps_coverage'][1]:.2%} by the next day, "
        f"and the plan in this table {lower[0]['coverage'][1]:.2%}. The table has the plans with the highest "
        "objective, which counts the other days too. Solve with --weights 0,1,0,0 to count the next day alone."
    )


def money(cost: float) -> str:
    """Return a cost without a currency, and with cents only where it is small."""
    return f"{cost:,.0f}" if abs(cost) >= 1000 else f"{cost:,.2f}"


def span(slots: int) -> str:
    """Return a duration as text, such as ``2 h 15 min``."""
    hours, minutes = divmod(slots * SLOT_MINUTES, 60)
    if not hours:
        return f"{minutes} min"
    return f"{hours} h {minutes} min" if minutes else f"{hours} h"


def moment(time: int) -> str:
    """Return a time of a journey as text, with its day unless that is the day on which the first truck leaves."""
    return clock_time(time) + (f" day {time // DAY}" if time // DAY else "")


def cutoff_time(slot: int) -> str:
    return "24:00" if slot == DAY else clock_time(slot)


def windows(is_open: np.ndarray) -> str:
    """Return the open slots as windows, such as ``22:00-02:00 02:30-07:00``."""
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
    """Return the size of a share in basis points as text, without its sign."""
    size = abs(share) * BPS
    return f"{size:,.1f} bps" if size >= 0.05 else "under 0.1 bps"


def signed_bps(share: float) -> str:
    """Return a share as a signed number of basis points, for a column of a table."""
    return f"{share * BPS:+z,.2f}"


def dock_limit(per_slot: int, per_hour: int) -> str:
    """Return a dock's limits as text, such as ``2 trucks a slot, 6 trucks an hour``."""
    limits = (per_slot, "a slot"), (per_hour, "an hour")
    return ", ".join(f"{counted(most, 'truck')} {period}" for most, period in limits if most < NO_LIMIT)


def move_name(network: Network, move: Move) -> str:
    """Return a move as text, such as ``A>B at 21:00 instead of 20:00``."""
    if move.old == SPARE:
        return f"{network.leg_name(move.leg)} with a new truck at {clock_time(move.new)}"
    return f"{network.leg_name(move.leg)} at {clock_time(move.new)} instead of {clock_time(move.old)}"
