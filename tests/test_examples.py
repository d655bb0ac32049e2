import functools
import itertools
import re
import runpy

import numpy as np
import pytest

import rkodist
from rkodist.testing import check_walk
from support import ROOT, run_command


def run_example(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def test_the_tour_is_the_polygon():
    assert run_example("tour")["result"].cost == pytest.approx(80 * np.sin(np.pi / 40))


def test_the_job_shop_equals_exhaustive_search():
    example = run_example("job_shop")
    jobs = example["JOBS"]

    @functools.cache
    def shortest(progress, machines):
        ends = []
        for job, (done, free) in enumerate(progress):
            for machine, duration in jobs[job][done : done + 1]:
                end = max(free, machines[machine]) + duration
                later = (*progress[:job], (done + 1, end), *progress[job + 1 :])
                ends.append(shortest(later, (*machines[:machine], end, *machines[machine + 1 :])))
        return min(ends, default=max(machines))

    assert example["result"].cost == shortest(((0, 0),) * len(jobs), (0, 0, 0))


def test_the_knapsack_equals_exhaustive_search():
    example = run_example("knapsack")
    masks = np.array(list(itertools.product([0, 1], repeat=16)))
    fits = (masks @ example["SIZES"] <= example["LIMITS"]).all(axis=1)
    for one, other in example["CLASHES"].items():
        fits &= masks[:, one] + masks[:, other] < 2
    assert -example["result"].cost == (masks[fits] @ example["VALUES"]).max()


def test_the_grid_is_colored_without_a_clash():
    example = run_example("grid_coloring")
    check_walk(example["GridColoring"]())
    colors = (example["result"].keys * 3).astype(int).reshape(12, 12)
    assert all((colors != np.roll(colors, 1, axis)).all() for axis in (0, 1))


def test_the_depots_equal_exhaustive_search():
    example = run_example("depots")
    plans = itertools.product(itertools.combinations(range(12), 3), ["van", "truck"], range(1, 9))
    best = min(example["cost"]({"sites": list(s), "vehicle": v, "fleet": f}) for s, v, f in plans)
    assert example["result"].cost == pytest.approx(best)


def test_the_can_is_as_wide_as_it_may_be():
    result = run_example("can")["result"]
    assert result.feasible and result.cost == pytest.approx(2 * np.pi * 3.5**2 + 2 * 500 / 3.5, rel=0.005)


def test_the_stock_level_is_near_the_newsvendors_and_its_cost_is_honest():
    result = run_example("stock_level")["result"]
    stock = result.solution["stock"]
    mean = 3 * (100 - stock) ** 2 / 200 + stock**2 / 200
    assert abs(stock - 75) < 8 and abs(result.cost - mean) < 4 * result.standard_error < 3


def test_the_job_queue_finds_the_recipe():
    result = run_example("job_queue")["search"].result
    assert result.evaluations == 600 and result.solution["catalyst"] == "nickel" and result.cost < 1


def test_the_adviser_reaches_the_bottom_of_the_valley():
    assert run_example("adviser")["result"].cost < 1e-6


def test_the_walk_finds_a_near_shortest_tour_of_a_tsplib_file(tmp_path):
    example, file = run_example("tsplib"), tmp_path / "grid.tsp"
    cities = "".join(f"{city + 1} {city // 12 * 100} {city % 12 * 100}\n" for city in range(144))
    file.write_text(f"NAME: grid\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n{cities}EOF\n")
    problem = example["Tour"](example["read_cities"](file))
    check_walk(problem)
    assert 14_400 <= rkodist.minimize(problem, max_evaluations=2_000_000).cost < 1.02 * 14_400
    file.write_text(file.read_text().replace("EUC_2D", "GEO"))
    with pytest.raises(SystemExit, match="EUC_2D"):
        example["read_cities"](file)


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if "```python" in page.read_text() and page.name != "simulation.md"  # which has a test of its own
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_python_in_the_docs_runs(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for block in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(block, names)
    assert len(names) > 2


def test_the_engineers_walk_through_finds_cheaper_designs_in_its_second_week(
    tmp_path, monkeypatch, open_report
):
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / "docs" / "simulation.md").read_text("utf-8"), {}
    exec("".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names)
    assert names["second"].front["cost"][0].as_py()[0] < names["first"].front["cost"][0].as_py()[0]
    for runs in re.findall(r"`rkodist report (.*?)`", text):
        run_command("report", *runs.split())
    assert "Variable forklifts" in open_report(tmp_path / "runs" / "week-2").inner_text("#settings")
