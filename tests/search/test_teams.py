from dataclasses import dataclass

import numpy as np

import rkodist


class Halves:
    """Its walk sets the free keys to 0, and notes which those were."""

    n_keys, temperatures, max_regions = 4, (1.0, 0.1), 2

    def __init__(self):
        self.masks = []

    def cost(self, keys):
        return keys.sum(axis=1)

    def walk(self, keys, moves, temperature, rng, free, memory):
        if moves:
            self.masks.append(None if free is None else tuple(free.tolist()))
            keys = np.where(True if free is None else free, 0.0, keys)
        return keys, keys.sum(), keys, keys.sum(), moves

    def regions(self, count, rng):
        return np.array([0, 0, 1, 1])


@dataclass(frozen=True)
class OwnAnnealer:
    name, anneals = "own", True

    def start(self, context, keys, costs):
        return {"keys": keys[:1].copy(), "costs": costs[:1].copy(), "steps": np.array(0)}

    def step(self, context, state):
        state["keys"][0], state["costs"][0] = context.walk(state["keys"][0], context.room, context.heat)
        state["steps"] += 1


def test_each_member_of_a_team_changes_its_own_region_and_the_regions_are_merged():
    problem = Halves()
    result = rkodist.minimize(problem, engines="sa", islands=2, epochs=1, start=[0.5] * 4)
    assert set(problem.masks) == {(True, True, False, False), (False, False, True, True)}
    assert [step.island_cost for step in result.history if step.island >= 0] == [1, 1]
    assert result.cost == 0


def test_annealers_of_different_engines_form_no_team():
    problem = Halves()
    result = rkodist.minimize(problem, engines=["sa", OwnAnnealer()], islands=2, epochs=4, start=[0.5] * 4)
    assert set(problem.masks) == {None}
    assert result.cost == 0


def test_each_engine_forms_its_own_teams():
    problem = Halves()
    assert rkodist.minimize(problem, engines=["sa", OwnAnnealer()], islands=4, epochs=4).cost == 0
    assert None not in problem.masks


def test_regions_without_a_walk_form_no_team():
    class Bowl:
        n_keys, max_regions = 4, 2

        def cost(self, keys):
            return ((keys - 0.3) ** 2).sum(axis=1)

        def regions(self, count, rng):
            raise AssertionError("no engine could keep to them")

    assert rkodist.minimize(Bowl(), engines="sa", islands=2, max_evaluations=3000).cost < 1e-3


class Rugged(Halves):
    reannealing_moves = 40_000

    def __init__(self):
        self.masks, self.coolings = [], []

    def walk(self, keys, moves, temperature, rng, free, memory):
        if moves and temperature > memory.get("temperature", 0):
            self.coolings.append((temperature, free is None))
        memory["temperature"] = np.array(temperature)
        return super().walk(keys, moves, temperature, rng, free, memory)


def test_reannealing_starts_ever_cooler_and_only_its_last_round_has_teams():
    rkodist.minimize(problem := Rugged(), engines="sa", islands=2, max_evaluations=1_000_000)
    temperatures, is_alone = zip(*problem.coolings[2::2], strict=True)  # after the warm-up, of one island
    assert len(temperatures) == 11
    assert list(temperatures) == sorted(temperatures, reverse=True)
    assert temperatures[-1] < temperatures[0] / 3
    assert is_alone == (True,) * 10 + (False,)


def test_a_budget_too_small_for_reannealing_has_one_long_cooling():
    rkodist.minimize(problem := Rugged(), engines="sa", islands=2, max_evaluations=200_000)
    assert [temperature for temperature, _ in problem.coolings] == [1.0] * 4


def test_a_short_cooling_that_a_resume_stretches_has_teams(tmp_path):
    options = {"engines": "sa", "islands": 2, "max_evaluations": 1_000_000, "run_dir": tmp_path}
    first = Rugged()
    rkodist.minimize(first, callback=lambda _: len(first.coolings) > 2, **options)
    rkodist.minimize(resumed := Rugged(), **options)
    assert resumed.masks and None not in resumed.masks
