import json
import os

import numpy as np
import pytest

import plain_scorer
from rkodist import InputError
from rkodist.checks import parse_duration
from rkodist.middlemile import check, read_network, solve
from rkodist.middlemile.solve import _connection
from rkodist.middlemile.solver import methods
from rkodist.middlemile.solver.options import METHODS, options_from
from rkodist_cluster import resources
from support import run_command, write_network


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_a_plan_that_the_plain_scorer_accepts(small_folder, tmp_path, method):
    solution = solve(small_folder, method=method, epochs=2, workers=1, out=tmp_path / "run")
    verdict = plain_scorer.score(small_folder, tmp_path / "run" / "plan.csv")
    assert verdict["feasible"]
    assert 0.85 * solution.summary["bound"] < verdict["objective"] <= solution.summary["bound"]
    assert solution.objective == pytest.approx(verdict["objective"], abs=1e-9)
    assert not solution.summary["optimal"]


def test_optimal_is_said_once_cp_sat_has_proven_it(tmp_path):
    """Both trucks would like 20:00, so the simple bound is out of reach."""
    folder = write_network(
        tmp_path,
        nodes="node,kind,cutoff,outbound_per_hour\nW,warehouse,,1\nA,station,08:00,\nB,station,08:00,",
        legs="origin,destination,transit_minutes\nW,A,720\nW,B,720",
        paths="route,volume\nW>A,3\nW>B,1",
    )
    unproven, proven = (solve(folder, method=method, epochs=4, workers=1) for method in ("rko", "portfolio"))
    assert proven.plan == unproven.plan == [("W", "A", "20:00"), ("W", "B", "19:00")]
    assert (unproven.summary["optimal"], unproven.summary["bound"]) == (False, pytest.approx(2 + 80 / 96))
    assert (proven.stop_reason, proven.summary["bound"]) == ("optimal", pytest.approx(2 + 79 / 96))


@pytest.mark.parametrize("workers", [1, 2])
def test_the_adviser_prunes_and_seeds_the_islands(small_folder, workers):
    summary = solve(small_folder, epochs=2, workers=workers).summary
    assert summary["pruned"]["share"] > 0
    assert summary["engines"]["cp"]["evaluations"] > 0
    assert "adviser_failures" not in summary


@pytest.mark.parametrize(("deaths", "is_given_up"), [(1, False), (3, True)])
def test_the_search_does_not_die_with_the_adviser(small_folder, tmp_path, monkeypatch, deaths, is_given_up):
    lives = tmp_path / "deaths"
    lives.write_text("x" * deaths)

    class Doomed(methods.CpAdviser):
        def advise(self, best_keys, seconds, context):
            if left := lives.read_text():
                lives.write_text(left[1:])
                os._exit(1)
            return super().advise(best_keys, seconds, context)

    monkeypatch.setattr(methods, "CpAdviser", Doomed)
    solution = solve(small_folder, epochs=2, workers=1)
    assert (solution.stop_reason, solution.summary["adviser_failures"]) == ("epochs", deaths)
    assert any("without it" in note for note in solution.summary["notes"]) == is_given_up


@pytest.mark.parametrize(
    "settings, starts_ray",
    [
        ({"time_limit": 5}, False),
        ({"time_limit": 10}, True),
        ({"time_limit": 5, "workers": 2}, True),
        ({"time_limit": 5, "epochs": 2}, True),
    ],
)
def test_a_run_too_short_to_repay_ray_stays_in_this_process(monkeypatch, settings, starts_ray):
    monkeypatch.setattr(resources, "usable_cores", lambda: 4)
    with _connection(options_from(settings), pytest.fail) as connection:
        assert (connection is not None) == starts_ray


def test_a_target_stops_the_run(small_folder):
    target = solve(small_folder, method="baseline", workers=1).objective - 0.05
    solution = solve(small_folder, "5m", method="rko", workers=1, target=target)
    assert solution.stop_reason == "target" and solution.objective >= target


def test_a_solution_writes_the_plan_that_it_scored(small_folder, tmp_path):
    network = read_network(small_folder)
    solution = solve(network, method="baseline", workers=1, max_waves=1)
    solution.write_plan(tmp_path / "plan.csv")
    assert check(network, tmp_path / "plan.csv", max_waves=1).as_json() == solution.as_json()


def test_a_network_in_which_nothing_can_move(tmp_path):
    folder = write_network(
        tmp_path,
        nodes="node,kind,cutoff,outbound_hours,inbound_hours\nW,warehouse,,01:00-02:00,\nS,station,08:00,,09:00-10:00",
        legs="origin,destination,transit_minutes\nW,S,60",
        paths="route,volume\nW>S,5",
    )
    solution = solve(folder, epochs=1, workers=1)
    assert (solution.trucks, solution.unserved_volume, solution.stop_reason) == (0, 5, "optimal")


def test_compare_prints_the_papers_table(small_folder):
    options = ("--time", 2, "--workers", 1, "--methods", "rko")
    rows = json.loads(run_command("compare", small_folder, *options, "--json").stdout)
    assert list(rows) == ["baseline", "rko"]
    assert rows["rko"]["bps"] == pytest.approx(
        1e4 * (rows["rko"]["coverage"][1] - rows["baseline"]["coverage"][1])
    )
    header = run_command(
        "compare", small_folder, "--workers", 1, "--methods", "baseline"
    ).stdout.splitlines()[0]
    assert " ".join(header.split()) == "Method Trucks 0D 1D 2D 3D 1D bps Objective Seconds 1D if 15 min late"


@pytest.mark.parametrize(
    ("text", "seconds"), [("60s", 60), ("1.5", 1.5), ("10m", 600), ("1h 30min", 5400), ("2D", 172800)]
)
def test_durations(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_wave": 1}, "Did you mean 'max_waves'"),
        ({"migration": {"topology": "star"}}, "ring"),
        ({"migration": 3}, "table"),
        ({"pool": {"wait": "long"}}, "wait"),
        ({"sa": {"first_acceptance": "high"}}, "first_acceptance is 'high'"),
        ({"time_limit": np.inf}, "above 0"),
        ({"weights": [0, 0]}, "not all 0"),
        ({"max_queries": 5}, "--evaluator"),
    ],
)
def test_a_wrong_setting_names_its_remedy(settings, message):
    with pytest.raises(InputError, match=message):
        options_from(settings)
