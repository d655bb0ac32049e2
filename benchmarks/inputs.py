"""The benchmarks' networks and transit times. What is generated lasts until the script ends."""

import atexit
import csv
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
# Generated networks with about as many legs.
STAND_INS = {"india": "generated-220", "us": "generated-2000", "eu-3660": "generated-8800"}


def scratch_folder():
    folder = Path(tempfile.mkdtemp(prefix="rkodist-benchmark-"))
    atexit.register(shutil.rmtree, folder)
    return folder


def or_stand_in(name):
    """The name of a reference network if it is here, and else that of a generated one."""
    return name if (SHARED / "networks" / name).is_dir() else STAND_INS.get(name, name)


@cache
def network_folder(name):
    """`name` is that of a bundled or a reference network, or generated-NODES, or a folder of CSV tables."""
    if size := re.fullmatch(r"generated-(\d+)", str(name)):
        from rkodist.middlemile.generate import generate

        generate(folder := scratch_folder(), int(size[1]), seed=1)
        return folder
    for place in ROOT / "examples", SHARED / "networks", Path.cwd():
        if (place / name / "legs.csv").is_file():
            return place / name
    instead = STAND_INS.get(name, "eu-16, eu-366, generated-1000")
    sys.exit(f"There is no network {name} here. Give {instead}, or a folder of CSV tables.")


def without_demand(name):
    folder = scratch_folder()
    for table in "nodes.csv", "legs.csv", "paths.csv":
        shutil.copyfile(network_folder(name) / table, folder / table)
    return folder


@cache
def with_freight(name):
    """A copy of a network with sorters and vehicles: the reference ones where they are here, and else generated."""
    folder = scratch_folder()
    if size := re.fullmatch(r"generated-(\d+)", str(name)):
        from rkodist.middlemile.generate import generate

        generate(folder, int(size[1]), seed=1, freight=True)
    elif (SHARED / "make_freight.py").is_file():
        subprocess.run(
            [sys.executable, "-B", SHARED / "make_freight.py", network_folder(name), folder], check=True
        )
    else:
        sys.exit(f"The sorters of {name} need ../shared. Give a network such as generated-366.")
    return folder


@cache
def delays(name):
    """A table of transit times: shaped like Delhivery's where its log is here, and else like `generate`'s."""
    table = scratch_folder() / "transit_times.csv"
    if (SHARED / "make_delays.py").is_file() and not str(name).startswith("generated-"):
        subprocess.run([sys.executable, SHARED / "make_delays.py", network_folder(name), table], check=True)
    else:
        bars = [(*leg, *bar) for leg, histogram in _histograms(name) for bar in histogram]
        _write(table, ("origin", "destination", "minutes", "share"), bars)
    return table


def trip_log(name, days=11):
    """A generated log, in which each leg has a trip on three days in four."""
    rng, rows = np.random.default_rng(2), []
    for leg, histogram in _histograms(name):
        minutes, shares = np.transpose(histogram)
        for day in np.flatnonzero(rng.random(days) < 0.75):
            rows.append(
                (*leg, rng.choice(minutes, p=shares / shares.sum()), np.datetime64("2025-03-01") + day)
            )
    _write(log := scratch_folder() / "trips.csv", ("origin", "destination", "minutes", "date"), rows)
    return log


def _histograms(name):
    from rkodist.middlemile import read_network
    from rkodist.middlemile.generate.delays import draw_histogram
    from rkodist.middlemile.model.clock import SLOT_MINUTES

    network, rng = read_network(network_folder(name)), np.random.default_rng(1)
    for leg, slots in enumerate(network.legs.transit.tolist()):
        yield network.end_names(leg), list(draw_histogram(max(slots, 1) * SLOT_MINUTES, rng))


def _write(file, header, rows):
    with file.open("w", encoding="utf-8", newline="") as text:
        csv.writer(text).writerows([header, *rows])
