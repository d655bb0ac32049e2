import runpy

import pytest

from support import ROOT

PROBLEMS = runpy.run_path(str(ROOT / "benchmarks" / "mixed_problems.py"))


@pytest.mark.parametrize(
    ("name", "optimum", "cost"),
    [
        ("pressure_vessel", (13, 7, 42.098446, 176.636596), 6059.714),
        ("speed_reducer", (3.5, 0.7, 17, 7.3, 7.71532, 3.350215, 5.286654), 2994.471),
        ("welded_beam", (0.20573, 3.470489, 16 * 9.036624, 16 * 0.20573), 1.724852),
        ("redundancy", ([3, 2, 2, 3, 3], [0.779399, 0.871837, 0.902885, 0.711403, 0.7878]), 1 - 0.931682),
    ],
)
def test_a_standard_problem_has_its_best_known_cost_on_the_boundary(name, optimum, cost):
    found, constraints = PROBLEMS[name](*optimum)
    assert found == pytest.approx(cost, rel=1e-4)
    assert max(constraints) == pytest.approx(0, abs=1e-4)
