from baseline.small import departures

from rkodist.middlemile.solver.problem import MiddleMile
from rkodist_baseline.greedy import greedy


def test_the_greedy_places_last_legs_first_and_then_weighs_volume(fork):
    assert departures(greedy(MiddleMile.of(fork))) == ["14:00", "07:00", "22:00"]
