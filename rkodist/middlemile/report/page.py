"""report.html: the styles, the script and the data in one file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rkodist.middlemile.report.findings import Findings
from rkodist.middlemile.report.page_data import page_data
from rkodist.pages import page as filled_page
from rkodist.storage.history import Step

ASSETS = Path(__file__).parent / "assets"
# The decision comes last, since it lists the sections that have turned out to be shown.
SCRIPTS = (
    *("network", "search", "map", "journeys", "stations", "changes", "losers", "trucks"),
    *("connections", "bottlenecks", "sorters", "docks", "timetable", "progress", "print", "decision"),
)


def page(findings: Findings, summary: Mapping[str, Any], history: Sequence[Step]) -> str:
    return filled_page("Timetable report", ASSETS, SCRIPTS, page_data(findings, summary, history))
