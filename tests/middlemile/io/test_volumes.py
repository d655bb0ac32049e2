"""Volumes that do not add up."""

import pytest

from rkodist import InputError
from rkodist.middlemile import check, read_network
from rkodist.middlemile.io import load_plan, plan_csv
from support import run_command, write_network

TABLES = {
    "nodes": "node,kind,cutoff,sort_shift,sort_rate\nW,warehouse,,,\nC,sort_center,,,\nS,station,08:00,04:00-08:00,40",
    "legs": "origin,destination,transit_minutes\nW,S,300\nW,C,200\nC,S,200",
    "paths": "route,volume\nW>C>S,100",
}
PARALLEL = "route,volume\nW>C>S,50\nW>S,50"


def orders(count):
    return {"inventory": "warehouse,product\nW,p", "demand": f"station,product,orders\nS,p,{count}"}


def center(shift, rate):
    return {"nodes": TABLES["nodes"].replace("sort_center,,,", f"sort_center,,{shift},{rate}")}


def vehicles(*cells):
    rows = zip(TABLES["legs"].splitlines(), ["vehicle_capacity,vehicle_cost", *cells], strict=True)
    return {"legs": "\n".join(map(",".join, rows))}


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        ({"paths": "route,volume\nW>C>S,200"}, "sorts 160 packages a day, and its paths bring 200"),
        (orders(400), "it has 400 orders. Coverage counts all of those, but the labor rule only the 100"),
        (orders(150) | center("", 10), "sums to 100 packages a day, and demand to 150 orders"),
        ({"paths": PARALLEL}, "several paths, such as 'W' and 'S'"),
        (center("06:00-08:00", ""), "uses it only with a sort_rate"),
        (vehicles("10,5", "10,", "10,5"), "row 3, column vehicle_cost: is empty"),
    ],
)
def test_it_is_said(tmp_path, tables, warning):
    (said,) = read_network(write_network(tmp_path, **TABLES | tables)).warnings
    assert warning in said


@pytest.mark.parametrize(
    "tables", [{}, orders(150), orders(100) | {"paths": PARALLEL}, center("06:00-08:00", 50)]
)
def test_what_adds_up_gets_no_word(tmp_path, tables):
    assert not read_network(write_network(tmp_path, **TABLES | tables)).warnings


@pytest.mark.parametrize(
    ("tables", "error"),
    [
        (
            center("06:00-08:00", 49),
            "row 3, column sort_rate: 'C' sorts 98 packages a day, and the paths bring 100",
        ),
        (center("", 0), "'C' sorts 0 packages a day"),
        (vehicles("0,5", ",5", ",5"), "has to hold at least 1 package"),
    ],
)
def test_what_no_plan_could_carry_is_refused(tmp_path, tables, error):
    with pytest.raises(InputError, match=error):
        read_network(write_network(tmp_path, **TABLES | tables))


def test_orders_that_take_another_path_are_not_called_unserved(tmp_path):
    plan = "origin,destination,departure\nW,S,22:00"
    write_network(tmp_path, **TABLES | orders(100) | {"paths": PARALLEL, "plan": plan})
    verdict = check(tmp_path, tmp_path / "plan.csv")
    assert (verdict.unserved_share, verdict.unserved_orders) == (0.5, 0)
    said = run_command("check", tmp_path, tmp_path / "plan.csv").stdout
    assert "Unserved: 0.00% of the orders" in said and "50.00%" not in said


def test_a_plan_that_was_written_is_read_whole_and_a_planners_own_vehicles_are_kept(tmp_path):
    own = "origin,destination,departure,vehicles\nW,S,22:00,3"
    network, plan, _ = load_plan(
        write_network(tmp_path, **TABLES, plan=own) / "plan.csv", read_network(tmp_path), True
    )
    assert "a row is one truck" in network.warnings[-1]
    written = plan_csv(network, plan)
    assert written.splitlines()[:2] == [
        "origin,destination,departure,arrival,arrival_day,packages,vehicles,vehicles (own)",
        "W,S,22:00,03:00,1,0,1,3",
    ]
    (tmp_path / "plan.csv").write_text(written)
    assert load_plan(tmp_path / "plan.csv", network).network.account.sources[-1].unread_columns == [
        "vehicles (own)"
    ]
