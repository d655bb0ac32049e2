"""Finds tables in a folder, a workbook or a single file."""

from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.decoding import to_utf8
from rkodist.middlemile.io.delimited import read_delimited
from rkodist.middlemile.io.header import read_table
from rkodist.middlemile.io.parquet import read_parquet
from rkodist.middlemile.io.problems import BadFile, Problems, quoted
from rkodist.middlemile.io.schema import (
    NETWORK_TABLES,
    REQUIRED_TABLES,
    Schema,
    key,
    misspells,
    resembles,
)
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.io.workbook import Workbook, is_workbook

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".parquet", ".pq", *_WORKBOOKS)
_PLAN_SHEETS = ("plan", "timetable")

Schemas = tuple[Schema, ...]


def network_tables(path: Path, wanted: Schemas, problems: Problems) -> dict[Schema, Table]:
    """The tables that are present. One that cannot be read is there too, without columns."""
    tables: dict[Schema, Table] = {}
    with problems.reading(str(path)):
        tables.update((_in_folder if path.is_dir() else _in_workbook)(path, wanted, problems))
    return tables


def has_rows(network: Path, schema: Schema) -> bool:
    """Whether the network has this table with something in it, valid or not."""
    table = network_tables(network, (schema,), Problems()).get(schema)
    return table is not None and (len(table) > 0 or not table.complete)


def file_table(path: Path, place: str, schema: Schema, known: set[str], problems: Problems) -> Table:
    """The table in one file. Its content tells its format, since extensions are often wrong."""
    with problems.reading(place):
        data = _contents(path)
        if is_workbook(data):
            book = _open_workbook(data, place, problems)
            return _sheet_table(book, _only_sheet(book, schema), place, schema, problems)
        if data.startswith(b"PAR1"):
            return read_table(read_parquet(data, schema), place, schema, problems)
        data, doubt = to_utf8(data, known)
        if doubt:
            problems.warnings.append(f"{place}: {doubt}")
        return read_table(read_delimited(data, schema), place, schema, problems)
    return Table(place, schema, problems)


def _contents(path: Path) -> bytes:
    if "\0" in str(path) or not path.exists():
        raise BadFile("does not exist. Check the path.")
    if path.is_dir():
        raise BadFile("is a folder. Give the file that holds the table.")
    with path.open("rb") as file:
        # A pipe has no size to ask for, so the read is bounded too.
        data = file.read(limits.FILE_BYTES + 1) if path.stat().st_size <= limits.FILE_BYTES else None
    if data is None or len(data) > limits.FILE_BYTES:
        most = limits.FILE_BYTES // limits.MB
        raise BadFile(f"is larger than {most} MB, which is the limit. Drop the unused columns and rows.")
    return data


def _in_folder(folder: Path, wanted: Schemas, problems: Problems) -> Iterator[tuple[Schema, Table]]:
    # Office and macOS leave lock and metadata files beside the real ones.
    files = sorted(file.name for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    stems = {name: _stem(name) for name in files if name.lower().endswith(_SUFFIXES)}
    chosen = _choose(stems, wanted, "file", problems)
    for schema in set(wanted) - set(chosen):
        for name in files:
            if name not in stems and key(Path(name).stem) == key(schema.name) and (folder / name).is_file():
                problems.errors.append(f"{name}: this format is not read. Save it as {schema.name}.csv.")
    if not chosen and (books := [name for name in files if name.lower().endswith(_WORKBOOKS)]):
        problems.errors.append(f"{books[0]}: if this is the network, give its path and not the folder's.")
    known: set[str] = set()
    for schema, name in chosen.items():
        table = file_table(folder / name, name, schema, known, problems)
        known.update(table.texts("node"), table.texts("product"))
        yield schema, table


def _stem(name: str) -> str:
    # With extensions hidden, as Windows has them, a file easily becomes nodes.csv.txt.
    while name.lower().endswith(_SUFFIXES):
        name = name.rpartition(".")[0]
    return name


def _in_workbook(path: Path, wanted: Schemas, problems: Problems) -> Iterator[tuple[Schema, Table]]:
    data = _contents(path)
    if not is_workbook(data):
        raise BadFile("is not a workbook. Give the folder that holds the tables, or an .xlsx file.")
    book = _open_workbook(data, path.name, problems)
    stems = {name: _stem(name) for name in book.sheets}
    for schema, sheet in _choose(stems, wanted, "sheet", problems).items():
        yield schema, _sheet_table(book, sheet, path.name, schema, problems)


def _open_workbook(data: bytes, place: str, problems: Problems) -> Workbook:
    book = Workbook(data)
    if not book.shows_failed_formulas:
        problems.warnings.append(
            f"{place}: in this format a cell such as #N/A reads as empty. Save as .xlsx to have it found."
        )
    return book


def _sheet_table(book: Workbook, sheet: str, file: str, schema: Schema, problems: Problems) -> Table:
    place = f"{file}, sheet {quoted(sheet)}"
    with problems.reading(place):
        return read_table(book.grid(sheet), place, schema, problems)
    return Table(place, schema, problems)


def _only_sheet(book: Workbook, schema: Schema) -> str:
    names = _PLAN_SHEETS if schema.name == "plan" else (key(schema.name),)
    sheets = [sheet for sheet in book.sheets if key(sheet) in names] or book.sheets
    if len(sheets) > 1:
        sheets = [sheet for sheet in sheets if _has_header(book, sheet, schema)]
    if len(sheets) > 1:
        raise BadFile(f"the sheets {_listed(sheets)} could each be the table. Name one {schema.name!r}.")
    if not sheets:
        raise BadFile(f"no sheet has the columns {_listed(schema.required)}. Add them as a header row.")
    return sheets[0]


def _has_header(book: Workbook, sheet: str, schema: Schema) -> bool:
    rows = islice(book.grid(sheet).rows, limits.TITLE_ROWS + 1)
    return any(set(schema.required) <= set(map(schema.column, row)) for row in rows)


def _choose(stems: dict[str, str], wanted: Schemas, noun: str, problems: Problems) -> dict[Schema, str]:
    """The file or sheet for each table, out of those in `stems`."""
    keys = {key(schema.name) for schema in NETWORK_TABLES}
    others = {name: stem for name, stem in stems.items() if key(stem) not in keys}
    chosen = {}
    for schema in wanted:
        found = [name for name, stem in stems.items() if key(stem) == key(schema.name)]
        if len(found) > 1:
            problems.errors.append(f"{_listed(found)}: each is the table {schema.name}. Keep one {noun}.")
        if not found:
            found = [name for name, stem in others.items() if misspells(stem, schema.name)][:1]
            for name in found:
                problems.errors.append(
                    f"{noun} {quoted(name)}: looks like a misspelling of {schema.name!r}. "
                    "Rename it to that, or to something unlike it if it is not that table."
                )
        if found:
            chosen[schema] = found[0]
            continue
        similar = [name for name, stem in others.items() if resembles(stem, schema.name)]
        if schema in REQUIRED_TABLES:
            remedy = f"Rename {quoted(similar[0])} if that is it, or add" if similar else "Add"
            problems.errors.append(
                f"{schema.name}: the table is missing. "
                f"{remedy} a {noun} of that name with the columns {', '.join(schema.required)}."
            )
        elif similar:
            problems.warnings.append(
                f"{noun} {quoted(similar[0])}: ignored. If it is the table {schema.name}, give it that name."
            )
    return chosen


def _listed(names: Iterable[str]) -> str:
    return ", ".join(map(quoted, islice(names, 10)))
