"""What `explain` prints about sorters."""

import numpy as np

from rkodist.cli.explanation_tables import gain_cells, gain_columns
from rkodist.cli.terminal import say, say_wrapped, show_table
from rkodist.middlemile.explain.sorters import METHOD, MORE_CAPACITY, MOST_TRIED, Sorter, sorters
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.explain.wording import counted, coverage_name, signed_bps, span, windows
from rkodist.middlemile.model.clock import clock_time


def show_sorters(study: Study) -> None:
    """List the sorters with the most queuing."""
    found = sorters(study)
    queuing = [sorter for sorter in found if sorter.package_hours > 0]
    if not queuing:
        if found:
            say("\nNo sorter holds packages up beyond their transfer time.")
        return
    say(
        f"\nPackages queue beyond their transfer time at {len(queuing):,} of {counted(len(found), 'sorter')}:"
    )
    header = ["Sorter", "An hour", "In use", "Longest delay", "Package hours"]
    rows = [_sorter_row(study, sorter) for sorter in queuing[:MOST_TRIED]]
    show_table([*header, *gain_columns(f"{MORE_CAPACITY:.0%} more")], rows)
    say("")
    say_wrapped(METHOD)


def show_own_sorter(study: Study, node: int) -> None:
    """Show the queue that each arrival finds at one node, if it has a sorter."""
    for sorter in sorters(study, node):
        assert study.network.nodes.sorting is not None
        shift = windows(study.network.nodes.sorting[node] > 0)
        say(
            f"\nIts sorter takes {sorter.rate:,.0f} packages an hour ({shift}), and is {sorter.use:.0%} in use."
        )
        rows = [
            [
                clock_time(slot),
                f"{sorter.arriving[slot]:,.0f}",
                f"{sorter.waiting[slot]:,.0f}",
                span(sorter.delay[slot]) if sorter.delay[slot] else "-",
            ]
            for slot in np.flatnonzero(sorter.arriving)
        ]
        show_table(["Arrival", "Packages", "Queue with them", "Delay beyond the transfer"], rows)
        if sorter.gain is None:
            say(
                "No packages queue beyond their transfer time, so more capacity would gain nothing in this plan."
            )
            continue
        say_wrapped(
            f"With {MORE_CAPACITY:.0%} more capacity, and the trucks into it retimed, the objective would change by "
            f"{signed_bps(sorter.gain.objective)} bps, and the network's {coverage_name(study.network)} by "
            f"{signed_bps(sorter.gain.next_day)} bps. Solving again can gain more."
        )


def _sorter_row(study: Study, sorter: Sorter) -> list[str]:
    assert sorter.gain is not None
    return [
        study.network.nodes.names[sorter.node],
        f"{sorter.rate:,.0f}",
        f"{sorter.use:.0%}",
        span(sorter.longest_delay),
        f"{sorter.package_hours:,.0f}",
        *gain_cells(sorter.gain),
    ]
