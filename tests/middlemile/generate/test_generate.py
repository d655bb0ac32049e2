import csv
from collections import Counter

import numpy as np
import pytest

from rkodist.errors import InputError
from rkodist.middlemile import check, read_network
from rkodist.middlemile.generate import generate
from rkodist.middlemile.io.schema import NETWORK_TABLES


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.mark.parametrize("tight", [False, True])
@pytest.mark.parametrize("nodes, seed", [(6, 0), (10, 1), (11, 2), (25, 3), (60, 1), (700, 4)])
def test_a_truck_fits_on_every_leg(tmp_path, nodes, seed, tight):
    generate(tmp_path, nodes, seed, tight)
    network = read_network(tmp_path)
    verdict = check(network, tmp_path / "current_plan.csv")
    assert (network.n_nodes, network.warnings) == (nodes, ())
    assert verdict.feasible and verdict.empty_legs == 0


def test_the_template_uses_every_table_and_column(tmp_path):
    generate(tmp_path, 60, 1, delays=True, freight=True)
    assert check(tmp_path, tmp_path / "current_plan.csv").feasible and len(read_network(tmp_path).sorters)
    for schema in NETWORK_TABLES:
        # Its paths have routes, and each of its sites has one role.
        others = {"nodes": ["transfer_minutes"], "paths": ["origin", "destination"]}.get(schema.name, [])
        rows = list(csv.DictReader((tmp_path / f"{schema.name}.csv").read_text().splitlines()))
        assert all(any(row[column] for row in rows) for column in schema.columns if column not in others)


def test_the_seed_decides_and_tight_docks_change_only_the_limits(tmp_path):
    for name, seed, tight in ("a", 1, False), ("again", 1, False), ("other", 2, False), ("tight", 1, True):
        generate(tmp_path / name, 30, seed, tight)
    a, again, other, tight = (contents(tmp_path / name) for name in ("a", "again", "other", "tight"))
    assert a == again != other
    assert [name for name in a if a[name] != tight[name]] == ["nodes.csv"]
    assert (
        read_network(tmp_path / "tight").nodes.per_hour.sum()
        < read_network(tmp_path / "a").nodes.per_hour.sum()
    )


@pytest.mark.parametrize("nodes, zones", [(6, 6), (25, 2), (60, 3)])
def test_the_plan_keeps_local_hours_across_time_zones(tmp_path, nodes, zones):
    generate(tmp_path, nodes, 1, tight_docks=True, time_zones=zones, delays=True)
    network = read_network(tmp_path)
    verdict = check(network, tmp_path / "current_plan.csv")
    assert (len(set(network.nodes.utc_offset)), network.warnings) == (zones, ())
    assert verdict.feasible and verdict.empty_legs == 0
    with pytest.raises(InputError, match="--time-zones is 0"):
        generate(tmp_path / "new", nodes, 1, time_zones=0)


def test_delays_add_one_table_with_a_long_tail_that_weighs_more_on_short_legs(tmp_path):
    generate(tmp_path / "plain", 60, 1)
    generate(tmp_path / "late", 60, 1, delays=True)
    tables = contents(tmp_path / "late")
    del tables["transit_times.csv"]
    assert tables == contents(tmp_path / "plain")
    network = read_network(tmp_path / "late")
    times, planned = network.transit_times, network.legs.transit
    median = times.quantile(0.5)
    assert (times.longest - median).mean() > 2 * (median - times.shortest).mean()
    relative, is_short = times.quantile(0.95) / planned - 1, planned < np.median(planned)
    assert relative[is_short].mean() > 1.2 * relative[~is_short].mean() > 0


@pytest.mark.parametrize("nodes, count", [(60, 4), (25, 2), (6, 2)])
def test_parallel_paths_give_each_warehouse_several_ways_to_a_station(tmp_path, nodes, count):
    generate(tmp_path, nodes, 1, tight_docks=True, parallel_paths=count)
    network = read_network(tmp_path)
    ways = Counter(zip(network.path_warehouse, network.path_station, strict=True))
    assert min(ways.values()) == count
    assert check(network, tmp_path / "current_plan.csv").feasible
    with pytest.raises(InputError, match="--parallel-paths is 0"):
        generate(tmp_path / "new", nodes, 1, parallel_paths=0)


def test_nothing_is_overwritten(tmp_path):
    (tmp_path / "legs.csv").write_text("mine")
    for target in tmp_path, tmp_path / "legs.csv":
        with pytest.raises(InputError, match="Choose"):
            generate(target, 20, 1)
    assert contents(tmp_path) == {"legs.csv": b"mine"}


@pytest.mark.parametrize("nodes, seed", [(5, 1), (10_001, 1), (20, -1)])
def test_impossible_options_leave_no_folder(tmp_path, nodes, seed):
    with pytest.raises(InputError, match="Give a"):
        generate(tmp_path / "new", nodes, seed)
    assert not (tmp_path / "new").exists()
