import pytest

from rkodist.errors import InputError
from rkodist.middlemile.explain.subjects import find_path, find_station


def test_subjects_are_found_or_suggested(line):
    network = line().network
    assert (find_station(network, "T"), find_path(network, "W > C > T")) == (3, 1)
    for find, name, hint in (
        (find_station, "t", "'T'"),
        (find_path, "W>S", "'W>C>S'"),
        (find_station, "C", "'W>C>T'"),
    ):
        with pytest.raises(InputError, match=hint):
            find(network, name)
