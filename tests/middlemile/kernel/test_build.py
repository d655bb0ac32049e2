import pytest

from rkodist.middlemile.kernel.build import _suffix_tree


@pytest.mark.parametrize("seed", range(6))
def test_paths_share_their_ends_and_have_first_legs_of_their_own(random_network, seed):
    network = random_network(seed, size=5)
    suffixes, path_suffix, depths = _suffix_tree(network)
    routes = [network.paths.route(path).tolist() for path in range(network.n_paths)]
    for route, index in zip(routes, path_suffix, strict=True):
        assert (suffixes["end"][index], depths[index]) == (index + 1, len(route))
        for leg in route:
            assert suffixes["leg"][index] == leg
            index = suffixes["onward"][index]
        assert suffixes["onward"][index] == index
    ends = {tuple(route[start:]) for route in routes for start in range(1, len(route))}
    assert len(suffixes) == len(set(network.path_station)) + len(ends) + network.n_paths
