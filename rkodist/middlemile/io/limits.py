"""Limits on the size of the input. A larger file is refused before it can fill the memory."""

from rkodist.middlemile.io.problems import BadFile

MB = 1_000_000

FILE_BYTES = 200 * MB
UNPACKED_BYTES = 500 * MB  # a workbook or Parquet file, once inflated
LINE_BYTES = 1 * MB
LINES = 10_000_000  # empty ones included
SHEET_CELLS = 30_000_000  # in the rectangle around a sheet's values
GLANCE_BYTES = 2 * MB  # of a file or sheet that is not read, to see what it holds
TITLE_ROWS = 50  # above the header

ROWS = {
    "nodes": 50_000,
    "legs": 500_000,
    "paths": 2_000_000,
    "inventory": 5_000_000,
    "demand": 8_000_000,
    "order_profile": 1_440,
    "transit_times": 8_000_000,
    "trips": 3_000_000,
    "plan": 2_000_000,
}

NAME_LENGTH = 200
PATH_LEGS = 20
MINUTES = 30 * 24 * 60
AMOUNT = 10**12
SPREAD_SLOTS = 20_000_000  # from the shortest transit time to the longest, summed over the legs


def check_rows(table: str, count: int) -> None:
    if count > ROWS[table]:
        raise BadFile(f"has more than {ROWS[table]:,} rows, which is the limit. Use fewer.")
