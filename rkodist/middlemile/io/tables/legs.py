"""The table of legs."""

import numpy as np

from rkodist.middlemile.io.table import Table
from rkodist.middlemile.io.tables.names import UNKNOWN, NodeIndex, positions
from rkodist.middlemile.io.tables.plausibility import warn_of_speeds, warn_of_trip_units
from rkodist.middlemile.io.values.durations import durations, slots_of
from rkodist.middlemile.io.values.numerals import numbers
from rkodist.middlemile.model.network import MAX_WAVES, SORT_CENTER, STATION, Legs, Nodes


def read_legs(table: Table, nodes: Nodes, index: NodeIndex) -> Legs:
    """Return the legs, and record the table's errors and warnings."""
    table.require_rows()
    origin = index.column(table, "origin")
    destination = index.column(table, "destination")
    transit = durations(table, "transit_minutes")
    waves = numbers(table, "waves", 1, low=1, high=MAX_WAVES, whole=True).astype(np.int64)

    def leg(row: int) -> str:
        return f"the leg {index.leg_name(origin[row], destination[row])}"

    table.repeats(
        index.pairs(origin, destination), "destination", leg, "Keep one row; waves allows more trucks."
    )
    table.report(
        (origin == destination) & (origin != UNKNOWN),
        "destination",
        lambda row: f"{leg(row)} ends where it starts. Correct one end, or delete the row.",
    )
    table.report(
        (waves > 1)
        & np.isin(destination, np.flatnonzero((nodes.kind == STATION) & ~nodes.has_role(SORT_CENTER))),
        "waves",
        lambda row: f"{leg(row)} has {waves[row]} waves, but a leg into a station has one. Write 1.",
    )
    if not table.problems.errors:
        ends = np.array([origin, destination])
        warn_of_trip_units(table, "transit_minutes", transit)
        warn_of_speeds(table, transit, nodes.latitude[ends], nodes.longitude[ends])
    capacity = numbers(table, "vehicle_capacity", np.inf)
    table.report(
        capacity < 1,
        "vehicle_capacity",
        lambda _: (
            "a vehicle has to hold at least 1 package. Give its capacity, or clear the cell for no limit."
        ),
    )
    cost = numbers(table, "vehicle_cost", np.nan)
    has_cost = table.given("vehicle_cost")
    table.warn(
        ~has_cost & has_cost.any(),
        "vehicle_cost",
        lambda _: (
            "is empty, so a vehicle costs its hours on the road, and not money as on other legs. Fill it in."
        ),
    )
    return Legs(
        origin,
        destination,
        slots_of(transit),
        waves,
        vehicle_capacity=capacity if table.given("vehicle_capacity").any() else None,
        vehicle_cost=cost if has_cost.any() else None,
    )


def named_legs(table: Table, legs: Legs, index: NodeIndex, guarded: bool = False) -> np.ndarray:
    """Return the leg from each row's origin to its destination. One that is not found is reported, and is UNKNOWN."""
    origin, destination = (index.column(table, name, guarded) for name in ("origin", "destination"))
    pairs = index.pairs(origin, destination)
    leg = positions(pairs, index.pairs(legs.origin, legs.destination))
    table.report(
        (leg == UNKNOWN) & (pairs != UNKNOWN),
        "destination",
        lambda row: (
            f"the network has no leg {index.leg_name(origin[row], destination[row])}. "
            "Correct or delete the row, or add the leg to the network."
        ),
        alike=pairs,
    )
    return leg
