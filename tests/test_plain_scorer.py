"""The scorer that the other tests trust, against the referee, which was written apart from this project."""

import ast
import json
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from middlemile.scoring import KINDS

import plain_scorer
from random_networks import random_plan, write_random_network
from rkodist.middlemile import check, read_network
from rkodist.middlemile.io import plan_csv
from support import SHARED, assert_agrees, needs_shared


def test_it_imports_only_the_standard_library():
    imported = set()
    for file in Path(plain_scorer.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    assert imported and imported <= sys.stdlib_module_names


@needs_shared
@pytest.mark.parametrize(("delays", "freight", "level"), KINDS)
def test_it_and_check_equal_the_referee_on_random_plans(tmp_path, delays, freight, level):
    referee, rules_seen = runpy.run_path(str(SHARED / "referee.py")), set()
    for seed in range(36):
        folder, plan = (
            write_random_network(tmp_path / str(seed), seed, 3, delays, freight),
            tmp_path / "plan.csv",
        )
        weights, max_waves = [[1, 1, 1, 1], [0.5, 2, 1, 0.25], [0, 1, 0, 0]][seed // 12], 1 + seed // 3 % 4
        ours, theirs = read_network(folder), referee["read_network"](folder, max_waves)
        plan.write_text(plan_csv(ours, random_plan(ours, seed)))
        trucks = referee["read_plan"](plan, theirs)
        expected = referee["judge"](theirs, trucks, weights, level) | referee["fleet"](theirs, trucks)
        assert_agrees(plain_scorer.score(folder, plan, weights, max_waves, level=level), expected)
        assert_agrees(check(ours, plan, weights, max_waves, service_level=level).as_json(), expected)
        rules_seen |= expected["violations"].keys()
    assert len(rules_seen) == 6


@needs_shared
def test_it_equals_the_referee_on_real_lanes():
    files = SHARED / "networks/india", SHARED / "networks/india/current_plan.csv"
    printed = subprocess.run(
        [sys.executable, "-B", SHARED / "referee.py", *files], capture_output=True
    ).stdout
    assert_agrees(plain_scorer.score(*files), json.loads(printed))
