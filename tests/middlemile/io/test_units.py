"""Durations as people write them, and numbers that do not fit their unit."""

import datetime as dt
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from middlemile.io.samples import TABLES, edited, refusal, text_of, warning_of, write_folder, write_workbook

from rkodist import InputError
from rkodist.middlemile.io import read_network
from rkodist.middlemile.io.tables.trips import read_trips

ENDS = [["Köln", "NA"], ["NA", "007"], ["Köln", "DS2"]]


def table(heading, cells):
    return text_of(
        [["origin", "destination", heading], *([*ends, cell] for ends, cell in zip(ENDS, cells, strict=True))]
    )


# Each is 90, 600 and 1500 minutes.
FORMS = [
    ("minutes", ["1:30", "10:00", "25:00"]),
    ("minutes", ["01:30:00", "0 days 10:00:00", "1 day, 1:00:00"]),
    ("minutes", ["1h30", "10 h", "1d 1h"]),
    ("minutes", ["1 hour 30 minutes", "600 min", "PT25H"]),
    ("hours", ["1.5", "10", "25"]),
    ("hours", ["1,5", "10:00", "1500 min"]),
    ("seconds", ["5400", "36000", "90000"]),
    ("days", ["0.0625", "0.416667", "1.041667"]),
    ("time", ["1:30", "10h", "25,0 h"]),
]


@pytest.mark.parametrize(("unit", "cells"), FORMS)
def test_a_duration_reads_alike_in_every_table(tmp_path, unit, cells):
    text = table(f"Transit ({unit})", cells)
    network = read_network(write_folder(tmp_path, legs=text, transit_times=text))
    assert network.legs.transit.tolist() == network.transit_times.slots.tolist() == [6, 40, 100]
    log = read_trips(tmp_path / "legs.csv", network)
    assert log.trips.minutes.tolist() == [90, 600, 1500]
    assert (network.warnings, log.warnings) == ((), [])


@pytest.mark.parametrize("style", ["[h]:mm", "h:mm", "[mm]:ss", "d h:mm"])
def test_duration_cells(tmp_path, style):
    def edit(book):
        for row, minutes in enumerate([90, 600, 1500], 1):
            book.worksheets()[1].write(row, 2, minutes / 1440, book.add_format({"num_format": style}))

    assert read_network(write_workbook(tmp_path / "a.xlsx", TABLES, edit)).legs.transit.tolist() == [
        6,
        40,
        100,
    ]


@pytest.mark.parametrize("value", [lambda minutes: dt.timedelta(minutes=minutes), "{}.000".format])
def test_parquet_durations_and_decimals(tmp_path, value):
    cells = [Decimal(cell) if isinstance(cell, str) else cell for cell in map(value, [90, 600, 1500])]
    columns = [*map(list, zip(*ENDS, strict=True)), cells]
    pq.write_table(pa.table(columns, ["origin", "destination", "transit_minutes"]), tmp_path / "legs.parquet")
    assert read_network(write_folder(tmp_path, legs=None)).legs.transit.tolist() == [6, 40, 100]


def test_processing_in_hours(tmp_path):
    nodes = TABLES["nodes"].replace("processing_minutes", "processing_hours")
    nodes = nodes.replace(",61,", ",1.25,").replace(",120,", ",2,").replace(",30,", ",0.5,")
    assert read_network(write_folder(tmp_path, nodes=nodes)).nodes.processing.tolist() == [5, 8, 2, 0]


@pytest.mark.parametrize(
    ("heading", "cell", "message"),
    [
        ("transit_time", "90", "'90' has no unit"),
        ("transit_minutes", "1:75", "not a number or a duration"),
        ("transit_minutes", "4-5h", "not a number or a duration"),
        ("transit_minutes", "1.500 min", "not a number or a duration"),
        ("transit_hours", "800", "out of range"),
    ],
)
def test_refused_durations(tmp_path, heading, cell, message):
    assert message in refusal(write_folder(tmp_path, legs=table(heading, [cell] * 3)))


@pytest.mark.parametrize(
    ("heading", "cells", "message"),
    [
        ("transit_minutes", ["1.5", "10", "25"], "name the column transit_hours"),
        ("transit_minutes", ["18", "22", "31"], "name the column transit_hours"),
        ("transit_minutes", ["0.06", "0.42", "1.04"], "name the column transit_days"),
        ("transit_minutes", ["5400", "36000", "9000"], "name the column transit_seconds"),
        ("transit_hours", ["90", "600", "150"], "name the column transit_minutes"),
        ("transit_hours", ["1.30", "10.45", "25"], "decimal hours, which is 78 minutes"),
        ("transit_minutes", ["1:30", "10", "25:30"], "'10' is read as minutes"),
        ("transit_minutes", ["45:00", "30:00", "60:00"], "'45:00' is read as hours"),
        ("transit_minutes", ["9", "600", "1500"], "too fast for a truck"),
    ],
)
def test_implausible_legs(tmp_path, heading, cells, message):
    assert message in " ".join(read_network(write_folder(tmp_path, legs=table(heading, cells))).warnings)


def test_hours_in_transit_times_and_in_a_log(tmp_path, sample_network):
    write_folder(tmp_path, transit_times=table("minutes", ["1.5", "10", "25"]))
    assert "name the column hours" in read_network(tmp_path).warnings[0]
    with pytest.raises(InputError, match="name the column hours"):
        read_trips(tmp_path / "transit_times.csv", sample_network)


def test_hours_as_processing_minutes(tmp_path):
    nodes = TABLES["nodes"].replace(",61,", ",1,").replace(",120,", ",2,").replace(",30,", ",0.5,")
    assert "name the column processing_hours" in warning_of(write_folder(tmp_path, nodes=nodes))


def test_a_log_whose_minutes_are_not_its_stamps(tmp_path, sample_network):
    rows = (
        "origin,destination,transit_minutes,departure,arrival\nKöln,NA,75,2025-03-01 08:00,2025-03-01 10:00\n"
    )
    (tmp_path / "log.csv").write_text(rows, encoding="utf-8")
    (warning,) = read_trips(tmp_path / "log.csv", sample_network).warnings
    assert "gives 75 minutes and the time stamps 120" in warning


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"order_profile": "time,share\n0:00,25%\n12:00,75\n"}, "'75' has no %"),
        ({"order_profile": "time,share\n0:00,10%\n8:00,60%\n16:00,100%\n"}, "running total"),
        (edited("nodes", "24:00", "0:00"), "For its end, write 24:00"),
    ],
)
def test_other_doubtful_numbers(tmp_path, change, message):
    assert message in warning_of(write_folder(tmp_path, **change))
