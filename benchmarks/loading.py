"""Times reading and validating a network, and how that grows with its size.

python benchmarks/loading.py
"""

import sys
import time
from pathlib import Path

from rkodist.middlemile.io import read_network

NETWORKS = Path(__file__).resolve().parents[2] / "shared" / "networks"
SMALL, LARGE = "eu-366", "eu-3660"
REPEATS = 3
MOST_SECONDS = 3.0
MOST_RATIO = 15.0


def seconds_to_load(name: str) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        network = read_network(NETWORKS / name)
        times.append(time.perf_counter() - start)
    print(f"{name:8} {min(times):5.2f} s  best of {REPEATS}  {network}")
    return min(times)


def main() -> int:
    if not all((NETWORKS / name).is_dir() for name in (SMALL, LARGE)):
        print(f"skipped: needs {SMALL} and {LARGE} in ../shared/networks")
        return 0
    small, large = seconds_to_load(SMALL), seconds_to_load(LARGE)
    met = large < MOST_SECONDS and large / small < MOST_RATIO
    print(f"ratio    {large / small:5.1f}")
    print(f"{'met' if met else 'missed'}: under {MOST_SECONDS:g} s and under {MOST_RATIO:g} times {SMALL}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
