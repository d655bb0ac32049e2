import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from middlemile.io.samples import TABLES, refusal, renamed, rows_of, write_folder, write_workbook

from rkodist import InputError
from rkodist.middlemile.io import as_network, csv_text, limits, read_network

HEADER = "origin,destination,minutes,share\n"
TIMES = HEADER + "Köln,NA,75,1\nKöln,NA,61,2\nKöln,NA,90.5,1\nNA,007,600,7\nKöln,DS2,1515,1\n"


def assert_is_the_sample(network):
    times = network.transit_times
    assert (times.offsets.tolist(), times.slots.tolist()) == ([0, 2, 3, 4], [5, 7, 40, 101])
    np.testing.assert_allclose(times.chance, [0.75, 0.25, 1, 1])


def write_parquet(file, text):
    header, *rows = rows_of(text)
    columns = dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))
    pq.write_table(pa.table(columns | {name: list(map(float, columns[name])) for name in header[2:]}), file)


FORMS = {
    "csv": lambda file, text: file.write_text(text, "cp1252"),
    "tsv": lambda file, text: file.write_text(text.replace(",", "\t"), "utf-16"),
    "txt": lambda file, text: file.write_text(
        "Trips\n\n" + text.replace(",", ";").replace(".", ","), "utf-8"
    ),
    "parquet": write_parquet,
    "xlsx": lambda file, text: write_workbook(file, {"notes": "none", "Sheet2": text}),
}


@pytest.mark.parametrize("suffix", FORMS)
def test_every_form_is_read_in_the_folder_and_as_a_file(tmp_path, sample_network, suffix):
    file = write_folder(tmp_path) / f"transit_times.{suffix}"
    FORMS[suffix](file, TIMES)
    for network in read_network(tmp_path), as_network(sample_network, file):
        assert_is_the_sample(network)
        assert network.warnings == ()


def test_a_sheet_of_the_networks_workbook_is_read(tmp_path):
    book = write_workbook(tmp_path / "network.xlsx", TABLES | {"Transit Times": TIMES})
    assert_is_the_sample(read_network(book))
    assert_is_the_sample(read_network(write_folder(tmp_path / "folder"), book))


def test_a_file_takes_the_place_of_the_own_table_which_is_not_read(tmp_path):
    folder = write_folder(tmp_path, transit_times="not a table", transit_times_winter=TIMES)
    assert "transit_times.csv" in refusal(folder)
    network = read_network(folder, folder / "transit_times_winter.csv")
    assert_is_the_sample(network)
    assert network.warnings == ()


def test_names_that_were_guarded_against_spreadsheets_are_found(tmp_path):
    header, *rows = rows_of(TIMES.replace("DS2", "=DS2"))
    text = csv_text(header, rows)
    assert "'=DS2" in text
    assert_is_the_sample(read_network(write_folder(tmp_path, **renamed("DS2", "=DS2"), transit_times=text)))


@pytest.mark.parametrize(
    ("old", "new", "warning", "slots"),
    [
        ("NA,007,", "NA,DS2,9,1\nNA,gone,9,1\nNA,007,", "5 (and 1 more), column destination: the network", [40, 101]),
        ("1515,1", "1515,0", "every share of the leg 'Köln>DS2' is 0", [40, 100]),
        ("Köln,DS2,1515,1", "", "no rows for 1 of the 3 legs, such as 'Köln>DS2'", [40, 100]),
        ("75,1", "75,", "row 2, column share: is empty and counts as 1", [40, 101]),
        ("600,7", "10,7", "median of 15 minutes, and is planned at 600", [1, 101]),
        ("600,7", "36000,7", "median of 36,000 minutes, and is planned at 600", [2400, 101]),
    ],
)  # fmt: skip
def test_what_is_doubtful_loads_with_one_warning(tmp_path, old, new, warning, slots):
    network = read_network(write_folder(tmp_path, transit_times=TIMES.replace(old, new)))
    [found] = network.warnings
    assert warning in found
    assert network.transit_times.slots.tolist() == [5, 7, *slots]


def test_a_table_without_rows_is_no_table(tmp_path):
    network = read_network(write_folder(tmp_path, transit_times=HEADER))
    assert network.transit_times is None and "has no rows" in network.warnings[0]


def test_a_table_of_another_network_leaves_every_leg_on_time(tmp_path):
    network = read_network(write_folder(tmp_path, transit_times=HEADER + "A,B,5,1"))
    assert network.transit_times.slots.tolist() == network.legs.transit.tolist()
    assert "3 of the 3 legs" in network.warnings[-1]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (",007,600,1", "origin: is empty"),
        ("NA,007,,1", "minutes: is empty"),
        ("NA,007,10:75,1", "Write it as 90, 1:30 or 1h30"),
        ("NA,007,-1,1", "negative"),
        ("NA,007,43201,1", "out of range"),
        ("NA,007,600,-1", "negative"),
    ],
)
def test_a_bad_cell_is_refused_with_its_place(tmp_path, sample_network, row, cause):
    (tmp_path / "mine.csv").write_text(TIMES + row, "utf-8")
    with pytest.raises(InputError, match=f"mine.csv, row 7, column .*{cause}"):
        as_network(sample_network, tmp_path / "mine.csv")


def test_anything_but_a_file_is_refused(tmp_path, sample_network):
    for given, cause in (
        (tmp_path / "none.csv", "does not exist"),
        (tmp_path, "is a folder"),
        ({}, "the path"),
    ):
        with pytest.raises(InputError, match=cause):
            as_network(sample_network, given)


def test_the_limits_apply(tmp_path, monkeypatch):
    write_folder(tmp_path, transit_times=TIMES + "NA,007,2100,1")
    monkeypatch.setattr(limits, "SPREAD_SLOTS", 101)
    assert "row 7, column minutes: the times of the leg 'NA>007' span 1,500 minutes" in refusal(tmp_path)
    monkeypatch.setitem(limits.ROWS, "transit_times", 5)
    assert "more than 5 rows" in refusal(tmp_path)
