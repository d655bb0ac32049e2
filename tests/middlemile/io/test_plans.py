import csv
import io

import numpy as np
import pytest
from middlemile.io.samples import PLAN, TRUCKS, renamed, rows_of, write_folder

from rkodist.errors import InputError
from rkodist.middlemile.io import csv_text, plan_csv, read_network, read_pinned, read_plan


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
        "origin,destination,departure,arrival,arrival_day",
        "Köln,NA,08:00,09:15,0",
        "Köln,NA,23:45,01:00,1",
        "NA,007,20:00,06:00,1",
        "Köln,DS2,,,",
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
