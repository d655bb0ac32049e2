import pytest

from rkodist.errors import InputError
from rkodist.middlemile.explain.subjects import find_node, find_route


def test_subjects_are_found(line):
    network = line().network
    assert (find_node(network, "T"), find_node(network, "C")) == (3, 1)
    assert (find_route(network, "W > C > T")[:2], find_route(network, "C>T")[:2]) == ((1, None), (None, 2))


@pytest.mark.parametrize(
    ("find", "name", "hint"),
    [(find_node, "t", "'T'"), (find_route, "W>S", "'W>C>S'"), (find_route, "S>C", "'W>C'")],
)
def test_a_near_miss_gets_a_suggestion(line, find, name, hint):
    with pytest.raises(InputError, match=f"Did you mean {hint}"):
        find(line().network, name)
