import functools
import itertools
import re
import runpy

import numpy as np
import pytest

from support import ROOT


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
    colors = (run_example("grid_coloring")["result"].keys * 3).astype(int).reshape(12, 12)
    assert all((colors != np.roll(colors, 1, axis)).all() for axis in (0, 1))


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if "```python" in page.read_text()
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_python_in_the_docs_runs(page, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for block in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL):
        exec(block, names)
    assert len(names) > 2
