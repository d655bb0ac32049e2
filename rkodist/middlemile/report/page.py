"""report.html: the styles, the script and the data in one file."""

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template
from typing import Any

from rkodist.middlemile.report.findings import Findings
from rkodist.middlemile.report.page_data import page_data
from rkodist.storage.history import Step

ASSETS = Path(__file__).parent / "assets"
# The decision comes last, since it lists the sections that have turned out to be shown.
SCRIPTS = (
    *("base", "tables", "charts", "map", "stations", "changes", "losers", "trucks"),
    *("connections", "bottlenecks", "docks", "timetable", "progress", "decision"),
)


def page(findings: Findings, summary: Mapping[str, Any], history: Sequence[Step]) -> str:
    script = "".join((ASSETS / f"{name}.js").read_text("utf-8") for name in SCRIPTS)
    data = json.dumps(page_data(findings, summary, history), separators=(",", ":"), allow_nan=False)
    return Template((ASSETS / "page.html").read_text("utf-8")).substitute(
        style=(ASSETS / "page.css").read_text("utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=data.replace("<", "\\u003c"),  # so that no name can close the script element
    )
