import pytest
from middlemile.io.samples import TABLES, edited, refusal, text_of, write_folder, write_workbook

from rkodist.middlemile.io import read_network
from rkodist.middlemile.io.problems import BadCell
from rkodist.middlemile.io.values.times import minutes, window_slots

TIMES = {
    0: ["0:00", "12:00 AM", "12 am"],
    480: ["8:00", "08:00:00", "08:00:30", "07:59:59.999", "8h", "8.00", "0.333333333", "\uff18:00"],
    720: ["12:00 PM"],
    1200: ["8:00 PM", "8:00:00\u202fpm", "8 p.m.", "20h00"],
    1440: ["24:00", "24:00:00"],
}


@pytest.mark.parametrize(("text", "value"), [(text, value) for value in TIMES for text in TIMES[value]])
def test_time(text, value):
    assert minutes(text) == value


@pytest.mark.parametrize("text", ["8", "8.5", "8.50", "0.5", "24:15", "8:60", "13:00 PM", "2025-01-01 08:00"])
def test_not_a_time(text):
    with pytest.raises(BadCell):
        minutes(text)


@pytest.mark.parametrize(
    ("text", "slots"),
    [
        ("23:30-00:30", [94, 95, 0, 1]),
        ("00:05-00:35", [1, 2]),
        ("23:30 \u2014 24:00, 0:15 to 0:30", [94, 95, 1]),
        ("11:30 PM - 12:15 AM 1 AM\u20131:15 AM", [94, 95, 0, 4]),
        ("06:00-06:00", [*range(24, 96), *range(24)]),
    ],
)
def test_hours(text, slots):
    assert window_slots(text) == slots


@pytest.mark.parametrize("text", ["08:00", "9-5", "-", ",", "24:00-00:00", "08:00-09:00-10:00"])
def test_not_hours(text):
    with pytest.raises(BadCell):
        window_slots(text)


def with_volumes(folder, separator, first, second):
    rows = [["route", "volume"], ["Köln>NA>007", first], ["Köln>DS2", second]]
    return write_folder(folder, paths=text_of(rows, delimiter=separator))


@pytest.mark.parametrize(
    ("separator", "text", "neighbor", "value"),
    [
        (",", "1.234", "4", 1.234),
        (",", "1,234", "4.5", 1234),
        (",", "1,234.5", "4", 1234.5),
        (",", "12,34,567", "4", 1234567),
        (",", "1.5E+3", "4", 1500),
        (";", "1,234", "4", 1.234),
        (";", "1.234", "4,5", 1234),
        (";", "1.234", "4.5", 1.234),
        (";", "1\xa0234,5", "4", 1234.5),
        (";", "1\u2019234.5", "4", 1234.5),
    ],
)
def test_number(tmp_path, separator, text, neighbor, value):
    assert read_network(with_volumes(tmp_path, separator, text, neighbor)).paths.volume[0] == value


@pytest.mark.parametrize(("separator", "text"), [(";", "1.234"), ("\t", "1,234")])
def test_ambiguous_number(tmp_path, separator, text):
    assert f"{text!r} is ambiguous" in refusal(with_volumes(tmp_path, separator, text, "4"))


@pytest.mark.parametrize("text", ["1_0", "inf", "1e999", "12\xb2", "1 2", "5%"])
def test_not_a_volume(tmp_path, text):
    assert "row 2, column volume" in refusal(with_volumes(tmp_path, ",", text, "4"))


def test_thousands_between_commas_are_announced(tmp_path):
    network = read_network(with_volumes(tmp_path, ",", "1,234", "4"))
    assert network.paths.volume[0] == 1234
    assert "read as marking thousands" in network.warnings[0]


def test_only_text_is_ambiguous_in_a_sheet(tmp_path):
    sheets = TABLES | edited("paths", "10.5", "1.234")
    assert read_network(write_workbook(tmp_path / "a.xlsx", sheets)).paths.volume[0] == 1.234
    write_workbook(tmp_path / "b.xlsx", sheets, lambda book: book.worksheets()[2].write_string("B2", "1.234"))
    assert "'1.234' is ambiguous" in refusal(tmp_path / "b.xlsx")


def test_shares_as_percentages(tmp_path):
    network = read_network(write_folder(tmp_path, order_profile="time,share\n0:00,25%\n12:00,75 %\n"))
    assert network.placed_by[48] == 0.25
