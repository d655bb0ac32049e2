"""The real command on two Ray hosts, with token authentication and no shared folders."""

import json
import sys
from contextlib import suppress

import pytest
from cluster.hosts import ADDRESS, HEAD_IP, finish, open_cluster

from support import rkodist_command, wait_until

# Leaves a file for each host that calls it, which says whether that host has the user's folder.
WITNESS = """
import os, pathlib

def sign():
    pathlib.Path({signatures!r}, os.environ["HOST_IP"] + "-" + str(os.path.exists({own!r}))).touch()
"""

EVALUATOR = """
import numpy as np
from witness import sign

sign()

def coverage(table):
    query, promise = table["query"].to_numpy(), table["promise_days"].to_numpy()
    return np.stack([np.bincount(query, promise <= day) for day in range(4)], axis=1) / 1000
"""

COSTS = """
from witness import sign

def bowl(keys):
    sign()
    return ((keys - 0.5) ** 2).sum(axis=1)
"""

MINIMIZE = """
import os, sys, rkodist
from costs import bowl

address, signature = sys.argv[1:]
done = lambda result: os.path.exists(signature) and result.cost < 1e-3
result = rkodist.minimize(bowl, 4, batched=True, time_limit=40, workers=2, address=address, callback=done)
print(result.stop_reason)
"""


@pytest.fixture(scope="module")
def private(tmp_path_factory):
    return tmp_path_factory.mktemp("private")


@pytest.fixture(scope="module")
def cluster(private):
    with open_cluster(private) as opened:
        yield opened


@pytest.fixture(scope="module")
def second(cluster):
    return cluster.add_worker()


@pytest.fixture
def signatures(private, tmp_path):
    folder = tmp_path / "signatures"
    folder.mkdir()
    (private / "witness.py").write_text(
        WITNESS.format(signatures=str(folder), own=str(private / "witness.py"))
    )
    return folder


class Solve:
    def __init__(self, cluster, network, out, seconds, *options):
        self._out = out
        self._process = cluster.head.start(
            *rkodist_command(
                "solve", network, "--out", out, "--address", ADDRESS, "--time", seconds, *options
            )
        )

    def summary(self):
        with suppress(FileNotFoundError):
            return json.loads((self._out / "summary.json").read_text())
        return {"islands": []}

    def last_summary(self):
        finish(self._process)
        return self.summary()

    def wait_for_islands_on(self, *ips):
        seen = set()

        def have_all_worked():
            assert self._process.poll() is None, finish(self._process)
            seen.update(island["host"].partition("/")[0] for island in self.summary()["islands"])
            return seen >= set(ips)

        wait_until(have_all_worked)

    def check_survives(self, fault):
        before = self.summary()
        assert before["rebuilt_islands"] == 0
        fault()
        after = self.last_summary()
        assert after["stop_reason"] == "time_limit"
        assert after["feasible"]
        assert after["objective"] >= before["objective"]
        assert after["epochs"] > before["epochs"]
        assert after["rebuilt_islands"] >= 1


def test_a_late_host_is_taken_up_and_its_death_is_survived(cluster, small_folder, tmp_path):
    # With the CP adviser, so small a network could be proved optimal before the fault.
    solve = Solve(cluster, small_folder, tmp_path / "run", 50, "--method", "rko")
    solve.wait_for_islands_on(HEAD_IP)
    late = cluster.add_worker()
    solve.wait_for_islands_on(HEAD_IP, late.ip)
    solve.check_survives(late.kill)


def test_a_function_travels_to_a_host_without_its_module(cluster, second, private, signatures):
    (private / "costs.py").write_text(COSTS)
    (private / "main.py").write_text(MINIMIZE)
    output = cluster.head.run(sys.executable, private / "main.py", ADDRESS, signatures / f"{second.ip}-False")
    assert output.split()[-1] == "callback"


def test_an_evaluator_travels_to_a_host_without_its_file(cluster, second, private, signatures, small_folder):
    (private / "evaluator.py").write_text(EVALUATOR)
    (private / "settings.toml").write_text("[pool]\nsize = 2\n")
    options = "--evaluator", f"{private}/evaluator.py:coverage", "--config", private / "settings.toml"
    solve = Solve(cluster, small_folder, private / "run", 15, *options)
    assert solve.last_summary()["evaluator"]["queries"] > 0
    assert (signatures / f"{second.ip}-False").exists()


# This comes last, as the host stays cut off.
def test_a_cut_link_is_survived(cluster, second, small_folder, tmp_path):
    solve = Solve(cluster, small_folder, tmp_path / "run", 40, "--method", "rko")
    solve.wait_for_islands_on(HEAD_IP, second.ip)
    solve.check_survives(lambda: cluster.cut(second))
