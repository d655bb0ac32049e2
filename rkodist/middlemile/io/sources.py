"""Finds the tables of a network in a folder or a workbook."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from rkodist.middlemile.io.files import SUFFIXES, TEXTS, WORKBOOKS, Reader, contents, sheet_place, stem
from rkodist.middlemile.io.formats.decoding import Decoder
from rkodist.middlemile.io.formats.workbook import Workbook, is_workbook
from rkodist.middlemile.io.problems import BadFile, Problems, listed, quoted
from rkodist.middlemile.io.schema import NETWORK_TABLES, REQUIRED_TABLES, Schema, key, misspells, resembles
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.io.unread_tables import beginning, file_rows, sheet_rows, warn_of_unread_tables
from rkodist.middlemile.model.account import ReadOptions

Schemas = tuple[Schema, ...]
_NAME_COLUMNS = ("node", "origin", "destination", "warehouse", "station", "product")


class Found(NamedTuple):
    """The tables that a folder or workbook holds, and what else is in it."""

    tables: dict[Schema, Table]  # one that cannot be read is there too, without columns
    unread: list[str]  # the places of the other files or sheets


def network_tables(path: Path, wanted: Schemas, options: ReadOptions, problems: Problems) -> Found:
    """Find and read the `wanted` tables in a folder or a workbook."""
    with problems.reading(str(path)):
        return (_in_folder if path.is_dir() else _in_workbook)(path, wanted, options, problems)
    return Found({}, [])


def has_rows(network: Path, schema: Schema, options: ReadOptions) -> bool:
    """Return whether the network has this table with something in it, valid or not."""
    table = network_tables(network, (schema,), options, Problems()).tables.get(schema)
    return table is not None and (len(table) > 0 or not table.complete)


def _in_folder(folder: Path, wanted: Schemas, options: ReadOptions, problems: Problems) -> Found:
    # Office and macOS leave lock and metadata files beside the real ones.
    files = _without_ignored(
        [file.name for file in folder.iterdir() if not file.name.startswith((".", "~$"))], options
    )
    files.sort()
    tables = [name for name in files if name.lower().endswith(SUFFIXES)]
    chosen = _choose(tables, wanted, "file", options, problems)
    for schema in set(wanted) - set(chosen):
        for name in files:
            if name not in tables and key(Path(name).stem) == key(schema.name) and (folder / name).is_file():
                problems.errors.append(f"{name}: this format is not read. Save it as {schema.name}.csv.")
    if not chosen and (books := [name for name in files if name.lower().endswith(WORKBOOKS)]):
        problems.errors.append(f"{books[0]}: if this is the network, give its path and not the folder's.")

    reader = Reader(options, Decoder(options.encoding, neighbors=_beginnings(folder, tables)), problems)
    found = {}
    # Workbooks and Parquet files go first, since their names are evidence for the others' code page.
    for schema in sorted(chosen, key=lambda schema: chosen[schema].lower().endswith(TEXTS)):
        found[schema] = table = reader.file_table(folder / chosen[schema], schema)
        if table.is_typed:
            reader.decoder.known.update(*map(table.texts, _NAME_COLUMNS))
    unread = {name: name for name in files if name not in chosen.values()}
    warn_of_unread_tables(unread, lambda name: file_rows(folder / name), set(wanted) - set(chosen), reader)
    return Found({schema: found[schema] for schema in chosen}, list(unread))


def _beginnings(folder: Path, names: list[str]) -> Iterator[bytes]:
    for name in names:
        if name.lower().endswith(TEXTS) and (folder / name).is_file():
            with suppress(OSError):
                yield beginning(folder / name)


def _in_workbook(path: Path, wanted: Schemas, options: ReadOptions, problems: Problems) -> Found:
    data = contents(path)
    if not is_workbook(data):
        raise BadFile("is not a workbook. Give the folder that holds the tables, or an .xlsx file.")
    book = Workbook(data)
    reader = Reader(options, Decoder(None), problems)
    reader.warn_of_old_format(book, path.name)
    sheets = _without_ignored(book.sheets, options)
    chosen = _choose(sheets, wanted, "sheet", options, problems)
    tables = {schema: reader.sheet_table(book, sheet, path.name, schema) for schema, sheet in chosen.items()}
    unread = {name: sheet_place(path.name, name) for name in sheets if name not in chosen.values()}
    warn_of_unread_tables(unread, partial(sheet_rows, book), set(wanted) - set(chosen), reader)
    return Found(tables, list(unread.values()))


def _without_ignored(names: list[str], options: ReadOptions) -> list[str]:
    """Return the names of files or sheets that the `ignore` option does not list.

    The name of a network's table is always kept: the option also lists columns, and ignoring a column called demand
    must not drop the table.
    """
    ignored = set(map(key, options.ignore))
    tables = {key(schema.name) for schema in NETWORK_TABLES}
    return [name for name in names if not {key(name), key(stem(name))} & (ignored - tables)]


def _choose(
    names: list[str], wanted: Schemas, noun: str, options: ReadOptions, problems: Problems
) -> dict[Schema, str]:
    """Return the file or sheet for each table, and report those that are missing, misspelled or there twice."""
    taken = {key(name) for name in (*(schema.name for schema in NETWORK_TABLES), *options.tables.values())}
    others = [name for name in names if not {key(name), key(stem(name))} & taken]
    chosen = {}
    for schema in wanted:
        own = options.tables.get(schema.name)
        found = [name for name in names if key(own or schema.name) in (key(name), key(stem(name)))]
        if own and not found:
            problems.errors.append(
                f"{schema.name}: there is no {noun} {quoted(own)}. Correct the config file."
            )
            continue
        if len(found) > 1:
            problems.errors.append(f"{listed(found)}: each is the table {schema.name}. Keep one {noun}.")
        if not found:
            found = [name for name in others if misspells(stem(name), schema.name)][:1]
            for name in found:
                problems.errors.append(
                    f"{noun} {quoted(name)}: looks like a misspelling of {schema.name!r}. "
                    "Rename it to that, or to something unlike it if it is not that table."
                )
        if found:
            chosen[schema] = found[0]
        elif schema in REQUIRED_TABLES:
            similar = [name for name in others if resembles(stem(name), schema.name)]
            remedy = f"Rename {quoted(similar[0])} if that is it, or add" if similar else "Add"
            problems.errors.append(
                f"{schema.name}: the table is missing. "
                f"{remedy} a {noun} of that name with the columns {', '.join(schema.required)}."
            )
    return chosen
