"""What `diff` prints."""

from collections.abc import Mapping, Sequence
from typing import Any

from rkodist.cli.results import COVERAGE
from rkodist.cli.terminal import say, say_wrapped, show_table
from rkodist.middlemile.explain.wording import counted, money, signed_bps

LISTED = 5


def show_diff(found: Mapping[str, Any], name_a: str, name_b: str) -> None:
    """Print how two solves differ in their input, settings and scores, and which paths and stations are affected."""
    _show_inputs(found["input"], found["settings"])
    say("")
    gain = found["gain"]
    changes = [signed_bps(share) for share in (gain["objective"], *gain["coverage"])]
    fleet = f"{gain['trucks']:+,}", f"{gain['vehicles']:+,}", f"{gain['transport_cost']:+z,.2f}"
    show_table(
        ["Run", "Objective", *COVERAGE, "Trucks", "Vehicles", "Cost"],
        [
            _figures(name_a, found["a"]),
            _figures(name_b, found["b"]),
            ["gain, shares in bps", *changes, *fleet],
        ],
    )
    for note in found["notes"]:
        say("")
        say_wrapped(note)
    _show_lost_service(found["lost_service"])
    stations = found["stations"]
    _show_stations("gain", [row for row in stations if row["next_day_orders"] > 0])
    _show_stations("lose", [row for row in reversed(stations) if row["next_day_orders"] < 0])


def _show_inputs(
    tables: Mapping[str, Mapping[str, list[Any]]], settings: Sequence[Mapping[str, Any]]
) -> None:
    say("The input differs:" if tables else "The input is the same.")
    for table, found in tables.items():
        for kind in "added", "removed":
            if found[kind]:
                say_wrapped(f"{table}, {len(found[kind]):,} {kind}: {_some(found[kind])}", "- ")
        for column in dict.fromkeys(change["what"] for change in found["changed"]):
            changes = [
                f"{each['name']}, {_change(each)}" for each in found["changed"] if each["what"] == column
            ]
            say_wrapped(f"{table}, {len(changes):,} with another {column}: {_some(changes, 2)}", "- ")
    say("The settings differ:" if settings else "The settings are the same.")
    for setting in settings:
        say_wrapped(f"{setting['what']}: {_change(setting)}", "- ")


def _change(change: Mapping[str, Any]) -> str:
    old, new = ("none" if change[run] is None else change[run] for run in "ab")
    return f"from {old} to {new}"


def _some(items: Sequence[str], most: int = LISTED) -> str:
    rest = f"; and {len(items) - most:,} more, which --json lists" if len(items) > most else ""
    return "; ".join(items[:most]) + rest


def _figures(name: str, plan: Mapping[str, Any]) -> list[str]:
    shares = [f"{share:.2%}" for share in plan["coverage"]]
    fleet = f"{plan['trucks']:,}", f"{plan['vehicles']:,}", money(plan["transport_cost"])
    return [name, f"{plan['objective']:.5f}", *shares, *fleet]


def _show_lost_service(rows: Sequence[Mapping[str, Any]]) -> None:
    if not rows:
        say("\nEvery path that the first run serves is still served.")
        return
    volume = sum(row["volume"] for row in rows)
    say(f"\nNo longer served: {volume:,.0f} packages a day on {counted(len(rows), 'path')}. The largest:")
    show_table(
        ["Path", "Cause", "Packages"],
        [[row["path"], row["cause"], f"{row['volume']:,.0f}"] for row in rows[:LISTED]],
        2,
    )


def _show_stations(verb: str, rows: Sequence[Mapping[str, Any]]) -> None:
    if not rows:
        return
    orders = abs(sum(row["next_day_orders"] for row in rows))
    say(
        f"\nStations that {verb} next-day orders: {len(rows):,}, with {orders:,.1f} a day in all. The largest:"
    )
    cells = [
        [
            row["station"],
            *("-" if row[key] is None else f"{row[key]:.1%}" for key in ("next_day_a", "next_day_b")),
            f"{row['next_day_orders']:+,.1f}",
        ]
        for row in rows[:LISTED]
    ]
    show_table(["Station", "Next day before", "After", "Orders a day"], cells)
