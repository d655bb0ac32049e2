import subprocess
import sys

import numpy as np
import pytest
from middlemile.io.samples import TABLES, assert_same, edited, refusal, write_folder

import plain_scorer
from rkodist.middlemile.io import limits, read_network
from rkodist.middlemile.model.network import INBOUND, NO_LIMIT, OUTBOUND
from support import ROOT, SHARED, needs_shared


def test_durations_round_up_and_cutoffs_down(sample_network):
    assert sample_network.nodes.processing.tolist() == [5, 8, 2, 0]
    assert sample_network.legs.transit.tolist() == [5, 40, 100]
    assert sample_network.nodes.cutoff.tolist() == [0, 0, 32, 96]


def test_nodes(sample_network):
    nodes = sample_network.nodes
    assert nodes.names == ("Köln", "NA", "007", "DS2")
    assert np.flatnonzero(nodes.hours[0, OUTBOUND]).tolist() == [*range(8), *range(28, 48), *range(88, 96)]
    assert nodes.hours[0, INBOUND].all()
    assert nodes.per_hour[:2].tolist() == [[3, NO_LIMIT], [NO_LIMIT, 4]]
    assert nodes.shift_start.tolist() == [-1, -1, 92, -1]
    assert nodes.working.sum(axis=1).tolist() == [0, 0, 34, 0]
    np.testing.assert_equal(nodes.sort_rate, [np.nan, np.nan, 12.5, np.nan])


def test_paths_and_demand(sample_network):
    assert sample_network.legs.waves.tolist() == [2, 1, 1]
    assert sample_network.paths.offsets.tolist() == [0, 2, 3]
    assert sample_network.paths.legs.tolist() == [0, 1, 2]
    assert sample_network.demand.products == ("Käse", "01")
    assert sample_network.placed_by[[0, 24, 36, 48, 96]].tolist() == [0, 0, 0.125, 0.25, 1]
    assert sample_network.warnings == ()


def test_indices_and_slots_are_int64(sample_network):
    for part in "nodes", "legs", "paths", "demand":
        for array in vars(getattr(sample_network, part)).values():
            assert isinstance(array, tuple | None) or array.dtype in (np.int64, np.float64, bool)


def test_optional_tables_may_be_absent(tmp_path):
    network = read_network(write_folder(tmp_path, inventory=None, demand=None, order_profile=None))
    assert network.demand is None
    assert network.placed_by[24] == 0.25


def test_zero_is_not_empty(tmp_path):
    nodes = TABLES["nodes"].replace("12.5", "0").replace(",2,3,", ",0,3,")
    network = read_network(write_folder(tmp_path, nodes=nodes))
    assert (network.nodes.sort_rate[2], network.nodes.per_slot[0, OUTBOUND]) == (0, 0)
    assert "row 2, column outbound_per_slot: 0 allows no truck" in network.warnings[1]


@pytest.mark.parametrize(("cutoff", "fits"), [("23:15", 0), ("23:30", 1), ("08:44", 1), ("08:45", 0)])
def test_cutoff_less_processing_may_touch_either_end_of_the_shift(tmp_path, cutoff, fits):
    write_folder(tmp_path, **edited("nodes", "08:10", cutoff))
    if fits:
        read_network(tmp_path)
    else:
        assert "outside the sort shift, 23:00 to 08:00" in refusal(tmp_path)


def test_repeated_amounts_add_up(tmp_path, sample_network):
    write_folder(
        tmp_path,
        paths="route,volume\nKöln>NA>007,10\nKöln>DS2,4\nKöln>NA>007,0.5\n",
        inventory=TABLES["inventory"] + "Köln,01\n",
        demand="station,product,orders\n007,Käse,1\nDS2,01,1.5\n007,Käse,2\n",
    )
    network = read_network(tmp_path)
    assert_same(network, sample_network)
    assert sum("is also in row" in warning for warning in network.warnings) == 3


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("nodes", "DS2,", "NA,", "row 5, column node: 'NA' is also in row 3"),
        ("nodes", "DS2,", "A>B,", "row 5, column node: 'A>B' holds '>'"),
        ("nodes", "DS2,", "\x1b[31mA,", "row 5, column node: '\\x1b[31mA' holds a control character"),
        ("nodes", "warehouse", "wharehouse", "row 2, column kind: 'wharehouse' is not a kind"),
        ("nodes", "24:00", "", "row 5, column cutoff: a station needs a cutoff"),
        ("nodes", ",2,3,", ",2.5,3,", "row 2, column outbound_per_slot: '2.5' is not a whole number"),
        ("nodes", ",2,3,", ",#N/A,3,", "row 2, column outbound_per_slot: #N/A is a formula that failed"),
        ("nodes", "48.1", "148.1", "row 5, column latitude: '148.1' is out of range"),
        ("nodes", "23:00-03:00 03:30-08:00", "07:35-07:40", "row 4, column sort_shift"),
        ("nodes", "sort_rate", "sort_rte", "row 1, column 'sort_rte': looks like a misspelling"),
        ("nodes", "latitude", "Cutoff", "row 1, column cutoff: is there twice"),
        ("legs", "Köln,NA", "Koln,NA", "row 2, column origin: 'Koln' is not a node. Did you mean 'Köln'?"),
        ("legs", "NA,007", "NA,7", "row 3, column destination: '7' is not a node. Did you mean '007'?"),
        ("legs", "Köln,DS2", "Köln,NA", "row 4, column destination: the leg 'Köln>NA' is also in row 2"),
        ("legs", "Köln,DS2", "NA,NA", "row 4, column destination: the leg 'NA>NA' ends where it starts"),
        ("legs", "600", "-600", "row 3, column transit_minutes: '-600' is negative"),
        ("legs", "600", "nan", "row 3, column transit_minutes: 'nan' is not a number"),
        ("legs", "600", "", "row 3, column transit_minutes: is empty"),
        ("legs", "600,", "600,2", "row 3, column waves: the leg 'NA>007' has 2 waves"),
        ("legs", "74.5,2", "74.5,5", "row 2, column waves: '5' is out of range"),
        ("legs", "transit_minutes", "km", "row 1, column transit_minutes: is missing"),
        ("paths", "Köln>DS2", "Köln>007", "row 3, column route: there is no leg 'Köln>007'"),
        ("paths", "Köln>NA>007", "NA>007", "row 2, column route: 'NA' is a sort_center, but a warehouse"),
        ("paths", "Köln>NA>007", "Köln>NA", "row 2, column route: 'NA' is a sort_center, but a station"),
        ("paths", ">NA>", ">NA>NA>", "row 2, column route: the route passes 'NA' twice"),
        ("paths", ">NA>", ">>", "row 2, column route: 'Köln>>007' lacks a name"),
        ("paths", "Köln>DS2", "Total", "row 3, column route: 'Total' is not a route"),
        ("paths", "10.5", "10,5", "row 2, column 3: has more cells than the header"),
        ("paths", "Köln>DS2", '"Köln>DS2', 'row 3: a quote (") is not closed'),
        ("paths", "10.5\nKöln>DS2,4", "0", "row 2, column volume: every value is 0"),
        ("inventory", "Köln,01", "NA,01", "row 3, column warehouse: 'NA' is a sort_center"),
        ("demand", "3\nDS2,01,1.5", "0", "row 2, column orders: every value is 0"),
        ("order_profile", "06:00", "12:00", "row 3, column time: '12:00' is also in row 2"),
        ("order_profile", "06:00", "24:00", "row 3, column time: '24:00' leaves its share no time"),
    ],
)
def test_problem_is_named_with_its_place(tmp_path, table, old, new, message):
    assert f"{table}.csv, {message}" in refusal(write_folder(tmp_path, **edited(table, old, new)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (edited("nodes", "20:00-09:00,", "20:05-20:10,"), "the leg 'NA>007' has no open slot"),
        (edited("paths", "Köln>DS2,4\n", ""), "row 5, column node: no path reaches the station 'DS2'"),
        (edited("demand", "Käse", "käse"), "no warehouse stocks 'käse'"),
        (edited("nodes", "120,,", "120,08:00,"), "row 3, column cutoff: only a station has one"),
        ({"order_profile": "time,share\n"}, "has no rows under its header, so orders come evenly"),
        (edited("legs", "waves", "max_waves"), "column 'max_waves': ignored"),
        (
            {"order_profile": None, "order_profile (1)": ""},
            "order_profile (1).csv: not read. If it is the table",
        ),
    ],
)
def test_warning(tmp_path, change, message):
    (warning,) = read_network(write_folder(tmp_path, **change)).warnings
    assert message in warning


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nodes": None}, "nodes: the table is missing"),
        ({"legs": ""}, "legs.csv: is empty"),
        ({"paths": "route,volume\n"}, "paths.csv: has no rows"),
        ({"inventory": None}, "demand.csv: needs the table inventory"),
        ({"demand": "station,product,orders\n"}, "inventory.csv: needs the table demand"),
        ({"order_profile": None, "order_profil": TABLES["order_profile"]}, "misspelling of 'order_profile'"),
        ({"order profile": TABLES["order_profile"]}, "each is the table order_profile"),
    ],
)
def test_problem_with_a_whole_table_is_reported_once(tmp_path, change, message):
    _, line = refusal(write_folder(tmp_path, **change)).splitlines()
    assert message in line


def test_problems_of_all_tables_come_at_once(tmp_path):
    changes = edited("nodes", "61", "x") | edited("legs", "600", "-1") | edited("demand", "DS2", "DS3")
    assert len(refusal(write_folder(tmp_path, **changes)).splitlines()) == 1 + 3


def test_long_lists_are_cut(tmp_path):
    demand = "station,product,orders\n" + "".join(f"X{row},01,1\n" for row in range(1000))
    lines = refusal(write_folder(tmp_path, demand=demand)).splitlines()
    assert len(lines) == 17
    assert "985 more" in lines[-1]


def test_wrong_paths(tmp_path):
    assert "does not exist" in refusal(tmp_path / "absent")
    assert "Give the folder" in refusal(write_folder(tmp_path) / "nodes.csv")


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("FILE_BYTES", 100, "is larger than"),
        ("LINES", 4, "more than 4 lines"),
        ("LINE_BYTES", 50, "has a line of more than"),
        ("ROWS", limits.ROWS | {"nodes": 3}, "more than 3 rows"),
    ],
)
def test_size_limit(tmp_path, monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    assert message in refusal(write_folder(tmp_path))


def test_csv_needs_no_heavy_import(tmp_path):
    script = (
        "import sys; from rkodist.middlemile.io import read_network; read_network(sys.argv[1]); "
        "assert not {'pandas', 'pyarrow.parquet', 'python_calamine', 'charset_normalizer'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, write_folder(tmp_path)], check=True)


def test_the_bundled_network_reads_as_the_plain_scorer_reads_it():
    network, plain = (read(ROOT / "examples/eu-366") for read in (read_network, plain_scorer.read_network))
    assert network.warnings == ()
    assert network.legs.transit.tolist() == [leg.transit for leg in plain.legs.values()]
    assert network.paths.volume.tolist() == [path.volume for path in plain.paths]
    np.testing.assert_allclose(network.placed_by, plain.placed_before)
    for hours, node in zip(network.nodes.hours, plain.nodes.values(), strict=True):
        assert set(np.flatnonzero(hours[OUTBOUND])) == node.outbound.hours
        assert set(np.flatnonzero(hours[INBOUND])) == node.inbound.hours


@needs_shared
@pytest.mark.parametrize("name", ["eu-16", "india"])
def test_the_reference_networks_load_without_a_warning(name):
    assert read_network(SHARED / "networks" / name).warnings == ()
