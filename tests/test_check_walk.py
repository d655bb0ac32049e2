"""`check_walk` passes sound walks, and names the rule that a faulty one breaks."""

import numpy as np
import pytest

from rkodist import Walkable, Walked
from rkodist.middlemile.solver.problem import MiddleMile
from rkodist.testing import check_walk


class Sum:
    """A move draws one key anew."""

    n_keys, temperatures, max_regions = 8, (0.5, 0.01), 2

    def cost(self, keys):
        return keys.sum(axis=1)

    def regions(self, count, rng):
        return np.arange(8) % count

    def walk(self, keys, moves, temperature, rng, free, memory):
        best = keys.copy()
        for key in rng.choice(8 if free is None else np.flatnonzero(free), moves):
            if (new := rng.random()) - keys[key] <= rng.exponential(temperature):
                keys[key] = new
                best = min(best, keys.copy(), key=sum)
        return Walked(keys, keys.sum(), best, best.sum(), moves)


def sound(keys, moves, temperature, rng, free, memory):
    return Sum().walk(keys, moves, temperature, rng, free, memory)


BUFFER = np.zeros(8)


def in_one_buffer(keys, *others):
    BUFFER[:] = keys
    return sound(BUFFER, *others)


def with_a_list_in_memory(*arguments):
    arguments[-1]["tabu"] = []
    return sound(*arguments)


def forgetting_the_best(*arguments):
    walked = sound(*arguments)
    return walked._replace(best_keys=walked.keys, best_cost=walked.cost)


FAULTS = {
    "returns \\(keys, cost": lambda *given: sound(*given)[:2],
    "true cost of its keys": lambda *given: sound(*given)._replace(cost=100),
    "true cost of its best_keys": lambda *given: sound(*given)._replace(best_cost=-1),
    "numbers in": lambda *given: sound(*given)._replace(keys=np.ones(8), cost=8),
    "checks at most": lambda *given: sound(*given)._replace(moves=5000),
    "its start as a candidate": forgetting_the_best,
    "its end as a candidate": lambda keys, *given: sound(keys.copy(), *given)._replace(
        best_keys=keys, best_cost=keys.sum()
    ),
    "at temperature 0": lambda keys, moves, _, *given: sound(keys, moves, 0.5, *given),
    "is the same from": lambda keys, moves, heat, _, *given: sound(keys, moves, heat, UNSEEDED, *given),
    "that are free": lambda *given: sound(*given[:4], None, {}),
    "accepts some": lambda keys, _, *given: sound(keys, 0, *given),
    "keys that it has returned": in_one_buffer,
    "plain arrays": with_a_list_in_memory,
}
UNSEEDED = np.random.default_rng(0)


def test_a_sound_walk_passes():
    assert isinstance(Sum(), Walkable)
    check_walk(Sum(), moves=50)


def test_the_middle_miles_walk_passes(random_network):
    check_walk(MiddleMile.of(random_network(7, size=6)))


@pytest.mark.parametrize("rule", FAULTS)
def test_a_faulty_walk_is_told_the_rule(rule):
    problem = Sum()
    problem.walk = FAULTS[rule]
    with pytest.raises(AssertionError, match=rule):
        check_walk(problem, moves=50)


@pytest.mark.parametrize(
    ("name", "value", "rule"),
    [
        ("temperatures", (0.01, 0.5), "hot, cold"),
        ("temperatures", (1, 0), "above 0"),
        ("regions", lambda count, rng: np.arange(8), "a region from 0 to 1"),
    ],
)
def test_the_parts_around_a_walk_are_checked(name, value, rule):
    problem = Sum()
    setattr(problem, name, value)
    with pytest.raises(AssertionError, match=rule):
        check_walk(problem, moves=50)
