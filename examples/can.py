"""Constraints: the can with the least metal that holds half a liter and fits a hand."""

import math

import rkodist

space = rkodist.Space(radius=rkodist.Real(1, 10), height=rkodist.Real(1, 30))  # in cm


def metal(can: dict) -> float:
    return 2 * math.pi * can["radius"] * (can["radius"] + can["height"])


def excess(can: dict) -> list[float]:
    """Each holds at 0 or below."""
    volume = math.pi * can["radius"] ** 2 * can["height"]
    return [1 - volume / 500, can["radius"] / 3.5 - 1]


result = rkodist.minimize(metal, space, constraints=excess, max_evaluations=1500)
print(f"{result.cost:.1f} square cm, feasible: {result.feasible},", result.solution)
