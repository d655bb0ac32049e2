"""What two workers add to one, and what the coordinator costs with many islands.

python benchmarks/scale.py workers [--time 60s ...]
python benchmarks/scale.py islands
"""

import sys

from measuring import report, solve, warm_the_cache

warm_the_cache()
if sys.argv[1] == "workers":
    one, two = (solve("eu-366", "--method", "rko", "--workers", count, *sys.argv[2:]) for count in (1, 2))
    report("one worker", [one])
    report("two workers", [two])
    print(f"Two workers make {two['evaluations'] / one['evaluations']:.2f} times the moves.")
else:
    # In epochs every island works every time, so a small network shows the cost of handling them all.
    for islands, epochs in (64, 7), (256, 4):
        run = solve("eu-16", "--method", "rko", "--islands", islands, "--workers", 2, "--epochs", epochs)
        seconds = run["coordinating_seconds"] / (epochs - 1)
        between = run["waiting"]["coordinator"] / 2 / epochs
        print(
            f"{islands} islands: {seconds:.3f} s an epoch, {1000 * seconds / islands:.2f} ms an island, "
            f"of which {1000 * between / islands:.2f} ms between epochs"
        )
