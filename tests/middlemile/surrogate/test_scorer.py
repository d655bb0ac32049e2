import json
import subprocess
import sys

import numpy as np
import pytest

from random_networks import write_random_network
from rkodist import InputError, RunError
from rkodist.middlemile import check, read_network, resume, solve
from rkodist.middlemile.solver.options import METHODS
from rkodist.middlemile.surrogate.fitting import fit_station
from rkodist.middlemile.surrogate.scorer import BlackBoxScorer
from support import ROOT, run_command

MODEL = f"{ROOT / 'examples' / 'demand_model.py'}:DemandModel"
QUICK = {"method": "rko", "epochs": 4, "workers": 1}


@pytest.fixture
def known(tmp_path, monkeypatch):
    """A network with even orders, as the example model has them. Any seed of the search finds its optimum."""
    folder = write_random_network(tmp_path / "known", seed=10, size=6)
    monkeypatch.setenv("DEMAND_TABLES", str(folder))
    return read_network(folder)


@pytest.fixture
def blind(tmp_path, known):
    folder = write_random_network(tmp_path / "blind", seed=10, size=6)
    (folder / "demand.csv").unlink()
    (folder / "inventory.csv").unlink()
    return folder


@pytest.fixture
def variant(tmp_path):
    """The example model with a further step, which sees `queries`, `shares` and `calls`."""

    def write(step):
        (tmp_path / "variant.py").write_text(
            f"import os, sys, time\nimport numpy as np\nsys.path.insert(0, {str(ROOT / 'examples')!r})\n"
            "from demand_model import DemandModel\n"
            "class Variant(DemandModel):\n"
            "    def __call__(self, queries):\n"
            "        shares = super().__call__(queries)\n"
            f"        with open({str(tmp_path / 'log')!r}, 'a+') as log:\n"
            "            print(len(shares), file=log)\n"
            "            log.seek(0)\n"
            "            calls = len(log.readlines())\n"
            f"        {step}\n"
            "        return shares\n"
        )
        return f"{tmp_path / 'variant.py'}:Variant"

    return write


def true_objective(known, solution, tmp_path):
    solution.write_plan(tmp_path / "found.csv")
    return check(known, tmp_path / "found.csv").objective


def logged(tmp_path):
    return [int(line) for line in (tmp_path / "log").read_text().split()]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_reports_the_black_boxs_own_figures(known, blind, tmp_path, method):
    solution = solve(blind, evaluator=MODEL, **QUICK | {"method": method, "epochs": 2})
    assert solution.objective == pytest.approx(true_objective(known, solution, tmp_path), abs=1e-9)
    assert solution.objective > 0.85 * solve(known, **QUICK).objective


@pytest.mark.parametrize("budget", [{"epochs": 4}, {"epochs": None, "time_limit": 4}], ids=str)
def test_a_target_is_judged_by_the_black_box_and_not_by_the_surrogate(blind, variant, budget):
    solution = solve(blind, evaluator=variant("shares = shares / 100"), target=0.5, **QUICK | budget)
    assert solution.objective < 0.04 and solution.stop_reason in ("epochs", "time_limit")
    assert solution.summary["evaluations"] > 50_000
    reached = solve(
        blind, evaluator=variant("shares = shares / 100"), target=0.9 * solution.objective, **QUICK
    )
    assert reached.stop_reason == "target"


def test_under_a_time_limit_the_surrogate_is_learned_beside_the_search(known, blind, tmp_path):
    solution = solve(blind, 8, evaluator=MODEL, method="rko", workers=1)
    assert solution.summary["evaluator"]["surrogate_share"] > 0
    assert solution.objective == pytest.approx(true_objective(known, solution, tmp_path), abs=1e-9)


def test_a_run_that_stopped_before_it_had_learned_learns_when_it_is_resumed(blind, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(BlackBoxScorer, "learn", lambda self, plan: None)
        # It stops in the middle of a cooling, which the next call stretches over its whole budget.
        solve(blind, evaluator=MODEL, out=tmp_path / "run", **QUICK | {"epochs": 5})
    assert resume(tmp_path / "run", 8, workers=1).summary["evaluator"]["surrogate_share"] > 0


def test_learning_comes_nearer_to_full_knowledge_than_volumes_do(known, blind, tmp_path):
    options = QUICK | {"epochs": 16}
    by_volume = true_objective(known, solve(blind, **options), tmp_path)
    learned, full = solve(blind, evaluator=MODEL, **options), solve(known, **options)
    assert full.objective - learned.objective < (full.objective - by_volume) / 3
    assert learned.summary["evaluator"]["surrogate_share"] > 0.8


@pytest.mark.parametrize("cap", [7, 40, 300])
def test_the_cap_holds_over_a_resume_and_the_summary_counts_truly(blind, variant, tmp_path, cap):
    solve(blind, evaluator=variant("pass"), max_queries=cap, out=tmp_path / "run", **QUICK)
    usage = resume(tmp_path / "run", epochs=4, workers=1).summary["evaluator"]
    assert (usage["queries"], usage["calls"]) == (sum(logged(tmp_path)), len(logged(tmp_path)))
    assert 0 < usage["queries"] <= cap


def test_a_cap_that_is_raised_on_resuming_stays_raised(blind, variant, tmp_path):
    solve(blind, evaluator=variant("pass"), max_queries=7, out=tmp_path / "run", **QUICK)
    resume(tmp_path / "run", epochs=1, workers=1, max_queries=100_000)
    assert resume(tmp_path / "run", epochs=1, workers=1).stop_reason == "epochs"


def test_on_ray_raising_and_dying_calls_change_nothing(blind, variant, tmp_path):
    troubled = variant("os._exit(1) if calls == 2 else 1 / (calls % 4)")
    solution = solve(blind, evaluator=troubled, **QUICK | {"workers": 2})
    assert solution.summary["evaluator"]["failed_calls"] >= 2
    assert solution.plan == solve(blind, evaluator=MODEL, **QUICK).plan


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (
            "shares[np.array(queries['query'])[np.array(queries['station']) == 'S2']] = np.nan",
            "station S2.*nan",
        ),
        ("shares[:] = -0.5", "station S.*from 0 to 1"),
        ("shares = shares[:, :3]", r"station S.*shape \(1, 3\)"),
        ("shares = 'none'", "array of numbers"),
        ("shares[:] = 0.9", "not of its own"),
    ],
)
def test_an_impossible_answer_names_the_evaluator_and_the_station(blind, variant, step, message):
    with pytest.raises(RunError, match=f"(?s)variant.py:Variant.*{message}"):
        solve(blind, evaluator=variant(step), pool={"retries": 0}, **QUICK)


@pytest.mark.parametrize("good_calls", [0, 2])
def test_a_lasting_failure_exits_with_3_the_traceback_and_a_plan(known, blind, variant, tmp_path, good_calls):
    evaluator, run = variant(f"assert calls <= {good_calls}, 'my own words'"), tmp_path / "run"
    done = run_command(
        "solve", blind, "--out", run, "--evaluator", evaluator, "--method", "rko", "--workers", 1, code=3
    )
    assert "variant.py" in done.stderr and "AssertionError: my own words" in done.stderr
    summary, verdict = json.loads((run / "summary.json").read_text()), check(known, run / "plan.csv")
    assert verdict.feasible and verdict.trucks and summary["stop_reason"] == "failed"
    assert summary.get("objective") == (pytest.approx(verdict.objective) if good_calls else None)


@pytest.mark.parametrize(
    ("evaluator", "message"),
    [
        ("nowhere.py:Model", "does not exist"),
        ("no_such_module:Model", "No module named"),
        ("json", "FILE.py:NAME"),
        ("json:missing", "no attribute"),
        ("math:pi", "Give a function"),
        ("pathlib:PurePath.name", "Give a function"),
    ],
)
def test_an_evaluator_that_cannot_be_loaded_fails_before_the_search(blind, tmp_path, evaluator, message):
    with pytest.raises(InputError, match=message):
        solve(blind, evaluator=evaluator, out=tmp_path / "run", **QUICK)
    assert not (tmp_path / "run").exists()


def test_a_model_behind_http(known, blind, tmp_path, monkeypatch):
    service = ROOT / "examples" / "demand_service.py"
    with subprocess.Popen(
        [sys.executable, service, "0"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as server:
        try:
            monkeypatch.setenv("DEMAND_PORT", server.stdout.readline().decode().strip())
            solution = solve(blind, evaluator=f"{service}:ask", **QUICK)
        finally:
            server.kill()
    assert solution.objective == pytest.approx(true_objective(known, solution, tmp_path), abs=1e-9)


def test_a_fit_finds_overlaps_and_is_not_trusted_on_noise():
    rng = np.random.default_rng(0)
    reach, volumes = rng.random((5, 1, 2000)).astype(np.float32), np.full(5, 0.2)
    overlapping = 0.3 * reach[0] + 0.7 * reach[1:4].max(axis=0)
    fit = fit_station(reach, overlapping, volumes)
    heavy = {group: weight for group, weight in zip(fit.groups, fit.weights, strict=True) if weight > 0.01}
    assert heavy == {
        frozenset({0}): pytest.approx(0.3, abs=0.01),
        frozenset({1, 2, 3}): pytest.approx(0.7, abs=0.01),
    }
    assert fit.trust > 0.95
    noisy = [
        fit_station(reach[..., :60], 0.2 * reach[..., :60].sum(axis=0) + rng.normal(0, 1, 60), volumes)
        for _ in range(30)
    ]
    assert np.median([fit.trust for fit in noisy]) < 0.2
