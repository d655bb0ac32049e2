import datetime as dt

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from rkodist import InputError
from rkodist.middlemile import read_network
from rkodist.middlemile.io.tables.trips import read_trips
from support import write_network

STAMPS = "origin,destination,departure,arrival"


def network_in(folder, offsets=(0, 0)):
    tables = {
        "nodes": "node,kind,cutoff,utc_offset\nW,warehouse,,{}\nA,station,08:00,{}".format(*offsets),
        "legs": "origin,destination,transit_minutes\nW,A,120",
        "paths": "route,volume\nW>A,1",
    }
    return read_network(write_network(folder / "network", **tables))


@pytest.fixture
def read(tmp_path):
    def read(header, *rows, offsets=(0, 0)):
        path = tmp_path / "log.csv"
        path.write_text(
            "\n".join([header, *(row if ">" in row else f"W>A,{row}" for row in rows)]).replace(">", ",")
        )
        return read_trips(path, network_in(tmp_path, offsets))

    return read


@pytest.mark.parametrize(
    "row",
    [
        "2024-03-25 23:00,2024-03-26 01:30",
        "2024-03-25T23:00:00.000Z,2024-03-26T03:30:00+02:00",
        "2024-03-25 23:00:00 UTC,2024-03-25 20:30:00 -0500",
        "2024/3/25 23:00,2024/3/26 1:30",
        "25.03.2024 23:00,26.03.2024 01:30",
        "25/03/24 23:00,26/03/24 01:30",
        "3/25/2024 11:00:00 PM,3/26/2024 1:30:00 AM",
        '25-Mar-2024 23:00,"Tuesday, March 26, 2024 1:30 am"',
        "45376.9583333333,45377.0625",
        "1711407600,1711416600000",
    ],
)
def test_forms_of_time_stamps(read, row):
    log = read(STAMPS, row)
    assert log.trips.minutes.tolist() == [150]
    assert log.trips.day.tolist() == [dt.date(2024, 3, 25).toordinal()]
    assert log.warnings == []


def test_the_order_of_day_and_month_comes_from_all_rows(read):
    ambiguous = ["01/02/2024 23:00,02/02/2024 01:00"] * 4
    assert set(read(STAMPS, *ambiguous, "12/02/2024 23:00,13/02/2024 01:00").trips.minutes) == {120}
    with pytest.raises(InputError, match=r"row 2 .* may have its day or its month first"):
        read(STAMPS, *ambiguous)


def test_a_trip_with_minutes_does_without_its_date(read):
    log = read("origin,destination,minutes,date", "100,01/02/2024")
    assert (log.trips.minutes.tolist(), log.trips.day.tolist()) == ([100], [0])
    assert "day or its month first" in log.warnings[0]


def test_a_stamp_is_local_unless_it_has_an_offset(read):
    rows = "2024-03-25 10:00,2024-03-25 13:00", "2024-03-25 10:00Z,2024-03-25 13:00Z"
    log = read(STAMPS, *rows, "2024-03-25 10:00,2024-03-25 13:00Z", offsets=(1, 2))
    assert log.trips.minutes.tolist() == [120, 180, 240]


def test_a_local_stamp_beside_an_absolute_one_needs_the_nodes_offsets(read):
    with pytest.raises(InputError, match="only one of the two times has an offset"):
        read(STAMPS, "2024-03-25 10:00,2024-03-25 13:00Z")


def test_times_of_day_alone_are_an_assumption(read):
    log = read(STAMPS, "23:00,01:30", "8:00,9:45")
    assert log.trips.minutes.tolist() == [150, 105]
    assert "nearest its planned time" in log.warnings[0]


def test_dates_in_columns_of_their_own_and_other_headings(read):
    header = "From,To,Departure date,Start,Actual departure,Arrival date,Arrived at,Driver"
    log = read(header, "2024-03-25,05:00,08:00,2024-03-26,08:30,Kim")
    assert log.trips.minutes.tolist() == [1470]
    assert log.columns["departure"] == "Actual departure"
    assert log.unread_columns == ["Start", "Driver"]


def test_minutes_come_before_stamps(read):
    log = read(f"{STAMPS},minutes", "08:00,10:00,100")
    assert (log.trips.minutes.tolist(), log.unread_columns) == ([100], ["arrival"])
    assert read(f"{STAMPS},minutes", "08:00,10:00,100", "08:00,10:00,").trips.minutes.tolist() == [100, 120]


def test_typed_stamps(tmp_path):
    network = network_in(tmp_path, (1, 2))
    starts = [dt.datetime(2024, 3, 25, hour) for hour in (0, 9)]
    ends = [start + dt.timedelta(hours=3) for start in starts]
    with xlsxwriter.Workbook(tmp_path / "log.xlsx", {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([STAMPS.split(","), *zip("WW", "AA", starts, ends, strict=True)]):
            sheet.write_row(number, 0, row)
    assert read_trips(tmp_path / "log.xlsx", network).trips.minutes.tolist() == [120, 120]

    stamps = [pa.array(times, pa.timestamp("ns", "UTC")) for times in (starts, ends)]
    pq.write_table(pa.table([["W"] * 2, ["A"] * 2, *stamps], STAMPS.split(",")), tmp_path / "log.parquet")
    assert read_trips(tmp_path / "log.parquet", network).trips.minutes.tolist() == [180, 180]


def test_every_row_is_used_or_counted(read):
    wrong = "A>W,100", "W>X,100", "", "NULL", "soon", "0", "-5", "3", "9000"
    log = read("origin,destination,minutes", "100", "120", "130", "600", *wrong)
    assert log.trips.minutes.tolist() == [100, 120, 130, 600]
    assert log.left_out == {"unknown_leg": 2, "no_time": 2, "unreadable_time": 1, "impossible_time": 4}
    for example in "'X' is not a node", "no leg 'A>W'", "row 10, column minutes: 'soon'", "-5 minutes":
        assert example in " ".join(log.warnings)


def test_trips_that_agree_are_possible_whatever_was_planned(read):
    assert len(read("origin,destination,minutes", "2000", "2100", "2200").trips) == 3


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["origin,destination,departure", "08:00"], "needs the column minutes, or both"),
        (["origin,destination,minutes"], "has no rows"),
        (["origin,destination,minutes", "X>Y,5"], "no trip that can be used .unknown leg: 1"),
        (["origin,destination,minutes", "120", *["long"] * 2], "'long' is not a number"),
        ([STAMPS, "2024-03-25,2024-03-26"], "has no time of day"),
        ([STAMPS, "2024-02-30 08:00,2024-03-01 08:00"], "is not a date or time"),
    ],
)
def test_a_log_that_cannot_be_used(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines)
