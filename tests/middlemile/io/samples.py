"""A small network that uses every column, and ways to save it."""

import csv
import io
from dataclasses import asdict

import numpy as np
import pytest
import xlsxwriter

from rkodist.errors import InputError
from rkodist.middlemile.io import read_network

TABLES = {
    "nodes": """\
node,kind,latitude,longitude,processing_minutes,cutoff,inbound_hours,outbound_hours,sort_shift,sort_rate,\
inbound_per_slot,inbound_per_hour,outbound_per_slot,outbound_per_hour,spacing_minutes
Köln,warehouse,50.938,6.96,61,,,07:00-12:00 22:00-02:00,,,,,2,3,180
NA,sort_center,50.1,7.5,120,,,,,,1,4,,,
007,station,,,30,08:10,20:00-09:00,,23:00-03:00 03:30-08:00,12.5,,,,,
DS2,station,48.1,-1.5,,24:00,,,,,,,,,
""",
    "legs": "origin,destination,transit_minutes,waves\nKöln,NA,74.5,2\nNA,007,600,\nKöln,DS2,1500,1\n",
    "paths": "route,volume\nKöln>NA>007,10.5\nKöln>DS2,4\n",
    "inventory": "warehouse,product\nKöln,Käse\nKöln,01\n",
    "demand": "station,product,orders\n007,Käse,3\nDS2,01,1.5\n",
    "order_profile": "time,share\n12:00,3\n06:00,1\n",
}
PLAN = "origin,destination,departure\nKöln,NA,08:00\nKöln,NA,23:45\nNA,007,20:00\nKöln,DS2,\n"
TRUCKS = [[0, 32], [0, 95], [1, 80]]


def rows_of(text):
    return list(csv.reader(io.StringIO(text)))


def text_of(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def write_folder(folder, **changed):
    """Save the sample. A table given as text or bytes replaces the sample's; None leaves it out."""
    folder.mkdir(exist_ok=True)
    for name, content in (TABLES | changed).items():
        if content is not None:
            (folder / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def write_workbook(file, sheets, edit=lambda book: None):
    with xlsxwriter.Workbook(file) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows_of(text)):
                for column, cell in enumerate(cells):
                    if cell.lstrip("-").replace(".", "").isdigit() and not cell.startswith("0"):
                        sheet.write_number(row, column, float(cell))
                    elif cell:
                        sheet.write_string(row, column, cell)
        edit(book)
    return file


def edited(table, old, new):
    assert old in TABLES[table]
    return {table: TABLES[table].replace(old, new, 1)}


def renamed(old, new):
    """The sample with another name for one node."""
    return {
        name: text_of([[cell.replace(old, new) for cell in row] for row in rows_of(text)])
        for name, text in TABLES.items()
    }


def refusal(path):
    with pytest.raises(InputError) as error:
        read_network(path)
    return str(error.value)


def warning_of(path, **options):
    """The network's only warning."""
    (warning,) = read_network(path, **options).warnings
    return warning


def with_column(text, heading, *cells):
    """A table with one more column. Rows without a cell get an empty one."""
    return text_of(
        [*row, cell] for row, cell in zip(rows_of(text), [heading, *cells, *[""] * 9], strict=False)
    )


def assert_same(network, other):
    for part in "nodes", "legs", "paths", "demand":
        np.testing.assert_equal(asdict(getattr(network, part)), asdict(getattr(other, part)))
    np.testing.assert_allclose(network.placed_by, other.placed_by)
