"""Makes a table of transit times, from a log of trips or from an assumed spread."""

import datetime as dt
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from rkodist.errors import InputError
from rkodist.middlemile.io import as_network
from rkodist.middlemile.io.problems import quoted
from rkodist.middlemile.io.tables.trips import read_trips
from rkodist.middlemile.model.clock import SLOT_MINUTES
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.model.transit_times import TransitTimes
from rkodist.middlemile.model.trips import Trips
from rkodist.middlemile.trips.output import check_destination, write_transit_times
from rkodist.middlemile.trips.pooling import pooled
from rkodist.middlemile.trips.spread import assumption, checked_spread, log_normal
from rkodist.middlemile.trips.validation import choose_pooling

_FEW_TRIPS = 100
# A median is far from the planned time if it is off by both.
_FAR_SHARE = 0.25
_FAR_MINUTES = 30


def estimate_transit_times(
    network: Network | str | os.PathLike[str],
    trips: str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str],
    spread: float | str | None = None,
) -> dict[str, Any]:
    """Write a table of transit times for every leg, from a log of trips or from an assumed spread.

    Parameters
    ----------
    network
        From `read_network`, or its path.
    trips
        A table with the columns origin, destination, and either minutes or departure and arrival.
        Legs with few trips or none borrow from legs of a like planned time.
    out
        The CSV file to write. An earlier table of this kind is replaced, and any other file is refused.
    spread
        In place of a log, such as ``0.2`` or ``"20%"``. Times are then log-normal around the planned ones,
        and one trip in six takes over this much longer.

    Returns
    -------
    dict
        What was used, assumed and left out, as ``rkodist transit-times --json`` prints it.

    Raises
    ------
    InputError
        A table or an argument cannot be used. Nothing is written.

    Examples
    --------
    >>> from rkodist.middlemile import check
    >>> facts = estimate_transit_times("mine", spread="20%", out="times.csv")
    >>> verdict = check("mine", "mine/current_plan.csv", transit_times="times.csv")
    >>> expected, on_time = verdict.coverage[1], verdict.on_time_coverage[1]
    """
    if (trips is None) == (spread is None):
        raise InputError(
            "Give a trip log, or a spread to assume, such as --spread 20%."
            if trips is None
            else "Give a trip log or --spread, not both. With a log, legs without trips borrow from the others."
        )
    fraction = 0.0 if spread is None else checked_spread(spread)
    network = as_network(network)
    out = Path(out)
    log = None if trips is None else Path(trips)
    check_destination(out, network, log)
    times, facts = _from_log(network, log) if log else _from_spread(network, fraction)
    replaced = out.exists()
    write_transit_times(out, network, times)
    return {"out": str(out), "replaced": replaced, "legs": network.n_legs, "rows": len(times.slots), **facts}


def _from_spread(network: Network, spread: float) -> tuple[TransitTimes, dict[str, Any]]:
    facts = {"spread": spread, "assumption": assumption(spread), "input": network.account.as_json()}
    return log_normal(network.legs.transit, spread), facts | {"warnings": list(network.warnings)}


def _from_log(network: Network, path: Path) -> tuple[TransitTimes, dict[str, Any]]:
    """Return the transit times that are estimated from a log, and the facts to report about them."""
    log = read_trips(path, network)
    trips = log.trips
    planned = network.legs.transit
    pooling, validation = choose_pooling(planned, trips)
    far = _far_from_planned(network, trips)
    days = trips.day[trips.day > 0]
    return pooled(planned, trips, pooling), {
        "log_rows": log.rows,
        "trips": len(trips),
        "trips_without_date": len(trips) - len(days),
        "dates": [dt.date.fromordinal(day).isoformat() for day in (days.min(), days.max())]
        if len(days)
        else None,
        "left_out": log.left_out,
        "duplicates": log.duplicates,
        "columns": log.columns,
        "unread_columns": log.unread_columns,
        "legs_with_trips": len(np.unique(trips.leg)),
        "far_from_planned": far,
        "pooling": asdict(pooling),
        "validation": asdict(validation) if validation else None,
        "input": log.network.account.as_json(),
        "warnings": [*log.network.warnings, *_doubts(trips, far)],
    }


def _far_from_planned(network: Network, trips: Trips) -> list[dict[str, Any]]:
    """Return the legs whose median over at least three trips is far from their planned time, furthest first."""
    count = np.bincount(trips.leg, minlength=network.n_legs)
    median = trips.medians(trips.minutes, network.n_legs)
    planned = SLOT_MINUTES * network.legs.transit
    gap = np.abs(median - planned)
    far = np.flatnonzero((count > 2) & (gap > np.maximum(_FAR_MINUTES, _FAR_SHARE * planned)))
    return [
        dict(zip(("origin", "destination"), network.end_names(leg), strict=True))
        | {
            "planned_minutes": int(planned[leg]),
            "median_minutes": float(median[leg]),
            "trips": int(count[leg]),
        }
        for leg in far[np.argsort(-gap[far], kind="stable")]
    ]


def _doubts(trips: Trips, far: list[dict[str, Any]]) -> list[str]:
    """Return warnings about a short log, and about legs that are far from their planned time."""
    doubts = []
    if len(trips) < _FEW_TRIPS:
        doubts.append(
            f"With fewer than {_FEW_TRIPS} trips, the log shows few of the long delays, so a plan will promise "
            "too much. Give a longer log, or compare with --spread."
        )
    if far:
        examples = "; ".join(
            f"{quoted(leg['origin'] + '>' + leg['destination'])} is planned at {leg['planned_minutes']:,} minutes "
            f"and took {leg['median_minutes']:,.0f}"
            for leg in far[:3]
        )
        doubts.append(
            f"Legs whose median in the log is far from the planned time: {len(far):,}. {examples}. Hours and dock "
            "limits are checked at the planned times. Correct transit_minutes, or check that the log is in minutes."
        )
    return doubts
