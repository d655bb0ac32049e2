"""The names of the files that a solve keeps in its run folder, beside the search's own."""

INPUT = "input.parquet"
QUERIES = "queries.json"
PLAN = "plan.csv"
PROMISES = "promises.csv"
CHANGES = "changes.csv"
REPORT = "report.html"
WORKBOOK = "timetable.xlsx"
CAPPED_PLANS = {cap: f"plan-{cap}-changes.csv" for cap in (10, 25, 50, 100)}  # by the cap on changed legs

ALL = (INPUT, QUERIES, PLAN, PROMISES, CHANGES, REPORT, WORKBOOK, *CAPPED_PLANS.values())
