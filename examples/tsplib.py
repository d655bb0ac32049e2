"""A large tour, with a walk of the problem's own: a move costs four distances, and not the whole tour.

python examples/tsplib.py [FILE.tsp] [--seconds 10] [--seed 1]

The file is a TSPLIB instance of type EUC_2D, such as pr1002. Without one, there are 1,000 random cities.
"""

import argparse
import re
from pathlib import Path

import numpy as np
from numba import njit
from scipy.spatial import KDTree

import rkodist
from rkodist.decoders import encode_permutation, permutation
from rkodist.testing import check_walk

NEIGHBORS = 8


class Tour:
    def __init__(self, cities):
        self.n_keys, self.cities = len(cities), np.array(cities, float)
        gaps, nearest = KDTree(cities).query(cities, min(NEIGHBORS + 1, len(cities)))
        self.nearest = nearest[:, 1:]
        # A temperature is a loss that a move may well get away with.
        usual_gap = max(1.0, gaps[:, 1:].mean())
        self.temperatures = 0.5 * usual_gap, 0.02 * usual_gap

    def cost(self, keys):
        stops = self.cities[permutation(keys)]
        return np.floor(np.linalg.norm(stops - np.roll(stops, 1, axis=1), axis=2) + 0.5).sum(axis=1)

    def walk(self, keys, moves, temperature, rng, free, memory):
        tour, cost = permutation(keys), self.cost(keys[None])[0]
        picks, limits = rng.integers(2 * self.nearest.size, size=moves), rng.exponential(temperature, moves)
        cost, best, best_cost = two_opt(tour, cost, self.cities, self.nearest, picks, limits)
        return rkodist.Walked(encode_permutation(tour), cost, encode_permutation(best), best_cost, moves)


@njit
def two_opt(tour, cost, cities, nearest, picks, limits):
    """Each move joins a city to one of its nearest, and the two cities after them, or before them, to each other."""
    size, place = len(tour), np.argsort(tour)
    best, best_cost = tour.copy(), cost
    for move, pick in enumerate(picks):
        (a, rank), side = divmod(pick // 2, nearest.shape[1]), 1 - 2 * (pick % 2)
        c = nearest[a, rank]
        b, d = tour[(place[a] + side) % size], tour[(place[c] + side) % size]
        change = gap(cities, a, c) + gap(cities, b, d) - gap(cities, a, b) - gap(cities, c, d)
        if change <= limits[move] and c != a:
            if change > 0 and cost < best_cost:  # copying only on the way up saves most copies
                best, best_cost = tour.copy(), cost
            first, last = (b, c) if side > 0 else (c, b)
            reverse(tour, place, place[first], place[last])
            cost += change
    return (cost, tour, cost) if cost < best_cost else (cost, best, best_cost)


@njit
def gap(cities, a, b):
    """Rounded, as TSPLIB has it."""
    return np.floor(np.sqrt((cities[a, 0] - cities[b, 0]) ** 2 + (cities[a, 1] - cities[b, 1]) ** 2) + 0.5)


@njit
def reverse(tour, place, first, last):
    """Reversing the rest gives the same round trip, so this takes whichever is shorter."""
    size = len(tour)
    length = (last - first) % size + 1
    if 2 * length > size:
        first, last, length = last + 1, first - 1, size - length
    for step in range(length // 2):
        i, j = (first + step) % size, (last - step) % size
        tour[i], tour[j] = tour[j], tour[i]
        place[tour[i]], place[tour[j]] = i, j


def read_cities(path):
    head, _, body = Path(path).read_text().partition("NODE_COORD_SECTION")
    if not (body and re.search(r"EDGE_WEIGHT_TYPE\s*:\s*EUC_2D", head)):
        raise SystemExit(f"{path} is not a TSPLIB file of type EUC_2D, the only one that this example reads.")
    return np.array(body.replace("EOF", "").split(), float).reshape(-1, 3)[:, 1:]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    problem = Tour(
        read_cities(arguments.file) if arguments.file else np.random.default_rng(0).random((1000, 2)) * 1e4
    )
    check_walk(problem)
    result = rkodist.minimize(problem, time_limit=arguments.seconds, seed=arguments.seed)
    print(f"length {result.cost:.0f} after {result.evaluations:,} moves")
