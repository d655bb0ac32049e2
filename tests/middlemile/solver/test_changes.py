import csv
import json

import pytest

from rkodist import InputError
from rkodist.middlemile import check, read_network, solve
from rkodist.middlemile.generate import generate
from rkodist.middlemile.solver.options import METHODS
from support import write_network

QUICK = {"method": "rko", "epochs": 2, "workers": 1}


@pytest.fixture
def one_dock(tmp_path):
    """Three trucks that would all like to leave at 20:00, and one may leave in an hour."""

    def build(*rows, hours=""):
        folder = write_network(
            tmp_path / "network",
            nodes=f"node,kind,cutoff,outbound_per_hour,outbound_hours\nW,warehouse,,1,{hours}\n"
            "A,station,08:00,,\nB,station,08:00,,\n=C,station,08:00,,",
            legs="origin,destination,transit_minutes\nW,A,720\nW,B,720\nW,=C,720",
            paths="route,volume\nW>A,6\nW>B,3\nW>=C,1",
        )
        (tmp_path / "start.csv").write_text("\n".join(["origin,destination,departure,pinned", *rows]))
        return {"network": folder, "start": tmp_path / "start.csv", **QUICK}

    return build


def departures(solution):
    return [departure for _, _, departure in solution.plan]


def test_one_change_goes_where_it_buys_most_and_is_listed(one_dock, tmp_path):
    solution = solve(
        **one_dock("W,A,12:00,", "W,B,10:00,", "W,=C,22:00,"), max_changes=1, out=tmp_path / "run"
    )
    assert departures(solution) == ["20:00", "10:00", "22:00"]
    rows = list(csv.reader((tmp_path / "run" / "changes.csv").read_text().splitlines()))
    assert rows[1:] == [["W", "A", "12:00", "20:00"]]
    assert solution.summary["start"]["objective"] < solution.objective


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_pins_and_the_cap(one_dock, method):
    given = one_dock("W,A,12:00,", "W,B,10:00,", "W,=C,20:00,yes") | {"method": method}
    assert departures(solve(**given, max_changes=1)) == ["19:00", "10:00", "20:00"]
    assert departures(solve(**given)) == ["19:00", "18:00", "20:00"]


def test_a_start_that_breaks_rules_is_repaired_and_the_user_is_told_how(one_dock):
    given = one_dock("W,A,20:00,", "W,B,20:00,", "W,=C,20:00,")
    solution = solve(**given, max_changes=2)
    assert solution.feasible
    assert (
        "rolling_capacity" in solution.summary["notes"][0]
        and "W>B: 20:00 to 19:00" in solution.summary["notes"][0]
    )
    with pytest.raises(InputError, match=r"changes 2 legs, and --max-changes is 1"):
        solve(**given, max_changes=1)


def test_pins_that_clash_are_named(one_dock):
    with pytest.raises(InputError, match=r"(?s)pinned trucks.*rolling_capacity at W"):
        solve(**one_dock("W,A,20:00,yes", "W,B,20:15,yes"))


def test_serve_all_makes_room_that_a_greedy_plan_wastes(one_dock):
    given = one_dock("W,A,18:30,", "W,B,19:45,", hours="18:00-20:15")
    assert solve(**given, max_changes=1).empty_legs == 1
    assert departures(solve(**given, serve_all=True)) == ["20:00", "19:00", "18:00"]


@pytest.mark.parametrize(
    ("rows", "hours", "cap", "cause"),
    [
        (["W,A,19:00,"], "19:00-20:15", None, "docks and sort shifts, no room"),
        (["W,A,18:30,yes"], "18:00-20:15", None, "pinned trucks"),
        (["W,A,19:00,"], "", 1, "changes on 2 legs, and --max-changes is 1"),
    ],
)
def test_what_makes_serve_all_impossible_is_named(one_dock, rows, hours, cap, cause):
    with pytest.raises(InputError, match=cause):
        solve(**one_dock(*rows, hours=hours), serve_all=True, max_changes=cap)


def test_more_changes_buy_more(tmp_path):
    generate(tmp_path / "network", 30, 1)
    network, start = read_network(tmp_path / "network"), tmp_path / "network" / "current_plan.csv"
    summary = solve(network, start=start, max_changes=10, out=tmp_path / "run", **QUICK).summary
    bought = [cap["objective"] for cap in summary["changes_would_buy"]]
    assert [cap["changes"] for cap in summary["changes_would_buy"]] == [10, 25, 50, 100]
    assert check(network, start).objective < summary["objective"] <= bought[0] < bought[-1]
    assert bought == sorted(bought)
    assert summary["changed_legs"] <= 10
    for cap in summary["changes_would_buy"]:
        written = check(network, tmp_path / "run" / cap["plan"], against=start)
        assert written.feasible and written.objective == pytest.approx(cap["objective"])
        assert len(written.comparison.changes) <= cap["changes"]
    solve(network, out=tmp_path / "run", force=True, **QUICK)
    assert not list((tmp_path / "run").glob("*changes.csv"))


def test_a_solve_is_compared_with_its_start(one_dock, tmp_path):
    given = one_dock("W,A,12:00,", "W,B,20:00,", "W,=C,10:00,")
    solution = solve(**given, out=tmp_path / "run")
    checked = check(given["network"], tmp_path / "run" / "plan.csv", against=given["start"])
    assert solution.comparison == checked.comparison
    assert [loser.name for loser in solution.comparison.losing_stations] == ["B"]
    stored = json.loads((tmp_path / "run" / "summary.json").read_text())["comparison"]
    assert "falls at 1 station" in stored.pop("notes")[-1]
    assert stored == checked.as_json()["comparison"]
    assert solve(given["network"], **QUICK).comparison is None
