"""Reads the table in one file, whatever its format."""

from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

from rkodist.middlemile.io import limits
from rkodist.middlemile.io.columns.header import read_table
from rkodist.middlemile.io.columns.headings import Headings
from rkodist.middlemile.io.formats.decoding import Decoder
from rkodist.middlemile.io.formats.delimited import read_delimited
from rkodist.middlemile.io.formats.parquet import read_parquet
from rkodist.middlemile.io.formats.workbook import Workbook, is_workbook
from rkodist.middlemile.io.problems import BadFile, Problems, listed, quoted
from rkodist.middlemile.io.schema import Schema, key
from rkodist.middlemile.io.table import Table
from rkodist.middlemile.model.account import ReadOptions

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TEXTS = (".csv", ".tsv", ".tab", ".txt")
SUFFIXES = (*TEXTS, ".parquet", ".pq", *WORKBOOKS)
_PLAN_SHEETS = ("plan", "timetable")


@dataclass
class Reader:
    """Reads tables from files and sheets, and collects their errors and warnings in `problems`."""

    options: ReadOptions
    decoder: Decoder
    problems: Problems = field(default_factory=Problems)

    def file_table(self, path: Path, schema: Schema) -> Table:
        """Return the table in a file, or an empty table if the file cannot be read.

        The format is detected from the content, since extensions are often wrong.
        """
        place = path.name or str(path)
        headings = Headings(schema, self.options)
        with self.problems.reading(place):
            data = contents(path)
            if is_workbook(data):
                return self._workbook_table(Workbook(data), place, headings)
            if data.startswith(b"PAR1"):
                return read_table(read_parquet(data, headings), place, headings, self.problems)
            data, doubt = self.decoder.to_utf8(data)
            if doubt:
                self.problems.warnings.append(f"{place}: {doubt}")
            return read_table(read_delimited(data, headings), place, headings, self.problems)
        return Table(place, schema, self.problems)

    def sheet_table(self, book: Workbook, sheet: str, file: str, schema: Schema) -> Table:
        """Return the table in a sheet, or an empty table if the sheet cannot be read."""
        place = sheet_place(file, sheet)
        if sheet in book.hidden:
            self.problems.warnings.append(
                f"{place}: is hidden, and is read as the table {schema.name}. Unhide it to check that it is current."
            )
        with self.problems.reading(place):
            return read_table(book.grid(sheet), place, Headings(schema, self.options), self.problems)
        return Table(place, schema, self.problems)

    def warn_of_old_format(self, book: Workbook, place: str) -> None:
        """Warn if the workbook's format does not let failed formulas and hidden rows be found."""
        if not book.has_marks:
            self.problems.warnings.append(
                f"{place}: in this format a cell such as #N/A reads as empty, and hidden rows are read without "
                "notice. Save as .xlsx to have them found."
            )

    def _workbook_table(self, book: Workbook, file: str, headings: Headings) -> Table:
        sheet = _only_sheet(book, headings)
        table = self.sheet_table(book, sheet, file, headings.schema)
        self.warn_of_old_format(book, table.place)
        others = [name for name in book.sheets if name != sheet and not headings.is_ignored(name)]
        table.unread_sheets = [
            f"sheet {quoted(name)}" + " (hidden)" * (name in book.hidden) for name in others
        ]
        rivals = [name for name in others if book.is_small(name) and has_header(book, name, headings)]
        # The legs of a network have the columns of a trip log, but nobody means them as one.
        rivals = [name for name in rivals if key(name) not in ("legs", "transittimes")]
        wanted = self.options.tables.get(headings.schema.name, "")
        if wanted and key(wanted) not in (key(sheet), key(file), key(stem(file))):
            self.problems.warnings.append(f"{table.place}: is read, as there is no sheet {quoted(wanted)}.")
        elif rivals and key(wanted) != key(sheet):
            self.problems.warnings.append(
                f"{table.place}: is read, and not {listed(rivals)} with the same columns. "
                "To choose, name the sheet under [tables] in a config file."
            )
        return table


def contents(path: Path) -> bytes:
    """Return a file's bytes. Raises `BadFile` if it is missing, a folder or too large."""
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


def stem(name: str) -> str:
    """Return a file's name without its table extensions, of which there may be several."""
    # With extensions hidden, as Windows has them, a file easily becomes nodes.csv.txt.
    while name.lower().endswith(SUFFIXES):
        name = name.rpartition(".")[0]
    return name


def sheet_place(file: str, sheet: str) -> str:
    return f"{file}, sheet {quoted(sheet)}"


def has_header(book: Workbook, sheet: str, headings: Headings) -> bool:
    """Return whether a sheet has a header with the required columns. An unreadable sheet has none."""
    try:
        return any(map(headings.has_required, islice(book.grid(sheet).rows, limits.TITLE_ROWS + 1)))
    except BadFile:
        return False


def _only_sheet(book: Workbook, headings: Headings) -> str:
    """Return the sheet that holds the table: the one that the user has named, or else the only candidate.

    Visible sheets are tried before hidden ones.
    """
    schema = headings.schema
    wanted = headings.options.tables.get(schema.name)
    if found := [sheet for sheet in book.sheets if wanted and key(sheet) == key(wanted)]:
        return found[0]
    names = _PLAN_SHEETS if schema.name == "plan" else (key(schema.name),)
    for is_hidden in False, True:
        sheets = [sheet for sheet in book.sheets if (sheet in book.hidden) == is_hidden]
        sheets = [sheet for sheet in sheets if key(sheet) in names] or sheets
        if len(book.sheets) > 1 and (len(sheets) > 1 or any(key(sheet) not in names for sheet in sheets)):
            sheets = [sheet for sheet in sheets if has_header(book, sheet, headings)]
        if len(sheets) > 1:
            raise BadFile(f"the sheets {listed(sheets)} could each be the table. Name one {schema.name!r}.")
        if sheets:
            return sheets[0]
    raise BadFile(f"no sheet has the columns {listed(schema.required)}. Add them as a header row.")
