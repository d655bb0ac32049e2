import csv
import io

import numpy as np
import pytest
from middlemile.io.samples import PLAN, TRUCKS, renamed, rows_of, write_folder

from rkodist.errors import InputError
from rkodist.middlemile import resume, solve
from rkodist.middlemile.io import csv_text, load_plan, plan_csv, read_network, read_pinned, read_plan


def saved(folder, text):
    (folder / "plan.csv").write_bytes(text.encode())
    return folder / "plan.csv"


def test_trucks_that_break_rules_are_kept_and_equal_ones_merge(tmp_path, sample_network):
    file = saved(tmp_path, PLAN + "NA,007,24:00\nNA,007,0:00\nNA,007,8:00 PM\n")
    assert np.argwhere(read_plan(file, sample_network)).tolist() == sorted([*TRUCKS, [1, 0]])


def test_a_header_alone_is_the_plan_without_trucks(tmp_path, sample_network):
    assert not read_plan(saved(tmp_path, "origin,destination,departure\n"), sample_network).any()


def test_all_problems_at_once(tmp_path, sample_network):
    with pytest.raises(InputError) as error:
        read_plan(saved(tmp_path, PLAN + "NA,DS2,08:00\nKoln,NA,08:00\nNA,007,08:10\n"), sample_network)
    assert "row 6, column destination: the network has no leg 'NA>DS2'" in str(error.value)
    assert "row 7, column origin: 'Koln' is not a node. Did you mean 'Köln'?" in str(error.value)
    assert "row 8, column departure: '08:10' is not on a quarter hour. Write 08:00 or" in str(error.value)


@pytest.mark.parametrize(
    ("yes", "no"), [("yes", "No"), ("x", ""), ("1", "0"), ("TRUE", "FALSE"), ("1.0", "0.0")]
)
def test_pins(tmp_path, sample_network, yes, no):
    file = saved(tmp_path, f"origin,destination,departure,Pinned?\nKöln,NA,8:00,{yes}\nNA,007,20:00,{no}\n")
    assert np.argwhere(read_pinned(file, sample_network)).tolist() == [[0, 32]]
    assert read_plan(file, sample_network).sum() == 2


@pytest.mark.parametrize("heading", ["pinned (y/n)", "Pinned [x]", "is_pinned", "pin"])
def test_other_headings_for_pins(tmp_path, sample_network, heading):
    file = saved(tmp_path, f"origin,destination,departure,{heading}\nKöln,NA,8:00,yes\n")
    assert np.argwhere(read_pinned(file, sample_network)).tolist() == [[0, 32]]


@pytest.mark.parametrize(
    "headings", ["departure,Departure 2", "departure_1,departure_2", "departure,2nd departure"]
)
def test_departures_side_by_side(tmp_path, sample_network, headings):
    file = saved(tmp_path, f"origin,destination,{headings}\nKöln,NA,8:00,23:45\nNA,007,20:00,-\n")
    assert np.argwhere(read_plan(file, sample_network)).tolist() == TRUCKS


def test_rounding_is_offered_and_announced(tmp_path):
    file = saved(
        write_folder(tmp_path), "origin,destination,departure\nKöln,NA,8:07\nKöln,NA,7:53\nNA,007,23:55\n"
    )
    with pytest.raises(InputError, match="--round-departures"):
        read_plan(file, read_network(tmp_path))
    network, trucks, _ = load_plan(file, read_network(tmp_path, round_departures=True))
    assert np.argwhere(trucks).tolist() == [[0, 32], [1, 0]]
    rounded, merged = network.warnings
    assert "row 2 (and 2 more), column departure: '8:07' is rounded to 08:00" in rounded
    assert "row 3, column departure: the leg has a truck at 08:00 already" in merged


OWN = """\
Carrier,origin,destination,departure,arrival,truck id,pinned
Acme,Köln,NA,08:00,stale,T1,yes
Acme,Köln,NA,23:45,stale,T2,
"=B, Ltd",NA,007,20:00,stale,T3,
Cargo,Köln,DS2,,,,
"""


def test_own_columns_follow_their_trucks(tmp_path, sample_network):
    network, plan, _ = load_plan(saved(tmp_path, OWN), sample_network, pins=True)
    plan[:] = False
    plan[[0, 0, 0, 2], [1, 32, 48, 40]] = True
    text = plan_csv(network, plan)
    assert [row[2:3] + row[7:] for row in rows_of(text)] == [
        ["departure", "Carrier", "truck id", "pinned"],
        ["00:15", "Acme", "T2", ""],
        ["08:00", "Acme", "T1", "yes"],
        ["12:00", "Acme", "", ""],
        ["", "'=B, Ltd", "", ""],
        ["10:00", "Cargo", "", ""],
    ]
    again, trucks, _ = load_plan(saved(tmp_path, text), sample_network, pins=True)
    assert plan_csv(again, trucks) == text


def test_a_run_keeps_own_columns_without_the_file(tmp_path):
    file, run = saved(tmp_path, OWN), tmp_path / "run"
    solve(write_folder(tmp_path / "network"), start=file, out=run, method="baseline", workers=1, time_limit=1)
    file.unlink()
    resume(run, 1, workers=1)
    assert "Köln,NA,08:00,09:15,0,8.9,1,Acme,T1,yes" in (run / "plan.csv").read_text(encoding="utf-8")
    network, trucks, _ = load_plan(run / "timetable.xlsx", read_network(tmp_path / "network"), pins=True)
    assert (plan_csv(network, trucks), network.warnings) == (
        (run / "plan.csv").read_text(encoding="utf-8"),
        (),
    )


def test_no_pins_without_the_column(tmp_path, sample_network):
    assert not read_pinned(saved(tmp_path, PLAN), sample_network).any()


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("pined", "8:00,x", "misspelling"),
        ("pinned", "8:00,?", "neither"),
        ("pinned", ",x", "no truck to pin"),
    ],
)
def test_bad_pins(tmp_path, sample_network, heading, cells, message):
    file = saved(tmp_path, f"origin,destination,departure,{heading}\nKöln,NA,{cells}\n")
    with pytest.raises(InputError, match=message):
        read_pinned(file, sample_network)


def test_plan_csv(tmp_path, sample_network):
    assert plan_csv(sample_network, read_plan(saved(tmp_path, PLAN), sample_network)).splitlines() == [
        "origin,destination,departure,arrival,arrival_day,packages,vehicles",
        "Köln,NA,08:00,09:15,0,1.3,1",
        "Köln,NA,23:45,01:00,1,9.2,1",
        "NA,007,20:00,06:00,1,10.5,1",
        "Köln,DS2,,,,,",
    ]


@pytest.mark.parametrize(
    "name",
    ["=1+1", "-A", "+A", "@A", "'x", "'=1+1", "''-A", "a;=1", "a;'=1", 'a,"b"', "a\n=1", "</script", "#1"],
)
def test_names_never_run_and_come_back(tmp_path, sample_network, name):
    network = read_network(write_folder(tmp_path, **renamed("Köln", name)))
    assert network.nodes.names[0] == name
    plan = read_plan(saved(tmp_path, PLAN), sample_network)
    text = plan_csv(network, plan)
    for separator in ",;\t":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    assert (read_plan(saved(tmp_path, text), network) == plan).all()


def test_a_name_and_its_guarded_form_stay_apart(tmp_path, sample_network):
    tables = {name: text.replace("NA", "'=A") for name, text in renamed("Köln", "=A").items()}
    network = read_network(write_folder(tmp_path, **tables))
    plan = read_plan(saved(tmp_path, PLAN), sample_network)
    assert (read_plan(saved(tmp_path, plan_csv(network, plan)), network) == plan).all()


def test_csv_text_leaves_numbers_alone():
    text = csv_text(["=a", "b"], [[-1.5, "-2.5"], ["-1+1", None], [np.int64(-3), "x,y"]])
    assert rows_of(text) == [["'=a", "b"], ["-1.5", "-2.5"], ["'-1+1", ""], ["-3", "x,y"]]
