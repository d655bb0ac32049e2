"""Times reading and validating a network, and how that grows with its size.

python benchmarks/loading.py
"""

import sys
import time

from inputs import network_folder, or_stand_in
from rkodist.middlemile.io import read_network

SMALL, LARGE = "eu-366", or_stand_in("eu-3660")
REPEATS = 3
MOST_SECONDS = 3.0
MOST_RATIO = 15.0


def seconds_to_load(name: str) -> float:
    folder, times = network_folder(name), []
    for _ in range(REPEATS):
        start = time.perf_counter()
        network = read_network(folder)
        times.append(time.perf_counter() - start)
    print(f"{name:14} {min(times):5.2f} s  best of {REPEATS}  {network}")
    return min(times)


def main() -> int:
    small, large = seconds_to_load(SMALL), seconds_to_load(LARGE)
    met = large < MOST_SECONDS and large / small < MOST_RATIO
    print(f"ratio          {large / small:5.1f}")
    print(f"{'met' if met else 'missed'}: under {MOST_SECONDS:g} s and under {MOST_RATIO:g} times {SMALL}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
