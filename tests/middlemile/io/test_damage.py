"""Whatever happens to a file, reading it gives a sound result or an InputError."""

import io
import random
import zipfile
from contextlib import suppress

import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from middlemile.io.samples import PLAN, TABLES, rows_of, text_of, write_folder, write_workbook

from rkodist.errors import InputError
from rkodist.middlemile.io import read_network, read_pinned, read_plan

pytestmark = pytest.mark.filterwarnings("error")

ODD_CELLS = [
    "",
    " ",
    "0",
    "-1",
    "1e400",
    "9" * 5000,
    "nan",
    ">",
    "NA",
    "007",
    "24:00",
    "0:00-0:00",
    "\0",
    "#N/A",
]
ODD_BYTES = [b'"', b",", b";", b"\n", b"\r", b"\0", b"\xff\xfe", b"\x81", b"\xef\xbb\xbf", b"sep=", b">"]


def damaged_bytes(data, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.choice([0, *(rng.randint(0, len(data)) for _ in range(9))])
        new = rng.choice([b"", rng.choice(ODD_BYTES), rng.randbytes(1), rng.randbytes(3)])
        data = (
            data[:at] + new + data[at + rng.choice([0, len(new), len(new), 5, rng.randint(0, len(data))]) :]
        )
    return data


def damaged_table(text, rng):
    if rng.random() < 0.4:
        return damaged_bytes(text.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"])), rng)
    rows = rows_of(text)
    for _ in range(rng.randint(1, 3)):
        row = rng.choice(rows)
        row[rng.randrange(len(row))] = rng.choice(rng.choice([ODD_CELLS, *rows]))
    rows += rng.sample(rows, rng.randint(0, 1))
    return text_of(rows[: rng.choice([1, 2, 9, 9, 9])])


def read_or_refuse(path):
    try:
        network = read_network(path)
    except InputError as error:
        assert all(line.isprintable() for line in str(error).split("\n"))
        return
    assert network.paths.legs.min() >= 0
    assert network.legs.origin.min() >= 0
    assert network.legs.destination.min() >= 0
    assert np.isfinite(network.paths.volume).all()
    assert network.placed_by[[0, -1]].tolist() == [0, 1]


@pytest.mark.parametrize("table", TABLES)
def test_damaged_table(tmp_path, table):
    rng = random.Random(table)
    for _ in range(100):
        read_or_refuse(write_folder(tmp_path, **{table: damaged_table(TABLES[table], rng)}))


def test_damaged_plan(tmp_path, sample_network):
    rng = random.Random(0)
    for _ in range(100):
        write_folder(tmp_path, plan=damaged_table(PLAN.replace("departure", "departure,pinned"), rng))
        for read in read_plan, read_pinned:
            with suppress(InputError):
                assert read(tmp_path / "plan.csv", sample_network).shape == (3, 96)


def test_damaged_workbook(tmp_path):
    rng = random.Random(0)
    whole = write_workbook(tmp_path / "whole.xlsx", TABLES).read_bytes()
    source, file = zipfile.ZipFile(io.BytesIO(whole)), tmp_path / "damaged.xlsx"
    for _ in range(60):
        file.write_bytes(damaged_bytes(whole, rng))
        read_or_refuse(file)
        victim = rng.choice(source.namelist())
        with zipfile.ZipFile(file, "w") as archive:
            for name in source.namelist():
                archive.writestr(
                    name, damaged_bytes(source.read(name), rng) if name == victim else source.read(name)
                )
        read_or_refuse(file)


def test_damaged_parquet(tmp_path):
    rng = random.Random(0)
    whole = io.BytesIO()
    pq.write_table(pyarrow.csv.read_csv(io.BytesIO(TABLES["paths"].encode())), whole)
    for _ in range(100):
        read_or_refuse(write_folder(tmp_path, paths=damaged_bytes(whole.getvalue(), rng)))
