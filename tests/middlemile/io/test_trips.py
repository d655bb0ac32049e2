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


def network_in(folder, offsets=(0, 0), **options):
    tables = {
        "nodes": "node,kind,cutoff,utc_offset\nW,warehouse,,{}\nA,station,08:00,{}".format(*offsets),
        "legs": "origin,destination,transit_minutes\nW,A,120",
        "paths": "route,volume\nW>A,1",
    }
    return read_network(write_network(folder / "network", **tables), **options)


@pytest.fixture
def read(tmp_path):
    def read(header, *rows, offsets=(0, 0), **options):
        path = tmp_path / "log.csv"
        path.write_text(
            "\n".join([header, *(row if ">" in row else f"W>A,{row}" for row in rows)]).replace(">", ",")
        )
        return read_trips(path, network_in(tmp_path, offsets, **options))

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
        "1711407600000000,/Date(1711416600000)/",
        "2024-03-25 23.00,2024-03-26 01.30",
        "2024-03-25-23.00.00.000000,2024-03-26T01.30.00",
        "25.03.2024 23.00 Uhr,26. März 2024 um 1:30",
        "25-MAR-2024 11.00.00.000000 PM,26-MAR-2024 01.30.00.000000 AM",
        "25MAR2024:23:00:00,26MAR2024:01:30:00",
        "25/Mar/2024:23:00:00 +0000,26/Mar/2024:01:30:00 +0000",
        "Mon Mar 25 23:00:00 UTC 2024,Tue Mar 26 2024 02:30:00 GMT+0100 (Central European Time)",
        "2024-03-25 23:00 CET,2024-03-26 02:30 CEST",
        "2024-03-25T23:00+01:00[Europe/Paris],2024-03-26T01:30+01:00[Europe/Paris]",
        "23:00 25/03/2024,01:30 26/03/2024",
        "202403252300,202403260130",
        "20240325230000,20240326013000",
        "20240325T230000Z,20240326T013000Z",
        "20240325 2300,20240326 0130",
        "2403252300,2403260130",
        "24/03/25 23:00,24/03/26 01:30",
        "25/03/2024 11 pm,26/03/2024 1h30",
        "mardi 25 mars 2024 23h00,26 mars 2024 à 01:30",
        "2024年3月25日 23時00分,2024年3月26日 1:30",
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
    with pytest.raises(
        InputError, match=r"row 2 .* may be 2024-02-01 .dmy. or 2024-01-02 .mdy.* --date-order"
    ):
        read(STAMPS, *ambiguous)


@pytest.mark.parametrize(
    ("order", "day"), [("dmy", (2003, 2, 1)), ("mdy", (2003, 1, 2)), ("ymd", (2001, 2, 3))]
)
def test_the_user_can_give_the_order(read, order, day):
    log = read("origin,destination,minutes,date", "100,01/02/03", "100,04/05/06", date_order=order)
    assert log.trips.day[0] == dt.date(*day).toordinal() and not log.warnings


def test_even_one_date_in_doubt_is_asked_about(read):
    with pytest.raises(InputError, match="--date-order"):
        read(STAMPS, "03/04/25 08:00,03/04/25 10:00", "04/04/25 08:00,04/04/25 10:00")


def test_a_stated_order_holds_for_every_date(read):
    rows = ["03/04/2025 08:00,03/04/2025 10:00", *["25/03/2025 08:00,25/03/2025 10:00"] * 2]
    with pytest.raises(InputError, match="'25/03/2025' is no date in the order mdy"):
        read(STAMPS, *rows, date_order="mdy")


@pytest.mark.parametrize(
    ("row", "minutes"),
    [("3/25/24 8:30,3/25/24 9:30", [60]), ("08:30:00.000,09:30:00.000", [60, 120])],
)
def test_a_bare_midnight_is_a_placeholder_only_among_dates(read, row, minutes):
    evening = "3/25/24 22:00" if "/" in row else "22:00:00.000"
    assert read(STAMPS, row, f"{evening},00:00").trips.minutes.tolist() == minutes


def test_ten_digits_are_unix_time_or_a_date_as_the_whole_column_shows(read):
    both = "1711101200,1711101400"
    with pytest.raises(InputError, match="--date-order"):
        read(STAMPS, both, "1711111200,1711111400")
    assert read(STAMPS, both, "1711407600,1711416600").trips.minutes.tolist() == [150]
    assert read(STAMPS, both, date_order="ymd").trips.minutes.tolist() == [120]


@pytest.mark.parametrize(
    "placeholder",
    [
        "0",
        "00:00",
        "0000-00-00 00:00:00",
        "1900-01-01 00:00",
        "30/12/1899",
        "1970-01-01T00:00:00Z",
        "9999-12-31",
        "--:--",
        "TBD",
        "#N/A",
    ],
)
def test_a_placeholder_is_no_time(read, placeholder):
    log = read(STAMPS, "2024-03-25 08:15,2024-03-25 10:45", *[f"2024-03-25 22:00,{placeholder}"] * 3)
    assert (log.trips.minutes.tolist(), log.left_out["no_time"]) == ([150], 3)


def test_midnight_among_times_of_day_is_a_time_only_if_the_trip_fits(read):
    log = read(STAMPS, "08.50,10.55", "2200,0000", "08:15,00:00")
    assert (log.trips.minutes.tolist(), log.left_out["no_time"]) == ([125, 120], 1)


@pytest.mark.parametrize("year", [1, 1900, 1970])
def test_a_placeholder_in_parquet_leaves_the_other_stamps_alone(tmp_path, year):
    left = dt.datetime(2024, 3, 25, 8)
    ends = [left + dt.timedelta(hours=2), dt.datetime(year, 1, 1)]
    pq.write_table(
        pa.table([["W"] * 2, ["A"] * 2, [left] * 2, ends], STAMPS.split(",")), tmp_path / "log.parquet"
    )
    log = read_trips(tmp_path / "log.parquet", network_in(tmp_path))
    assert (log.trips.minutes.tolist(), log.left_out["no_time"]) == ([120], 1)


def test_a_carriers_headings_are_read_or_listed_with_a_way_to_map_them(read):
    row = "2024-03-25 08:15,2024-03-25 10:45"
    assert read("Origin Location,Destination Location,Trip Start Date,Trip End Date", row).trips.minutes == [
        150
    ]
    for header in (
        "Von,Nach,Abfahrt,Ankunft",
        "origin,Nach,Abfahrt,Ankunft",
        "origin,destination,Abfahrt,Ankunft",
    ):
        with pytest.raises(InputError, match=r"'Abfahrt', 'Ankunft'.*\[columns\]"):
            read(header, row)


def test_of_twin_headings_the_one_that_is_spelled_out_is_mapped(read):
    header = "origin,Destination_Site,DestinationSite,Lead"
    log = read(header, "Depot,0.1", columns={"Destination_Site": "destination", "Lead": "days"})
    assert (log.trips.minutes.tolist(), log.unread_columns) == ([144], ["DestinationSite"])


def test_duplicates_are_counted_and_kept(read):
    rows = "2024-03-25 08:15,2024-03-25 10:45", "2024-03-25 09:15,2024-03-25 11:45"
    log = read(STAMPS, *rows, rows[0], rows[0])
    assert (len(log.trips), log.duplicates) == (4, 2)
    assert read("origin,destination,minutes", "100", "100").duplicates is None


def test_a_trip_with_minutes_does_without_its_date(read):
    log = read("origin,destination,minutes,date", "100,01/02/2024", "100,01/03/2024")
    assert (log.trips.minutes.tolist(), log.trips.day.tolist()) == ([100, 100], [0, 0])
    assert "do not settle it" in log.warnings[0]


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
