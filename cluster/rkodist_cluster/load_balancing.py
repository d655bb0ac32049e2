"""The assignment of islands to workers. An island stays where it is unless that would leave another worker idle."""

import heapq
from collections import defaultdict
from collections.abc import Collection

IMBALANCE = 1.05  # an island stays with its worker while that has at most this times the mean load
# Workers differ in speed, so each first gets this part of its share, and the rest goes to whoever is free.
FIRST_PART = 0.75
SHORTEST_CALL_SECONDS = 0.03


def assign(
    seconds: dict[int, float], homes: dict[int, int | None], idle: Collection[int], n_workers: int
) -> dict[int, list[int]]:
    """Return the islands to send to each idle worker now, given their expected `seconds` and current workers.

    The longest go first, each to its own worker if that has room, and else to the least loaded.
    """
    total = sum(seconds.values())
    room = max(IMBALANCE * total / len(idle), *seconds.values())
    limit = max(SHORTEST_CALL_SECONDS, FIRST_PART * total / n_workers)
    plan: defaultdict[int, list[int]] = defaultdict(list)
    loads = dict.fromkeys(idle, 0.0)
    moving = []

    def add(island: int, worker: int) -> None:
        if loads[worker] < limit:
            plan[worker].append(island)
        loads[worker] += seconds[island]

    for island in sorted(seconds, key=lambda island: -seconds[island]):
        home = homes[island]
        if home is not None and home in loads and loads[home] + seconds[island] <= room:
            add(island, home)
        else:
            moving.append(island)
    heap = sorted((load, worker) for worker, load in loads.items())
    for island in moving:
        worker = heap[0][1]
        add(island, worker)
        heapq.heapreplace(heap, (loads[worker], worker))
    return plan
