"""What a workbook hides, merges or never calculated."""

import datetime as dt
import re
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from middlemile.io.samples import (
    PLAN,
    TABLES,
    TRUCKS,
    assert_same,
    refusal,
    rows_of,
    warning_of,
    write_folder,
    write_workbook,
)

from rkodist.middlemile.io import load_plan, read_network
from rkodist.middlemile.model.network import INBOUND, OUTBOUND

NODES, LEGS, PATHS = range(3)
OLD_PLAN = "origin,destination,departure\nKöln,NA,01:00\n"


@pytest.fixture
def book(tmp_path):
    def write(edit=lambda sheets, book: None, **changed):
        return write_workbook(
            tmp_path / "a.xlsx", TABLES | changed, lambda book: edit(book.worksheets(), book)
        )

    return write


def node_columns():
    header, *rows = rows_of(TABLES["nodes"])
    return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))


def rewritten(file, change, part="worksheets/sheet"):
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(file, "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, change(xml) if part in name else xml)
    return file


def test_a_visible_plan_goes_before_a_hidden_one(book, sample_network):
    file = book(lambda sheets, _: sheets[-2].hide(), plan=OLD_PLAN, March=PLAN)
    network, trucks, _ = load_plan(file, sample_network)
    assert np.argwhere(trucks).tolist() == TRUCKS
    assert "sheet 'March': is read, and not 'plan'" in network.warnings[0]
    assert "sheet 'plan' (hidden)" in network.account.sources[-1].unread_sheets


def test_the_plans_sheet_can_be_named(book):
    file = book(plan=OLD_PLAN, March=PLAN)
    network, trucks, _ = load_plan(file, read_network(file, tables={"plan": "March"}))
    assert (np.argwhere(trucks).tolist(), network.warnings) == (TRUCKS, ())
    assert network.account.unread == ("a.xlsx, sheet 'plan'",)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda sheets, _: sheets[LEGS].hide(), "sheet 'legs': is hidden"),
        (
            lambda sheets, _: sheets[PATHS].set_row(2, options={"hidden": True}),
            "row 3, column route: the row is hidden",
        ),
        (
            lambda sheets, _: sheets[LEGS].set_column("D:D", options={"hidden": True}),
            "column waves: is hidden",
        ),
        (
            lambda sheets, book: sheets[PATHS].write("B3", 4, book.add_format({"font_strikeout": 1})),
            "struck through",
        ),
    ],
)
def test_what_is_hidden_is_read_with_a_warning(book, sample_network, edit, message):
    file = book(edit)
    assert message in warning_of(file)
    assert_same(read_network(file), sample_network)


def test_cells_merged_across_columns(book):
    file = book(lambda sheets, _: sheets[NODES].merge_range("G3:H3", "00:00-23:30"))
    hours = read_network(file).nodes.hours[1]
    assert np.flatnonzero(hours[INBOUND]).tolist() == np.flatnonzero(hours[OUTBOUND]).tolist() == [*range(94)]
    assert "is merged with inbound_hours" in warning_of(file)


def test_an_amount_merged_down(book):
    assert "each row counts the whole" in warning_of(
        book(lambda sheets, _: sheets[PATHS].merge_range("B2:B3", "8"))
    )


@pytest.mark.parametrize("names_are", ["above", "below"])
def test_a_header_over_two_rows(tmp_path, book, sample_network, names_are):
    header, body = TABLES["nodes"].split("\n", 1)
    names, blanks = ",".join(header.split(",")[:10]), "," * 9
    upper, lower = (names, blanks) if names_are == "above" else (blanks, names)
    nodes = f"{upper},Inbound,,Outbound,,Spacing\n{lower},per slot,per hour,per slot,per hour,(min)\n{body}"
    for network in read_network(book(nodes=nodes)), read_network(write_folder(tmp_path / "csv", nodes=nodes)):
        assert_same(network, sample_network)
        assert network.warnings == ()


def test_a_unit_under_its_heading(tmp_path, sample_network):
    legs = "origin,destination,transit,waves\n,,hours,\nKöln,NA,1.25,2\nNA,007,10,\nKöln,DS2,25,1\n"
    assert_same(read_network(write_folder(tmp_path, legs=legs)), sample_network)


def without_value(xml):
    return xml.replace("</f><v>0</v>", "</f>")


def prefixed(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", without_value(xml)).replace("xmlns=", "xmlns:x=")


@pytest.mark.parametrize("stored", [str, without_value, prefixed])
def test_a_formula_that_was_never_calculated(book, stored):
    file = rewritten(book(lambda sheets, _: sheets[NODES].write_formula("M2", "=1+1")), stored)
    assert "row 2, column outbound_per_slot: holds a formula that was never calculated" in refusal(file)


@pytest.mark.parametrize(
    ("days", "style", "slot"),
    [
        (1 - 1e-16, "hh:mm", 96),
        (1 - 1e-9, "[h]:mm", 96),
        (1, "hh:mm", 96),
        (1, "yyyy-mm-dd hh:mm", 96),
        (0, "hh:mm", 0),
        (0, "General", 0),
    ],
)
def test_midnight_in_a_sheet(book, days, style, slot):
    def edit(sheets, book):
        for cell, value in ("F4", 8 / 24), ("F5", days):
            sheets[NODES].write(cell, value, book.add_format({"num_format": style}))

    assert read_network(book(edit)).nodes.cutoff[2:].tolist() == [32, slot]


def test_a_zero_from_a_program_that_does_not_say_whether_it_calculates(book):
    file = book(lambda sheets, _: sheets[NODES].write_formula("E2", "=60+1"))
    rewritten(file, lambda xml: re.sub("<calcPr[^>]*>", "", xml), "workbook.xml")
    assert "row 2, column processing_minutes: the workbook was saved without calculating" in warning_of(file)


def test_a_heading_that_was_never_calculated(book):
    file = book(lambda sheets, _: sheets[LEGS].write_formula("D1", '="waves"'))
    assert "column 4: its heading is a formula" in warning_of(file)


def test_a_negative_duration_as_an_offset(tmp_path):
    offsets = [dt.timedelta(hours=hours) for hours in (-3.5, 0, 0, 1)]
    pq.write_table(pa.table(node_columns() | {"utc_offset": offsets}), tmp_path / "nodes.parquet")
    assert read_network(write_folder(tmp_path, nodes=None)).nodes.utc_offset.tolist() == [-14, 0, 0, 4]


def test_times_that_pandas_put_on_the_first_day_of_1900(book):
    def edit(sheets, book):
        for cell, value in ("F4", 1 + 8 / 24), ("F5", 1):
            sheets[NODES].write(cell, value, book.add_format({"num_format": "yyyy-mm-dd hh:mm"}))

    assert read_network(book(edit)).nodes.cutoff[2:].tolist() == [32, 0]


@pytest.mark.parametrize(
    "epoch", [dt.datetime(1900, 1, 1), dt.datetime(1899, 12, 30), dt.datetime(1970, 1, 1)]
)
@pytest.mark.parametrize("hours", [0, 24])
def test_midnight_in_parquet(tmp_path, epoch, hours):
    columns = node_columns()
    columns["cutoff"] = [None, None, *(epoch + dt.timedelta(hours=each) for each in (8, hours))]
    pq.write_table(pa.table(columns), tmp_path / "nodes.parquet")
    assert read_network(write_folder(tmp_path, nodes=None)).nodes.cutoff[2:].tolist() == [32, 4 * hours]


def test_open_document_marks(tmp_path):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format

    def folder(row, volume):
        rows = f"<table:table-row>{cell('route')}{cell('volume')}</table:table-row>"
        rows += f"<table:table-row>{cell('Köln&gt;NA&gt;007')}{cell(1)}</table:table-row>"
        rows += f"<table:table-row {row}>{cell('Köln&gt;DS2')}{volume}</table:table-row>"
        with zipfile.ZipFile(tmp_path / "paths.ods", "w") as file:
            file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            file.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
            file.writestr("content.xml", f'<a><table:table table:name="One">{rows}</table:table></a>')
        return write_folder(tmp_path, paths=None)

    assert "row 3, column route: the row is hidden" in warning_of(
        folder('table:visibility="filter"', cell(4))
    )
    assert "never calculated" in refusal(folder("", '<table:table-cell table:formula="of:=2*2"/>'))
