"""Mixed spaces with constraints. Each function returns the cost and the constraints, which hold at 0 or below.

The first four are standard problems of engineering design. The others are drawn from a fixed seed.
"""

import math

import numpy as np

from rkodist import Choice, Integer, Permutation, Real, Space, Subset


def pressure_vessel(shell, head, radius, length):
    """Sandgren (1990). Plates come in sixteenths of an inch."""
    shell, head = shell / 16, head / 16
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1_296_000]


def speed_reducer(face, module, teeth, first_length, second_length, first, second):
    """Golinski (1973)."""
    cost = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    cost += -1.508 * face * (first**2 + second**2) + 7.4777 * (first**3 + second**3)
    cost += 0.7854 * (first_length * first**2 + second_length * second**2)
    pitch = module * teeth
    ratios = [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * first_length**3 / (pitch * first**4),
        1.93 * second_length**3 / (pitch * second**4),
        math.sqrt((745 * first_length / pitch) ** 2 + 16.9e6) / (110 * first**3),
        math.sqrt((745 * second_length / pitch) ** 2 + 157.5e6) / (85 * second**3),
        pitch / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * first + 1.9) / first_length,
        (1.1 * second + 1.9) / second_length,
    ]
    return cost, [ratio - 1 for ratio in ratios]


def welded_beam(weld, length, height, width):
    """Ragsdell and Phillips (1976), with the bar's sizes in sixteenths of an inch."""
    height, width = height / 16, width / 16
    arm = math.hypot(length / 2, (weld + height) / 2)
    inertia = 2 * math.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct, twist = 6000 / (math.sqrt(2) * weld * length), 6000 * (14 + length / 2) * arm / inertia
    shear = math.sqrt(direct**2 + direct * twist * length / arm + twist**2)
    buckling = 4.013 * 30e6 * height * width**3 / (6 * 14**2) * (1 - height / 28 * math.sqrt(30 / 48))
    cost = 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length)
    stress, sag = 504_000 / (width * height**2), 2.1952 / (width * height**3)
    return cost, [shear / 13_600 - 1, stress / 30_000 - 1, sag / 0.25 - 1, 1 - buckling / 6000, weld - width]


def redundancy(copies, reliability):
    """The chance that a series system fails, after Tillman, Hwang and Kuo (1977)."""
    copies, reliability = np.array(copies), np.array(reliability)
    price = np.array([2.33, 1.45, 0.541, 8.05, 1.95]) * 1e-5 * (-1000 / np.log(reliability)) ** 1.5
    wiring = np.exp(copies / 4)
    used = [[1, 2, 3, 4, 2] @ copies**2, price @ (copies + wiring), [7, 8, 8, 6, 9] @ (copies * wiring)]
    return 1 - np.prod(1 - (1 - reliability) ** copies), np.divide(used, [110, 175, 200]) - 1


_rng = np.random.default_rng(0)
CUSTOMERS, SITES, RENTS = _rng.random((40, 2)), _rng.random((14, 2)), _rng.uniform(2, 6, 14)
DEMANDS, STOPS, DUE = _rng.uniform(1, 5, 40), _rng.random((13, 2)), _rng.uniform(2, 6, 12)
DISTANCES = np.linalg.norm(CUSTOMERS[:, None] - SITES, axis=2)
VEHICLES = {"van": (1.0, 25.0), "truck": (1.5, 45.0), "trailer": (2.3, 70.0)}  # price, and load


def depots(sites, vehicle, fleet, capacity):
    """Open four depots of one size. Customers go to the nearest, and the fleet has to carry their orders."""
    distances, (price, load) = DISTANCES[:, sites], VEHICLES[vehicle]
    served, haul = np.bincount(distances.argmin(axis=1), DEMANDS), DEMANDS @ distances.min(axis=1)
    cost = haul + RENTS[sites].sum() * capacity / 30 + price * fleet
    return cost, [served.max() / capacity - 1, 8 * haul / (load * fleet) - 1]


def delivery_round(order, speed, vehicle):
    """Twelve stops with deadlines. Speed costs fuel, and a larger vehicle unloads sooner."""
    price, load = VEHICLES[vehicle]
    legs = np.linalg.norm(np.diff(STOPS[[12, *order, 12]], axis=0), axis=1)
    arrivals = np.cumsum(legs[:-1] / speed + 6 / load)
    return legs.sum() * (1 + speed**2 / 2) + price, [np.maximum(arrivals - DUE[order], 0).sum()]


PROBLEMS = {
    pressure_vessel: {
        "shell": Integer(1, 99),
        "head": Integer(1, 99),
        "radius": Real(10, 200),
        "length": Real(10, 200),
    },
    speed_reducer: {
        "face": Real(2.6, 3.6),
        "module": Real(0.7, 0.8),
        "teeth": Integer(17, 28),
        "first_length": Real(7.3, 8.3),
        "second_length": Real(7.3, 8.3),
        "first": Real(2.9, 3.9),
        "second": Real(5, 5.5),
    },
    welded_beam: {
        "weld": Real(0.125, 2, log=True),
        "length": Real(0.1, 10),
        "height": Integer(2, 160),
        "width": Integer(2, 32),
    },
    redundancy: {"copies": Integer(1, 5, length=5), "reliability": Real(0.5, 0.999, length=5)},
    depots: {
        "sites": Subset(14, 4),
        "vehicle": Choice(list(VEHICLES)),
        "fleet": Integer(1, 20),
        "capacity": Real(10, 100),
    },
    delivery_round: {
        "order": Permutation(12),
        "speed": Real(0.2, 3, log=True),
        "vehicle": Choice(list(VEHICLES)),
    },
}
SPACES = {problem: Space(**variables) for problem, variables in PROBLEMS.items()}
