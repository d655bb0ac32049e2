import csv
import datetime as dt
import re
import unicodedata
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from middlemile.io.samples import (
    PLAN,
    TABLES,
    TRUCKS,
    assert_same,
    edited,
    refusal,
    renamed,
    rows_of,
    text_of,
    write_folder,
    write_workbook,
)

from rkodist.middlemile.io import limits, read_network, read_plan


def with_header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


FORMS = {
    **{
        name: lambda text, name=name: text.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850")
    },
    "old mac": lambda text: text.replace("\n", "\r").encode("mac_roman"),
    "tabs": lambda text: text.replace(",", "\t"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "sep line": lambda text: "sep=|\n" + text.replace(",", "|"),
    "title": lambda text: "Export; all sites, by origin\nnode\n\n" + text,
    "header as words": with_header(lambda header: header.title().replace("_", " ")),
    "spaces": lambda text: text.replace(",", " , ").replace(">", " > "),
    "quotes": lambda text: text_of(rows_of(text), quoting=csv.QUOTE_ALL).replace(",", " , "),
    "empty rows": lambda text: text.replace("\n", "\r\n \r\n,,\r\n"),
    "extra column": lambda text: text_of(["note\nto self", *row] for row in rows_of(text)),
    "reversed": lambda text: text_of(row[::-1] for row in rows_of(text)),
    "dashes": lambda text: text.replace("0-", "0 \u2013 "),
    "kinds": lambda text: text.replace("sort_center", "Sort Centre"),
}


@pytest.mark.parametrize("form", FORMS)
def test_text_form(tmp_path, sample_network, form):
    write_folder(tmp_path, **{name: FORMS[form](text) for name, text in (TABLES | {"plan": PLAN}).items()})
    assert_same(read_network(tmp_path), sample_network)
    assert np.argwhere(read_plan(tmp_path / "plan.csv", sample_network)).tolist() == TRUCKS


def test_file_names(tmp_path, sample_network):
    write_folder(tmp_path, **{"~$nodes": "", "._legs": "", "notes": "x"})
    (tmp_path / "order_profile.csv").rename(tmp_path / "Order Profile .TSV")
    (tmp_path / "legs.csv").rename(tmp_path / "legs.csv.txt")
    assert_same(read_network(tmp_path), sample_network)


def test_accents_match_however_they_are_stored(tmp_path, sample_network):
    changed = {name: unicodedata.normalize("NFD", TABLES[name]) for name in ("paths", "demand")}
    assert_same(read_network(write_folder(tmp_path, **changed)), sample_network)


@pytest.mark.parametrize(
    ("name", "page"),
    [("HubKöln", "cp1252"), ("Łódź", "cp1250"), ("Нижний Новгород", "cp1251"), ("東京センター", "cp932")],
)
def test_a_guessed_code_page_is_announced(tmp_path, name, page):
    tables = {table: text.replace("ä", "a").encode(page) for table, text in renamed("Köln", name).items()}
    network = read_network(write_folder(tmp_path, **tables))
    assert network.nodes.names[0] == name
    (warning,) = network.warnings
    assert f"read as {page}, which gives {name!r}" in warning


def test_known_names_settle_the_code_page(tmp_path):
    tables = renamed("Köln", "Plzeň")
    assert (
        read_network(write_folder(tmp_path, **tables | {"legs": tables["legs"].encode("cp1250")})).warnings
        == ()
    )


def test_mixed_encodings_are_refused(tmp_path):
    legs = TABLES["legs"].encode() + "Köln,007,5\n".encode("cp1252")
    assert "legs.csv, row 5: a character is damaged" in refusal(write_folder(tmp_path, legs=legs))


def test_parquet(tmp_path, sample_network):
    text = dict.fromkeys(["node", "destination", "station", "product", "cutoff"], pa.string())
    types = text | {"latitude": pa.float32(), "time": pa.time64("ns"), "origin": pa.binary()}
    for file in list(write_folder(tmp_path).iterdir()):
        table = pyarrow.csv.read_csv(file, convert_options=pyarrow.csv.ConvertOptions(column_types=types))
        pq.write_table(table.add_column(0, "tags", [[[1]] * len(table)]), file.with_suffix(".parquet"))
        file.unlink()
    assert_same(read_network(tmp_path), sample_network)


def test_workbook(tmp_path, sample_network):
    def edit(book):
        clock = book.add_format({"num_format": "hh:mm"})
        nodes, legs = book.get_worksheet_by_name("NODES"), book.get_worksheet_by_name("LEGS")
        nodes.write_datetime("F6", dt.time(8, 10), clock)
        nodes.write_number("F7", 1, clock)
        nodes.write_blank("XFD1048576", None, clock)
        legs.write_formula("C5", "=10*60", None, 600.0000000000001)
        book.get_worksheet_by_name("INVENTORY").merge_range("A4:A5", "Köln")
        book.get_worksheet_by_name("Notes").write("XFD1048576", "unrelated")

    sheets = {"Notes": "a"} | {name.upper(): "Title\n\n" + text for name, text in TABLES.items()}
    assert_same(read_network(write_workbook(tmp_path / "network.xlsx", sheets, edit)), sample_network)


def test_folder_of_workbooks(tmp_path, sample_network):
    for name, text in TABLES.items():
        write_workbook(tmp_path / f"{name}.xlsx", {"Sheet1": text, "Sheet2": ""})
    assert_same(read_network(tmp_path), sample_network)


def test_open_document(tmp_path, sample_network):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows_of(PLAN))
    with zipfile.ZipFile(tmp_path / "plan.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        file.writestr("content.xml", f'<a><table:table table:name="One">{rows}</table:table></a>')
    assert np.argwhere(read_plan(tmp_path / "plan.ods", sample_network)).tolist() == TRUCKS


@pytest.mark.parametrize("style", ["hh:mm", "[h]:mm", "h:mm AM/PM", "General"])
def test_time_cells_in_a_plan(tmp_path, sample_network, style):
    def edit(book):
        for row, (_, slot) in enumerate(TRUCKS, 1):
            book.worksheets()[1].write(row, 2, slot / 96 - 1e-9, book.add_format({"num_format": style}))

    file = write_workbook(tmp_path / "plan.xlsx", {"Legs": TABLES["legs"], "Monday": PLAN}, edit)
    assert np.argwhere(read_plan(file, sample_network)).tolist() == TRUCKS


def test_rows_of_a_sheet_keep_their_numbers(tmp_path):
    sheets = TABLES | {"legs": "\n\n" + edited("legs", "600", "-1")["legs"]}
    message = refusal(write_workbook(tmp_path / "a.xlsx", sheets))
    assert "a.xlsx, sheet 'legs', row 5, column transit_minutes" in message


@pytest.mark.parametrize("result", ["#DIV/0!", ""])
def test_a_failed_formula_is_not_an_empty_limit(tmp_path, result):
    file = write_workbook(
        tmp_path / "a.xlsx",
        TABLES,
        lambda book: book.worksheets()[0].write_formula("M2", "=1/0", None, result),
    )
    assert re.search("row 2, column outbound_per_slot: .* formula that (failed|was never)", refusal(file))


def test_a_far_cell_is_refused_before_the_sheet_is_loaded(tmp_path):
    file = write_workbook(
        tmp_path / "a.xlsx", TABLES, lambda book: book.worksheets()[0].write("XFD1048576", 1)
    )
    assert "span 1,048,576 rows and 16,384 columns" in refusal(file)


def test_inflating_workbook(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.MB)
    file = write_workbook(tmp_path / "a.xlsx", TABLES)
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 2 * limits.MB)
    assert "unpacks to more than" in refusal(file)


def test_a_long_text_in_many_cells_counts_as_inflation(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", limits.MB)
    sheets = TABLES | {"paths": TABLES["paths"] + f",,{'x' * 30_000}\n" * 40}
    assert "unpacks to more than" in refusal(write_workbook(tmp_path / "a.xlsx", sheets))
