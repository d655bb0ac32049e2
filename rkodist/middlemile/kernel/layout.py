"""The arrays that kernels work on, in a few named groups.

Truck ``leg * MAX_WAVES + wave`` is one possible departure. A dock is one side of a node. A suffix is the rest of a
path, from one of its legs to its station. A path's level is HORIZON less its lead, so a higher one is faster.

Kernels write ``+ 0`` to widen a narrow field, since numba compiles a helper anew for each width.
"""

from typing import NamedTuple

import numpy as np

from rkodist.middlemile.model.clock import DAY
from rkodist.middlemile.model.coverage import TARGET_DAYS
from rkodist.middlemile.model.network import MAX_WAVES

# So far from any slot that the wait for this truck ends past the horizon, which saves a branch.
NO_TRUCK = -1000
# Journeys are timed from the start of the third day before delivery. Time 0 covers nothing.
HORIZON = 3 * DAY
MAX_RELOCATIONS = 64
# A group's paths are read in chunks, so that most groups take one iteration. Its last chunk ends in padding.
CHUNK = 4
PADDING = 0  # suffix 0 is a station, so it starts no path
SCRATCH = 0  # the row of deadlines for a suffix that starts a path, which no other suffix reads
# Where trucks run late, a move aims to make a connection with one of these chances.
BUFFER_QUANTILES = (0.4, 0.6, 0.7, 0.8, 0.86, 0.91, 0.95, 0.98)
USUAL_BUFFER = 3
NO_SORTER = -1
# The caps, as places in the counters: changed legs, trucks, and the cost of their vehicles.
CHANGES, TRUCKS, COST = range(3)
N_CAPS = 3


def _record(**fields: object) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


def group_record(level: str) -> np.dtype:
    return _record(weight="f8", member_start="u4", best=level)


def change_record(number: str) -> np.dtype:
    return _record(index="u4", old=number)


LEG = _record(
    volume="i8",  # in the fixed-point unit of its station's labor
    out_dock="u4",
    in_dock="u4",
    shift="i4",  # row of `Fleet.shifts`, or -1
    suffix_start="u4",  # `Journeys.on_leg` holds the suffixes that start here, then those that lead here
    suffix_end="u4",
    affected_end="u4",
    feeder_start="u4",  # `Fleet.links` holds the legs that feed this one, then those that it feeds
    onward_start="u4",
    onward_end="u4",
    lag="u2",  # arrival less departure, modulo a day
    spacing="u2",
    waves="u2",
    cutoff_departure="i2",  # the slot that just meets the station's cutoff, or -1
    n_choices="u2",
    n_start_trucks="u2",  # how many trucks the starting plan has on this leg
    start_slots=("i2", MAX_WAVES),
    changed="u1",
    n_trucks="u1",
    is_on_a_path="?",
    empty="u1",  # whether a path uses the leg and it has no truck
    allowed=("u1", DAY),
    choices=("u1", DAY),
)
DOCK = _record(truck_start="u4", truck_end="u4", slot_room=("i2", DAY), hour_room=("i2", DAY))
# slack[k] is what can still be sorted from slot k of the shift on, less what is ready only then.
SHIFT = _record(slack=("i8", DAY + 2), start="u2", last_arrival="u2")
LINK = _record(leg="u4", delay="u2", weight="f4")

SUFFIX = _record(
    own="f8",  # demand that only this path can cover
    shared="f4",  # demand that other paths can cover too, rounded up
    onward="u4",  # the suffix that is left after this leg, or the station
    leg="u4",
    end="u4",  # the end of this suffix's subtree, in depth-first order
    delay="i2",  # transit, and the stay at the leg's end without a queue
    stay="i2",  # that stay alone
    time="i2",  # the latest departure that is delivered on time
    handling="i2",  # the warehouse's processing, where a path starts here
    to_origin="u1",  # from the station's clock, which `time` is on, to that of the leg's origin: 1 to 2 days
    on_demand="u1",  # for a greedy start: a leg that is yet to be placed leaves whenever it is needed
)
MEMBERSHIP_RANGE = _record(group_start="u4", group_end="u4")

# Deadlines are on the station's clock, from just after 00:00 to 24:00 of the day of delivery, latest first. Each has
# the chance that it is the deadline, on that day and on the three before. The unused ones are negative.
DEADLINES = _record(row="u8", time=("i4", MAX_WAVES), chance=("f8", MAX_WAVES * TARGET_DAYS))
TRANSIT = _record(
    zero="i4",  # the cell of `Delays.cumulative` for a trip that takes no time at all
    first="i4",  # the leg's own cells
    last="i4",
    status="u2",
    buffers=("i2", len(BUFFER_QUANTILES)),  # slots over the planned time
)

LEG_FREIGHT = _record(
    passing="f8",  # the volume that has come from another leg
    vehicle_capacity="f8",
    vehicle_cost="f8",
    cost="f8",  # of its trucks now. It is kept up to date only under a cap on cost
    sorter="i8",  # the row of `Freight.sorters` at its destination, or NO_SORTER
    starting=("f8", DAY),  # the volume that starts on it, and has become ready up to each slot
)
SORTER = _record(
    rate="f8",  # packages in a working slot
    negligible="f8",  # a backlog that counts as none
    leg_start="u4",  # its part of `Freight.inbound`
    leg_end="u4",
    transfer="i4",
    is_stale="?",
    sorting=("f8", DAY),
    worked_before=("u1", DAY),  # by slot: the day's working slots before it
    working_slot_ends=("i2", 3 * DAY),
)
INBOUND_LEG = _record(leg="u4", lag="u4")
TRUCK_CHANGE = _record(load="f8", truck="u4", queue="u1")
RELOCATION = _record(truck="u4", old="i2", slot="i2", step="i1", may_eject="?")
TIME_CHANGE = _record(index="u4", old="i2", new="i2")
COUNTERS = _record(
    objective="f8",
    least_chance="f8",  # what a promise needs at the service level, or 0 without one
    softness="f8",  # how far under `least_chance` a promise still counts in part
    used=("f8", N_CAPS),
    limit=("f8", N_CAPS),  # infinite without that cap
    price=("f8", N_CAPS),
    min_gain="f8",  # a fixed price on each changed leg, which counts in the penalized objective
    empty_price="f8",
    n_empty="i8",
    has_side_constraints="?",
    times_vary="?",
    max_waves="u4",
    n_relocations="u4",
    n_legs="u4",
    n_logged_trucks="u4",
    n_visits="u4",
    n_times="u4",
    n_rises="u4",
    n_falls="u4",
    n_bests="u4",
    checked="i8",  # moves tried, not counting those that change nothing
    scored="i8",  # those of them that were feasible
)


class Fleet(NamedTuple):
    """Where each truck is, and what room the rules leave."""

    slots: np.ndarray
    locked: np.ndarray
    legs: np.ndarray
    docks: np.ndarray
    dock_trucks: np.ndarray
    shifts: np.ndarray
    links: np.ndarray


class Journeys(NamedTuple):
    """A tree for each station, in which paths that end alike share their suffixes."""

    suffixes: np.ndarray
    on_leg: np.ndarray
    wait: np.ndarray  # slots from a truck's departure to a deadline, indexed by deadline + to_origin - slot
    value: np.ndarray  # weighted coverage by level, which is HORIZON less the lead


class Delays(NamedTuple):
    """What varying transit times add to `Journeys`."""

    legs: np.ndarray
    cumulative: np.ndarray  # the chance that a leg's truck arrives within a time
    row: np.ndarray  # by suffix: its place in `deadlines`
    deadlines: np.ndarray  # the distribution of a suffix's latest departure
    saved: np.ndarray  # deadlines as they were before the move
    value: np.ndarray  # weighted coverage by order cutoff, on the day of delivery and on the three before


class Freight(NamedTuple):
    """What the trucks carry, and how long it queues at the sorters."""

    legs: np.ndarray
    sorters: np.ndarray
    inbound: np.ndarray  # the legs into each sorter
    loads: np.ndarray  # by truck, for those that drive to a sorter
    queue: np.ndarray  # by truck: the slots that its packages queue beyond the transfer time
    log: np.ndarray  # loads and queues as they were before the move
    scratch: np.ndarray


class GroupState(NamedTuple):
    """Groups of paths that can cover the same demand. A group's best path sets its value."""

    levels: np.ndarray  # by suffix
    value: np.ndarray | None  # by level, or None where trucks run late: the level is then the expected value
    membership_ranges: np.ndarray  # by suffix: its part of `memberships`
    memberships: np.ndarray  # the groups that each path is in
    groups: np.ndarray
    members: np.ndarray  # the paths of each group, as suffixes


class Move(NamedTuple):
    """The current move's relocations, the logs that undo it, and the plan's running counters."""

    counters: np.ndarray
    relocations: np.ndarray
    legs: np.ndarray  # those to rescore: first the moved ones, and then those whose queue has changed
    times: np.ndarray
    levels: np.ndarray  # paths that rose are logged from the front, and those that fell from the back
    bests: np.ndarray


class PlanState(NamedTuple):
    """One plan with all that is needed to check and score moves on it incrementally."""

    fleet: Fleet
    journeys: Journeys
    demand: GroupState
    move: Move
    freight: Freight
    delays: Delays | None
