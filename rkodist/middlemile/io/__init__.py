"""Reads networks and plans from tables, and writes them as CSV.

A file becomes rows of text (`formats`), then named columns (`columns`), then numbers and times (`values`), and last
the parts of a network (`tables`). Each step records its errors and warnings and carries on, so that the user sees
them all at once. Every message begins with its place: the file or sheet, and any row and column.
"""

from rkodist.middlemile.io.networks import as_network, read_network
from rkodist.middlemile.io.tables.plans import load_plan, read_pinned, read_plan
from rkodist.middlemile.io.writing import csv_text, plan_csv

__all__ = ["as_network", "csv_text", "load_plan", "plan_csv", "read_network", "read_pinned", "read_plan"]
