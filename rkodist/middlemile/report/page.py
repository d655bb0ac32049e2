"""Build report.html, which holds the styles, the script and the data in one file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rkodist.middlemile.report.findings import Findings
from rkodist.middlemile.report.page_data import page_data
from rkodist.pages import page as filled_page
from rkodist.storage.history import Step

ASSETS = Path(__file__).parent / "assets"
# The script "decision" comes last, since it lists the sections that the others have shown.
SCRIPTS = (
    *("network", "search", "map", "journeys", "stations", "changes", "losers", "trucks"),
    *("connections", "bottlenecks", "sorters", "docks", "timetable", "progress", "print", "decision"),
)


def page(findings: Findings, summary: Mapping[str, Any], history: Sequence[Step]) -> str:
    """Return the report as one HTML page."""
    return filled_page("Timetable report", ASSETS, SCRIPTS, page_data(findings, summary, history))
