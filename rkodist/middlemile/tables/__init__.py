"""Networks and plans, read from tables and written as CSV."""

from rkodist.middlemile.tables.clean import read_network, read_pinned, read_plan
from rkodist.middlemile.tables.writing import csv_text, plan_csv

__all__ = ["csv_text", "plan_csv", "read_network", "read_pinned", "read_plan"]
