import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from rkodist.middlemile import read_network, solve
from rkodist.middlemile.comparison import compare_plans
from rkodist.middlemile.generate import generate
from rkodist.middlemile.io import read_plan
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS
from rkodist.middlemile.model.verdict import judge_on_own_demand
from rkodist.middlemile.report.files import read_run, write_report
from rkodist.storage.history import Step

ODD_NAMES = (
    "<img src=x onerror=alert(1) x=",
    "</script",
    "=1+1",
    "[bold]",
    "<!--",
    "007",
    "Köln & $data",
    "_x0041_",
)
HISTORY = (
    Step(0.0, 0, 0, math.inf, 0, "sa", math.inf),
    Step(1.0, 1, 9, -2.0, 0, "sa", -2.0),
    Step(1.5, 1, 9, -2.0, 1, "pso", -1.5),
    Step(2.0, 2, 19, -2.2, 0, "brkga", -2.2),
    Step(3.0, 2, 19, -2.3, -1, "cp", -2.3),
)


@pytest.fixture
def reported(tmp_path):
    """Reports on a network whose last stations have odd names."""

    def write(with_start=True, coordinates=True, history=HISTORY, trucks=True, delays=False, **facts):
        generate(tmp_path / "network", 40, 1, time_zones=3 if delays else 1, delays=delays)
        network = read_network(tmp_path / "network")
        start = read_plan(tmp_path / "network" / "current_plan.csv", network)
        nodes = replace(network.nodes, names=network.nodes.names[: -len(ODD_NAMES)] + ODD_NAMES)
        if not coordinates:
            nodes = replace(nodes, latitude=np.full(40, np.nan))
        network, plan, pinned = replace(network, nodes=nodes), start & trucks, np.zeros_like(start)
        plan[:2] = False
        plan[1, [0, 95]] = pinned[1, 0] = trucks

        def scored(each):
            return judge_on_own_demand(network, each, DEFAULT_WEIGHTS).as_json()

        summary = scored(plan) | ({"start": scored(start)} if with_start else {}) | facts
        write_report(tmp_path, network, plan, start if with_start else None, summary, history, pinned)
        return SimpleNamespace(
            folder=tmp_path, network=network, plan=plan, pinned=pinned, summary=summary, odd_names=ODD_NAMES
        )

    return write


@pytest.fixture(scope="session")
def solved(tmp_path_factory):
    """A real run that improves a starting plan with half its trucks, so that some stations lose."""
    folder = tmp_path_factory.mktemp("solved")
    generate(folder / "network", 40, 1, tight_docks=True)
    start = folder / "network" / "current_plan.csv"
    headings, *rows = start.read_text().splitlines()
    start.write_text("\n".join([f"{headings},carrier,weekdays", *(f"{row},=Acme,Mon-Fri" for row in rows)]))
    trucks = read_network(folder / "network").n_legs // 2
    options = {"method": "rko", "epochs": 1, "workers": 1, "seed": 1}
    solve(folder / "network", out=folder / "run", start=start, max_trucks=trucks, **options)
    run = read_run(folder / "run")
    comparison = compare_plans(run.network, run.start, run.plan)
    return SimpleNamespace(folder=folder / "run", comparison=comparison, **run._asdict())
