"""Helpers that tests of several packages share."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared is absent")


def require(present, what):
    """Skip where the machine lacks something, except in CI, which has to have it."""
    if present:
        return
    if os.environ.get("CI"):
        pytest.fail(f"CI needs {what}")
    pytest.skip(f"needs {what}")


def write_network(folder, **tables):
    """Each table is CSV text, in which indentation does not count."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in tables.items():
        lines = (line.strip() for line in text.strip().splitlines())
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return folder


def rkodist_command(*arguments):
    return [sys.executable, "-m", "rkodist", *map(str, arguments)]


def run_command(*arguments, code=0, **options):
    done = subprocess.run(rkodist_command(*arguments), capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == code, done.stderr
    return done


def wait_until(condition, seconds=240):
    """The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def assert_agrees(verdict, expected):
    """On every figure that is expected. The verdict may have more."""
    assert {key: verdict[key] for key in expected} == {
        key: pytest.approx(value, abs=1e-9) for key, value in expected.items()
    }
