"""Print the verdict on a plan as JSON."""

import argparse
import json

from . import EQUAL_WEIGHTS, score

parser = argparse.ArgumentParser(prog="python -m plain_scorer", description=__doc__)
parser.add_argument("folder")
parser.add_argument("plan_file")
parser.add_argument("--weights", type=lambda text: list(map(float, text.split(","))), default=EQUAL_WEIGHTS)
parser.add_argument("--max-waves", type=int)
parser.add_argument("--transit-times")
parser.add_argument("--service-level", type=float, dest="level")
print(json.dumps(score(**vars(parser.parse_args()))))
