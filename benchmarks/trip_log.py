"""Back-test a trip log: plan on its earlier trips, and score on its later ones. Further options go to `solve`.

python benchmarks/trip_log.py --time 10s --workers 1

The later trips are the scorer's table as they are, so a leg that has none counts as on time.
"""

import argparse
import shutil
import tempfile
from datetime import date
from pathlib import Path

from inputs import SHARED, network_folder, or_stand_in, trip_log
from measuring import referee, solve, warm_the_cache
from rkodist.middlemile import estimate_transit_times, read_network
from rkodist.middlemile.io import csv_text
from rkodist.middlemile.io.tables.trips import read_trips
from rkodist.middlemile.trips.validation import split_day

TABLE = "transit_times.csv"
REAL_LOG = SHARED / "public/delhivery/trips.csv"

parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
parser.add_argument("--network", default=or_stand_in("india"), help="a name, or a folder of CSV tables")
parser.add_argument("--trips", type=Path, help="default: Delhivery's log for india, and else a generated one")
parser.add_argument("--seeds", type=int, default=1)
arguments, options = parser.parse_known_args()
network = read_network(network_folder(arguments.network))
log = arguments.trips or (REAL_LOG if arguments.network == "india" else trip_log(arguments.network))
trips = read_trips(log, network).trips
day = split_day(trips)
if day is None:
    parser.error("the log has too few dated trips to split")


def copy_of_network(folder, part=None):
    """With these trips as its table."""
    folder.mkdir()
    for file in network_folder(arguments.network).glob("*.csv"):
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
    earlier = (trips.day < day).sum()
    print(f"{arguments.network}: {earlier:,} trips to plan on, and {len(trips.day) - earlier:,} to score on")
    for planned_on in on_time, raw, pooled:
        for seed in range(1, arguments.seeds + 1):
            claim = solve(planned_on, "--seed", seed, *options, keep=root)
            score = referee(later, root / "run/plan.csv", options)
            print(
                f"{planned_on.name}, seed {seed}: claims {claim['objective']:.4f} and scores "
                f"{score['objective']:.4f}, next day {claim['coverage'][1]:.4f} and {score['coverage'][1]:.4f}",
                flush=True,
            )
