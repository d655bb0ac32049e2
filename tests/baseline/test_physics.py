from baseline.small import departures

from rkodist_baseline.physics import law_of_physics


def test_the_law_of_physics_takes_the_latest_of_the_fastest_paths(fork):
    assert departures(law_of_physics(fork)) == ["23:00", "07:00", "22:00"]
