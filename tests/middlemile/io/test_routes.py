"""Sites with several roles, and paths that are given by their ends."""

import itertools
import random

import pytest

from rkodist import InputError
from rkodist.middlemile import check, read_network, solve
from support import write_network

NODES = """node,kind,cutoff,processing_minutes,transfer_minutes
    W,warehouse,,,
    A,Sort Center,,60,
    B,warehouse + sort_center + station,12:00,15,30
    S,station,08:00,,
    T,station,08:00,,"""


def network(folder, legs, paths="origin,destination,volume\nW,S,10"):
    rows = "\n".join(leg.replace(">", ",") for leg in legs.split())
    return write_network(
        folder, nodes=NODES, legs=f"origin,destination,transit_minutes,waves\n{rows}", paths=paths
    )


@pytest.mark.parametrize(
    ("legs", "route"),
    [
        ("W>A,60 A>S,60 W>S,195", "W>A>S"),
        ("W>A,60 A>S,60 W>S,180", "W>S"),  # as quick, with fewer legs
        ("W>A,60 A>S,60 W>B,60 B>S,75", "W>B>S"),  # the transfer counts
        ("W>B,60 B>S,90 W>A,60 A>S,60", "W>A>S"),  # names break a tie
        ("W>T,15 T>S,15 W>S,600", "W>S"),  # a station is no way through
    ],
)
def test_a_path_takes_the_quickest_route(tmp_path, legs, route):
    assert read_network(network(tmp_path, legs)).route_name(0) == route


@pytest.mark.parametrize("seed", range(5))
def test_no_other_route_is_quicker(tmp_path, seed):
    rng, centers = random.Random(seed), "ABCDE"
    transfer = {name: rng.choice([0, 1, 4]) for name in centers}
    pairs = [pair for pair in itertools.product("W" + centers, centers + "S") if len(set(pair)) == 2]
    transit = {pair: rng.randint(0, 6) for pair in rng.sample(pairs, 18)} | {("W", "S"): 40}
    write_network(
        tmp_path,
        nodes="node,kind,cutoff,processing_minutes\nW,warehouse,,\nS,station,08:00,\n"
        + "\n".join(f"{name},sort_center,,{15 * slots}" for name, slots in transfer.items()),
        legs="origin,destination,transit_minutes\n"
        + "\n".join(f"{a},{b},{15 * slots}" for (a, b), slots in transit.items()),
        paths="origin,destination,volume\nW,S,1",
    )

    def length(route):
        slots = sum(transit.get(leg, 1000) for leg in itertools.pairwise(route))
        return slots + sum(transfer[name] for name in route[1:-1]), len(route)

    every = (("W", *middle, "S") for count in range(6) for middle in itertools.permutations(centers, count))
    assert length(read_network(tmp_path).route_name(0).split(">")) == min(map(length, every))


def test_a_path_without_a_route_is_unserved_and_said(tmp_path):
    paths = "route,origin,destination,volume\nW>S,any,text,10\n,W,T,30"
    solution = solve(
        network(tmp_path / "network", "W>S,60 W>A,60", paths),
        method="baseline",
        workers=1,
        out=tmp_path / "run",
    )
    assert (solution.coverage[3], solution.unserved_volume, solution.unserved_share) == (0.25, 30, 0.75)
    assert "no legs lead from 'W' through sort centers to 'T'" in solution.warnings[0]
    assert solution.plan == [("W", "S", "07:00")]  # no path uses the other leg


def test_a_site_processes_its_own_packages_and_transfers_the_others(tmp_path):
    folder = network(tmp_path, "W>B,60 B>S,60", "origin,destination,volume\nW,S,1\nW,B,1\nB,S,1")
    write_network(folder, plan="origin,destination,departure\nW,B,05:30\nB,S,07:00")
    check(folder, folder / "plan.csv", promises=folder / "promises.csv")
    assert [row.split(",", 2)[2] for row in (folder / "promises.csv").read_text().split()[1:]] == [
        "W>B>S,05:30,0,1",
        "W>B,05:30,0,1",
        "B>S,06:45,0,1",
    ]


@pytest.mark.parametrize(
    ("legs", "paths", "error"),
    [
        ("W>B,60,2 B>S,60", "origin,destination,volume\nW,B,1", "a path ends with the leg 'W>B'"),
        ("W>S,60", "origin,destination,volume\nB,B,1", "ends where it starts"),
        ("W>S,60", "origin,destination,volume\nA,S,1", "'A' is a sort_center, but a warehouse belongs here"),
        ("W>S,60", "origin,destination,volume\nW,S,1\nW,,1", "row 3, column"),
        ("W>S,60", "origin,destination,volume\nW,T,1", "no legs lead from"),
        ("W>S,60", "origin,volume\nW,1", "The columns origin and destination can take its place"),
    ],
)
def test_bad_ends(tmp_path, legs, paths, error):
    with pytest.raises(InputError, match=error):
        read_network(network(tmp_path, legs, paths))


def test_headings_that_an_earlier_release_passed_over_are_no_misspellings(tmp_path):
    write_network(
        tmp_path,
        nodes="node,kind,cutoff,transfer\nW,warehouse,,no\nS,station,08:00,yes",
        legs="origin,destination,transit_minutes,vehicle,vehicle_count\nW,S,60,van,1",
        paths="route,volume,dest\nW>S,1,North",
    )
    assert read_network(tmp_path).n_paths == 1
