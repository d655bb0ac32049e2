"""Times writing the report of some runs, and opening it in Chromium. With a second checkout, it compares the two.

python benchmarks/report.py RUN... [--against CHECKOUT]
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from measuring import command

HERE = Path(__file__).resolve().parent.parent
REPEATS = 2
MOST_SECONDS_TO_OPEN, MOST_RATIO = 3.0, 2.0
AFTER_THE_FIRST_PAINT = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"


def seconds_to_write(checkout, run):
    """The whole of `rkodist report`: starting Python, reading the run, and writing the page and the workbook."""
    packages = [checkout / folder for folder in ("", "cp", "baseline", "cluster")]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, packages))}
    began = time.perf_counter()
    subprocess.run(command("report", run), cwd=checkout, env=env, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def seconds_to_open(browser, file):
    with browser.new_page(offline=True) as page:
        began = time.perf_counter()
        page.goto(file.as_uri())
        page.evaluate(AFTER_THE_FIRST_PAINT)
        seconds = time.perf_counter() - began
        assert page.inner_text("#headline"), "the script failed"
        return seconds


def measure(browser, run, other):
    """Prints the best of some repeats, and tells whether the goals are met."""
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(shutil.copytree(run, Path(folder) / "run"))
        checkouts = [other, HERE] if other else [HERE]
        times = [[seconds_to_write(checkout, copy) for checkout in checkouts] for _ in range(REPEATS)]
        *before, writing = map(min, zip(*times, strict=True))
        opening = min(seconds_to_open(browser, copy / "report.html") for _ in range(REPEATS))
        megabytes = (copy / "report.html").stat().st_size / 1e6
    ratio = writing / before[0] if before else 0
    compared = f", {ratio:.2f} times the other's {before[0]:.2f} s" if before else ""
    print(f"{run.name}: {megabytes:.1f} MB, opens in {opening:.2f} s, written in {writing:.2f} s{compared}")
    return opening < MOST_SECONDS_TO_OPEN and ratio <= MOST_RATIO


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path, metavar="RUN")
    parser.add_argument("--against", type=lambda path: Path(path).resolve(), metavar="CHECKOUT")
    arguments = parser.parse_args()
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser"),
            args=["--disable-gpu", "--disable-background-networking", "--disable-component-update"],
        )
        met = [measure(browser, run, arguments.against) for run in arguments.runs]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
