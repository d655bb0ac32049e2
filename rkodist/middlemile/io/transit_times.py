"""The table of transit times."""

from rkodist.middlemile.io.legs import named_legs
from rkodist.middlemile.io.names import NodeIndex
from rkodist.middlemile.io.numerals import durations, numbers
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.model.network import Legs
from rkodist.middlemile.model.transit_times import TransitTimes


def read_transit_times(table: Table, legs: Legs, index: NodeIndex) -> TransitTimes | None:
    leg = named_legs(table, legs, index)
    slots, share = durations(table, "minutes"), numbers(table, "share", 1)
    if table.problems.errors or not len(table):
        return None
    return TransitTimes.of(legs.transit, leg, slots, share)
