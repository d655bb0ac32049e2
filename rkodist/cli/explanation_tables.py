"""The tables and lists that explanations and comparisons share."""

from typing import TYPE_CHECKING

import numpy as np

from rkodist.cli.terminal import say, say_wrapped, show_table
from rkodist.middlemile.explain.bottlenecks import Bottleneck, bottlenecks
from rkodist.middlemile.explain.connections import METHOD, Connections, onward_names
from rkodist.middlemile.explain.study import NOISE, Effect, Study
from rkodist.middlemile.explain.wording import coverage_name, signed_bps, span
from rkodist.middlemile.model.clock import clock_time
from rkodist.middlemile.model.coverage import BPS

if TYPE_CHECKING:
    from rkodist.middlemile.comparison import Gain

CONNECTIONS_LISTED = 10


def gain_columns(title: str) -> tuple[str, str]:
    """Return the two headings of a gain: in next-day coverage, and in the objective."""
    return f"{title}\n1D bps", f"{title}\nobjective bps"


def gain_cells(gain: "Effect | Gain") -> tuple[str, str]:
    """Return a gain's two cells, in the order of `gain_columns`."""
    return signed_bps(gain.next_day), signed_bps(gain.objective)


def show_connections(study: Study, found: Connections) -> None:
    """Print the connections whose misses cost the objective the most."""
    network = study.network
    found = found.take(np.flatnonzero(found.objective > NOISE)[:CONNECTIONS_LISTED])
    if not len(found.leg):
        say("\nNo missed connection costs the objective anything.")
        return
    rows = []
    for row, onward in enumerate(onward_names(network, found)):
        origin, node = network.end_names(leg := found.leg[row])
        arrives = f"{clock_time(found.slot[row] + network.leg_lag[leg])} from {origin}"
        gains = signed_bps(found.objective[row]), signed_bps(found.next_day[row])
        rows.append([node, arrives, onward, span(found.slack[row]), f"{found.missed[row]:.1%}", *gains])
    say("\nThe connections that cost the most:")
    show_table(["At", "Arrives", "For", "Slack", "Missed", "Objective bps", "1D bps"], rows, text_columns=3)
    say("")
    say_wrapped(METHOD)


def show_bottlenecks(study: Study, found: list[Bottleneck]) -> None:
    """Print a table of limits, and what easing each would add to next-day coverage."""
    names = study.network.nodes.names
    rows = [
        [names[each.node], each.limit, each.now, each.relieved, len(each.moves), f"{each.gain * BPS:+,.1f}"]
        for each in found
    ]
    show_table(["Node", "Limit", "Now", "Eased to", "Moves", "1D bps"], rows, text_columns=4)


def show_own_bottlenecks(study: Study, node: int) -> None:
    """Print the bottlenecks of one node, if it has any."""
    if found := bottlenecks(study, node):
        name = study.network.nodes.names[node]
        say(f"\nWhat easing a limit of {name} would add to the network's {coverage_name(study.network)}:")
        show_bottlenecks(study, found)


def show_list(lines: list[str]) -> None:
    for line in lines:
        say_wrapped(line, "- ")
