"""What a solve keeps in its run folder, beside the search's own files."""

INPUT = "input.parquet"
QUERIES = "queries.json"
PLAN = "plan.csv"
CHANGES = "changes.csv"
REPORT = "report.html"
WORKBOOK = "timetable.xlsx"

ALL = (INPUT, QUERIES, PLAN, CHANGES, REPORT, WORKBOOK)
