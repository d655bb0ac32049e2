"""What `explain` prints for a leg, and for a warehouse or a sort center."""

import numpy as np

from rkodist.cli.explanation_tables import (
    gain_cells,
    gain_columns,
    show_connections,
    show_list,
)
from rkodist.cli.sorter_explanations import show_own_sorter
from rkodist.cli.terminal import say, say_wrapped, show_table
from rkodist.middlemile.explain.better_slots import empty_leg
from rkodist.middlemile.explain.connections import connections
from rkodist.middlemile.explain.legs import Truck, explain_leg
from rkodist.middlemile.explain.limits import SlotLimits
from rkodist.middlemile.explain.nodes import Dock, NodeLeg, Traffic, explain_node, traffic_over
from rkodist.middlemile.explain.stations import station_orders
from rkodist.middlemile.explain.study import NOISE, Study
from rkodist.middlemile.explain.wording import (
    bps,
    counted,
    counted_as,
    coverage_name,
    dock_limit,
    moment,
    signed_bps,
    span,
    windows,
)
from rkodist.middlemile.model.clock import clock_time, clock_times
from rkodist.middlemile.model.loads import truck_loads
from rkodist.middlemile.model.network import SIDES, WAREHOUSE, Network

LISTED = 10
LEGS_EXPLAINED = 3
NO_REMEDY = "No other time for a single truck would raise the objective, even one that the rules forbid."


def show_leg(study: Study, limits: SlotLimits, leg: int) -> None:
    """Print a leg's trucks and paths, and the changes that would help it."""
    network = study.network
    story = explain_leg(study, limits, leg)
    traffic = traffic_over(study, leg)
    say(
        f"Leg {network.leg_name(leg)}: {span(network.legs.transit[leg])} of driving, "
        f"{counted(len(story.trucks), 'truck')} a day of at most {network.legs.waves[leg]}."
    )
    _show_traffic(study, traffic)
    say("")
    if story.trucks:
        header = [
            "Departs",
            "Arrives",
            "Ready",
            "Could leave",
            "Packages",
            "Vehicles",
            *gain_columns("Worth"),
        ]
        show_table(header, [_truck_row(study, leg, truck) for truck in story.trucks], text_columns=4)
        say_wrapped(
            "A truck's worth is what is lost without it. Where it could leave instead, it breaks no rule and "
            f"costs the objective nothing.{_clock_note(network)}"
        )
    else:
        say_wrapped(empty_leg(study, limits, leg))
    _show_paths(study, traffic.paths)
    _show_remedies(story.remedies)
    if study.times_vary:
        found = connections(study, traffic.paths)
        show_connections(study, found.take(np.flatnonzero((found.leg == leg) | (found.onward_leg == leg))))


def show_node(study: Study, limits: SlotLimits, node: int) -> None:
    """Print the docks, sorter and legs of a warehouse or sort center, and the changes that would help it."""
    network = study.network
    story = explain_node(study, limits, node)
    kind = network.nodes.kind_name(node).replace("_", " ").replace("+", " and ")
    stay = f"{span(network.nodes.processing[node])} of processing"
    if network.transfer[node] != network.nodes.processing[node]:
        stay += f" and {span(network.transfer[node])} of transfer"
    say(f"{network.nodes.names[node]}: {kind}, {stay}, {counted(len(story.legs), 'leg')}.")
    if not len(story.traffic.paths):
        say("No path leads through it, so its trucks cover no orders.")
        return
    _show_traffic(study, story.traffic)
    say_wrapped(
        f"If nothing ever waited for a truck out of it, the objective would gain {bps(story.at_stake.objective)}, "
        f"and the network's {coverage_name(network)} would change by {signed_bps(story.at_stake.next_day)} bps."
    )
    say("")
    rows = [_dock_row(network, node, dock) for dock in story.docks]
    show_table(["Dock", "Hours", "Limit", "Full", "Trucks"], rows, text_columns=4)
    show_own_sorter(study, node)
    _show_legs(study, story.legs)
    explained = [each.leg for each in story.legs[:LEGS_EXPLAINED] if each.at_stake.objective > NOISE]
    if explained:
        remedies = [line for leg in explained for line in explain_leg(study, limits, leg).remedies]
        _show_remedies(remedies, f" on {', '.join(map(network.leg_name, explained))}")
    if study.times_vary:
        found = connections(study, story.traffic.paths)
        at_node = network.legs.origin if network.nodes.kind[node] == WAREHOUSE else network.legs.destination
        show_connections(study, found.take(np.flatnonzero(at_node[found.leg] == node)))


def _show_traffic(study: Study, traffic: Traffic) -> None:
    on_paths = f"It is on {counted(len(traffic.paths), 'path')}"
    if not traffic.orders:
        say_wrapped(f"{on_paths}, and carries no orders.")
        return
    share = traffic.orders / station_orders(study.network).sum()
    say_wrapped(
        f"{on_paths}, and carries {counted(round(traffic.orders), 'order')} a day ({share:.2%} of all). "
        f"Their {coverage_name(study.network)} is {traffic.next_day:.1%}."
    )


def _show_paths(study: Study, paths: np.ndarray) -> None:
    network = study.network
    orders = (study.served * study.has_trucks)[paths] * station_orders(network).sum()
    rows = [
        [network.route_name(paths[at]), f"{orders[at]:,.0f}", f"{study.shares[paths[at], 1]:.1%}"]
        for at in np.lexsort((-network.paths.volume[paths], -orders))[:LISTED]
    ]
    if rows:
        say("")
        show_table(["Path", "Orders", _next_day(study)], rows)
    if len(paths) > LISTED:
        say(f"and {counted(len(paths) - LISTED, 'path')} with no more orders than these.")


def _show_legs(study: Study, legs: list[NodeLeg]) -> None:
    rows = [
        [
            study.network.leg_name(each.leg),
            clock_times(study.plan[each.leg]) or "no truck",
            f"{each.traffic.orders:,.0f}",
            f"{each.traffic.next_day:.1%}" if each.traffic.orders else "-",
            *gain_cells(each.at_stake),
        ]
        for each in legs[:LISTED]
    ]
    say("")
    show_table(["Leg", "Departs", "Orders", _next_day(study), *gain_columns("At stake")], rows, 2)
    if len(legs) > LISTED:
        say(f"and {counted(len(legs) - LISTED, 'leg')} with less at stake.")
    say_wrapped(
        "At stake is what the network would gain if that leg alone had a truck in every slot."
        f"{_clock_note(study.network)}"
    )


def _show_remedies(lines: list[str], where: str = "") -> None:
    say(f"\nWhat would help{where}:")
    show_list(lines or [NO_REMEDY])


def _truck_row(study: Study, leg: int, truck: Truck) -> list[str]:
    network = study.network
    slot = truck.slot
    # Packages that end at a site with several roles can be ready at another time than those that pass through.
    entries = np.flatnonzero(network.paths.legs == leg)
    ready = max(
        study.timetable.ready(entries, np.array(slot)).tolist(), default=slot + network.leg_delay[leg]
    )
    times = (
        moment(slot + network.leg_lag[leg]),
        moment(ready),
    )
    leeway = "pinned" if study.pinned[leg, slot] else _departures(truck.leeway)
    loads = truck_loads(network, study.plan, np.array([leg]))
    own = loads.slot.searchsorted(slot)
    return [
        clock_time(slot),
        *times,
        leeway,
        f"{loads.packages[own]:,.0f}",
        f"{loads.vehicles[own]:,}",
        *gain_cells(truck.worth),
    ]


def _departures(stretch: np.ndarray) -> str:
    """Describe a mask of consecutive slots as a range of departure times."""
    if stretch.all():
        return "at any time"
    first = int((stretch & ~np.roll(stretch, 1)).argmax())
    count = int(stretch.sum())
    return f"{clock_time(first)} to {clock_time(first + count - 1)}" if count > 1 else "only then"


def _dock_row(network: Network, node: int, dock: Dock) -> list[str]:
    nodes = network.nodes
    side = dock.side
    limit = dock_limit(nodes.per_slot[node, side], nodes.per_hour[node, side]) or "none"
    full = windows(dock.full) if dock.full.any() else "never"
    return [SIDES[side], windows(nodes.hours[node, side]), limit, full, f"{dock.trucks:,}"]


def _next_day(study: Study) -> str:
    return f"{counted_as(study.network)}next day".capitalize()


def _clock_note(network: Network) -> str:
    return "" if network.nodes.utc_offset is None else " Each time is local to its node."
