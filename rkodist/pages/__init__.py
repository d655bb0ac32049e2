"""Offline pages: the styles, tables and charts that all reports share, and how they become one file."""

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import Template
from typing import Any

SHARED = Path(__file__).parent / "assets"
SHARED_SCRIPTS = ("base", "navigation", "tables", "charts")


def page(title: str, assets: Path, scripts: Sequence[str], data: Mapping[str, Any]) -> str:
    """Return one file with the data, and with the sections.html and these scripts of the folder `assets`."""
    files = [SHARED / f"{name}.js" for name in SHARED_SCRIPTS] + [assets / f"{name}.js" for name in scripts]
    script = "".join(file.read_text("utf-8") for file in files)
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return Template((SHARED / "page.html").read_text("utf-8")).substitute(
        title=title,
        sections=(assets / "sections.html").read_text("utf-8"),
        style=(SHARED / "page.css").read_text("utf-8"),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        data=text.replace("<", "\\u003c"),  # so that no name can close the script element
    )
