"""The command that makes a table of transit times, and the summary that it prints."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from rkodist.cli.parameters import Config, Encoding, Json, NetworkPath

_REASONS = {
    "unknown_leg": "on no leg of the network",
    "no_time": "without a time",
    "unreadable_time": "with a time that cannot be read",
    "impossible_time": "with an impossible time",
}


def transit_times(
    network: NetworkPath,
    out: Annotated[Path, typer.Option("--out", help="The CSV file to write.", metavar="FILE")],
    trips: Annotated[
        Path | None,
        typer.Argument(
            help="A log with origin, destination, and minutes or departure and arrival.", metavar="[TRIPS]"
        ),
    ] = None,
    spread: Annotated[
        str | None,
        typer.Option(
            help="Without a log: assume that one trip in six takes over this much longer, such as 20%."
        ),
    ] = None,
    date_order: Annotated[
        str | None,
        typer.Option(help="dmy, mdy, ymd or unix, where the log's dates leave that open.", metavar="ORDER"),
    ] = None,
    encoding: Encoding = None,
    config: Config = None,
    as_json: Json = False,
) -> None:
    """Turn a log of trips into a table of transit times, for plans that hold when trucks run late.

    Example: rkodist transit-times mine --spread 20% --out times.csv
    """
    from rkodist.cli.reading import OWN, read_input
    from rkodist.cli.terminal import remark, say_wrapped
    from rkodist.middlemile.trips.estimate import estimate_transit_times
    from rkodist.storage.files import json_text

    loaded, _ = read_input(network, config, encoding=encoding, date_order=date_order, transit_times=OWN)
    facts = estimate_transit_times(loaded, trips, out=out, spread=spread)
    for warning in facts["warnings"]:
        remark(warning)
    if as_json:
        print(json_text(facts, indent=None))
        return
    for line in [*_used(facts), *_pooling(facts)] if trips else [facts["assumption"]]:
        say_wrapped(line)
    say_wrapped(
        f"Wrote {facts['rows']:,} rows for {facts['legs']:,} legs to {out}"
        f"{', in place of the table that was there' if facts['replaced'] else ''}. "
        "Give it to solve or check as --transit-times."
    )


def _used(facts: dict[str, Any]) -> Iterator[str]:
    """Yield the lines that say which trips and columns of the log were used."""
    from rkodist.middlemile.io.problems import quoted
    from rkodist.middlemile.model.account import some_of

    dates = ", from {} to {}".format(*facts["dates"]) if facts["dates"] else ""
    undated = (
        f" Without a date: {facts['trips_without_date']:,}." if dates and facts["trips_without_date"] else ""
    )
    yield f"Used {facts['trips']:,} of the log's {facts['log_rows']:,} trips{dates}.{undated}"
    if reasons := [f"{count:,} {_REASONS[key]}" for key, count in facts["left_out"].items() if count]:
        yield f"Left out: {', '.join(reasons)}."
    if facts["duplicates"]:
        yield (
            f"Duplicates: {facts['duplicates']:,} of the trips that were used have the leg and the times of an "
            "earlier one. If the export repeats rows, remove those, since they make the times look more certain."
        )
    read = (name if text == name else f"{text!r} as {name}" for name, text in facts["columns"].items())
    unread = (
        f" Not read: {some_of([*map(quoted, facts['unread_columns'])])}." if facts["unread_columns"] else ""
    )
    yield f"Columns read: {', '.join(read)}.{unread}"
    if sheets := facts["input"]["tables"][-1]["unread_sheets"]:
        yield f"Not read: {', '.join(sheets)}."
    others = facts["legs"] - facts["legs_with_trips"]
    rest = f" The other {others:,} take the delays of legs with a like planned time." if others else ""
    yield f"{facts['legs_with_trips']:,} of the {facts['legs']:,} legs have trips of their own.{rest}"


def _pooling(facts: dict[str, Any]) -> Iterator[str]:
    """Yield the lines that say how much legs borrow from their peers, and how that was chosen."""
    pooling = facts["pooling"]
    test = facts["validation"]
    share = pooling["peer_share"]
    peers = f"the {share:.0%} of the trips nearest to it in planned time" if share < 1 else "all trips"
    yield (
        f"Pooling: each leg borrows from {peers}. They count as {pooling['location_weight']:g} of its own trips "
        f"for its usual time, {pooling['spread_weight']:g} for its spread "
        f"and {pooling['shape_weight']:g} for its shape."
    )
    if not test:
        yield "That is the default, since the log is too short to test others."
        return
    held_out = (
        f"from {test['held_out_from']} on from the earlier ones"
        if test["held_out_from"]
        else "drawn at random from the others, since the log cannot be split by date. That misses changes over time"
    )
    yield (
        f"It was chosen by predicting {test['held_out_trips']:,} trips {held_out}. The error (ranked probability "
        f"score) was {test['error']:.1f} minutes, against {test['raw_error']:.1f} for the raw trips and "
        f"{test['planned_error']:.1f} for the planned times."
    )
