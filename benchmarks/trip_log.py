"""Back-test a trip log: plan on its earlier trips, and score on its later ones. Further options go to `solve`.

python benchmarks/trip_log.py --time 10s --workers 1

The later trips are the referee's table as they are, so a leg that has none counts as on time.
"""

import argparse
import shutil
import tempfile
from datetime import date
from pathlib import Path

from measuring import NETWORKS, SHARED, referee, skip_without_shared, solve, warm_the_cache
from rkodist.middlemile import estimate_transit_times, read_network
from rkodist.middlemile.io import csv_text
from rkodist.middlemile.io.trips import read_trips
from rkodist.middlemile.trips.validation import split_day

TABLE = "transit_times.csv"

parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
parser.add_argument("--network", type=Path, default=NETWORKS / "india", help="a folder of CSV tables")
parser.add_argument("--trips", type=Path, default=SHARED / "public/delhivery/trips.csv")
parser.add_argument("--seeds", type=int, default=1)
arguments, options = parser.parse_known_args()
skip_without_shared()
network = read_network(arguments.network)
trips = read_trips(arguments.trips, network).trips
day = split_day(trips)
if day is None:
    parser.error("the log has too few dated trips to split")


def copy_of_network(folder, part=None):
    """With these trips as its table."""
    folder.mkdir()
    for file in arguments.network.glob("*.csv"):
        if file.name != TABLE:
            shutil.copyfile(file, folder / file.name)
    if part:
        rows = zip(part.leg, part.minutes, part.day.tolist(), strict=True)
        cells = [
            (*network.end_names(leg), minutes, date.fromordinal(day) if day else "")
            for leg, minutes, day in rows
        ]
        (folder / TABLE).write_text(csv_text(("origin", "destination", "minutes", "date"), cells), "utf-8")
    return folder


warm_the_cache()
with tempfile.TemporaryDirectory() as scratch:
    root = Path(scratch)
    later = copy_of_network(root / "later", trips[trips.day >= day])
    on_time, pooled = copy_of_network(root / "on time"), copy_of_network(root / "pooled")
    raw = copy_of_network(root / "raw", trips[trips.day < day])
    estimate_transit_times(network, raw / TABLE, out=pooled / TABLE)
    print(f"{(trips.day < day).sum():,} trips to plan on, and {(trips.day >= day).sum():,} to score on")
    for planned_on in on_time, raw, pooled:
        for seed in range(1, arguments.seeds + 1):
            claim = solve(planned_on, "--seed", seed, *options, keep=root)
            score = referee(later, root / "run/plan.csv", options)
            print(
                f"{planned_on.name}, seed {seed}: claims {claim['objective']:.4f} and scores "
                f"{score['objective']:.4f}, next day {claim['coverage'][1]:.4f} and {score['coverage'][1]:.4f}",
                flush=True,
            )
