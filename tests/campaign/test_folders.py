"""A run folder remembers its run, also after a kill or the loss of a file."""

import json
import math
import shutil

import numpy as np
import pytest

from rkodist import Choice, Genetic, InputError, Integer, Migration, Real, Search, Space, load, minimize
from rkodist.middlemile import resume, solve
from rkodist.search import checkpoint
from rkodist.storage.files import read_arrays
from support import ROOT, run_command

RELEASED = ROOT / "tests" / "released_runs"
BOWL = Space(x=Real(-1, 1, length=3), mode=Choice(["a", "b"]))


def bowl(values):
    return (values["x"] ** 2).sum() + (values["mode"] == "a")


def snapshot(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture
def run(tmp_path):
    minimize(bowl, BOWL, max_evaluations=200, run_dir=tmp_path / "run")
    return tmp_path / "run"


def test_load_gives_the_result_without_writing_also_while_the_run_goes_on(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "pause_after", lambda _: 0)
    during = []
    result = minimize(bowl, BOWL, constraints=lambda v: {"low": 0.1 - v["x"][0]}, max_evaluations=100, run_dir=tmp_path,
                      callback=lambda so_far: so_far.evaluations > 50 and during.append(load(tmp_path)))  # fmt: skip
    before, loaded = snapshot(tmp_path), load(tmp_path)
    assert snapshot(tmp_path) == before
    assert loaded.trials.equals(result.trials) and loaded.elites.equals(result.elites)
    for name in "cost", "evaluations", "stop_reason", "constraints", "history", "engines":
        assert getattr(loaded, name) == getattr(result, name), name
    assert during[0].stop_reason is None and 0 < len(during[0].trials) == during[0].evaluations < 100


@pytest.mark.parametrize(
    "stored", sorted(set(RELEASED.iterdir()) - set(RELEASED.glob("solve-*"))), ids=lambda path: path.name
)
@pytest.mark.filterwarnings("error")
def test_load_opens_what_a_release_stored(stored, tmp_path):
    summary, result = (
        json.loads((stored / "summary.json").read_text()),
        load(shutil.copytree(stored, tmp_path / "run")),
    )
    assert (result.cost, result.keys.tolist(), result.evaluations) == (
        summary["cost"],
        summary["keys"],
        summary["evaluations"],
    )
    assert result.elites["cost"][0].as_py() == summary["cost"]
    assert result.elites["solution"][0].as_py() == summary.get("solution", summary["keys"])
    assert result.standard_error == pytest.approx(summary.get("standard_error", 0), rel=0.1)


@pytest.mark.parametrize("stored", sorted(RELEASED.glob("finite-*")), ids=lambda path: path.name)
@pytest.mark.filterwarnings("error")
def test_the_solutions_that_a_release_has_seen_are_not_paid_for_again(stored, tmp_path):
    space, run = (
        Space(a=Integer(1, 10), b=Integer(1, 10), c=Choice(["x", "y"])),
        shutil.copytree(stored, tmp_path / "run"),
    )
    for budget in 30, 1000:
        result = minimize(
            lambda v: abs(v["a"] - 7) + abs(v["b"] - 3) + (v["c"] == "x"),
            space,
            max_evaluations=budget,
            run_dir=run,
        )
    assert (result.stop_reason, result.evaluations) == (
        "exhausted",
        200 + 2,
    )  # each call checks the best once


def test_a_later_call_keeps_the_settings_unless_it_gives_others(tmp_path):
    def engines_after(**options):
        minimize(np.sum, 3, max_evaluations=400, run_dir=tmp_path, **options)
        facts, arrays = read_arrays(max((tmp_path / "checkpoints").iterdir()))
        return [island["engine"] for island in facts["islands"]], len(arrays["islands/0/state/costs"])

    first = {"engines": [Genetic(size=11)], "islands": 3, "migration": Migration(interval=2)}
    assert engines_after(**first) == engines_after() == (["brkga"] * 3, 11)
    assert engines_after(engines="sa") == engines_after() == (["sa"] * 3, 1)
    assert json.loads((tmp_path / "run.json").read_text())["settings"]["migration"]["interval"] == 2


def test_an_engine_that_cannot_be_stored_is_named_when_it_is_left_out(tmp_path):
    class Own(Genetic):
        name = "own"

    minimize(np.sum, 3, max_evaluations=50, engines=["sa", Own()], run_dir=tmp_path)
    with pytest.warns(UserWarning, match="'own' was a Python object"):
        minimize(np.sum, 3, max_evaluations=50, run_dir=tmp_path)


def test_resume_takes_other_engines_and_islands_and_keeps_them(small_folder, tmp_path):
    solve(small_folder, method="rko", epochs=3, workers=1, out=(run := tmp_path / "run"))
    printed = run_command(
        "resume", run, "--epochs", 1, "--workers", 1, "--engines", "sa,ils", "--islands", 5, "--json"
    )
    for summary in json.loads(printed.stdout), resume(run, epochs=1, workers=1).summary:
        assert sorted(island["engine"] for island in summary["islands"]) == ["ils", *["sa"] * 4]


@pytest.mark.parametrize(
    ("space", "difference"),
    [
        (
            Space(x=Real(-1, 2, length=3), mode=Choice(["a", "b"])),
            r"x was Real\(.*high=1.0.* and is now Real\(.*high=2.0",
        ),
        (Space(x=Real(-1, 1, length=3), n=Integer(1, 2)), "the variable n is new; the variable mode is gone"),
        (Space(mode=Choice(["a", "b"]), x=Real(-1, 1, length=3)), "in the order x, mode"),
    ],
)
def test_a_changed_space_is_named_by_its_difference(run, space, difference):
    with pytest.raises(InputError, match=difference + ".*known="):
        minimize(bowl, space, run_dir=run)


def test_status_shows_several_runs_and_resume_says_how_to_go_on(run, tmp_path):
    def stop(so_far):
        if so_far.evaluations > 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        minimize(bowl, BOWL, max_evaluations=1000, run_dir=tmp_path / "cut", callback=stop)
    Search(2, run_dir=tmp_path / "lab").add([0.1, 0.2], 3.0)
    folders = [run, tmp_path / "cut", tmp_path / "lab"]
    ended, cut, lab = json.loads(run_command("status", *folders, "--json").stdout).values()
    assert [each["interrupted"] for each in (ended, cut, lab)] == [False, True, False]
    assert cut["budget_left"] == {"evaluations": 1000 - cut["evaluations"]}
    assert 0 <= ended["seconds_since_gain"] <= ended["total_seconds"] and lab["seconds_since_gain"] > 0
    shown = run_command("status", *folders, tmp_path, code=2)
    assert "interrupted" in shown.stdout and "holds no run" in " ".join(shown.stderr.split())
    assert "call minimize" in " ".join(run_command("resume", run, code=2).stderr.split())


def test_a_save_in_the_middle_of_an_epoch_holds_the_engines_state(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "pause_after", lambda _: 0)
    monkeypatch.setattr("rkodist.search.loop.CHECK_SECONDS", 0)
    costs = []

    def cost(values):
        if len(costs) == 150:
            shutil.copytree(tmp_path / "run", tmp_path / "killed")  # as a kill would leave it
            monkeypatch.undo()  # saving after every evaluation is slow
        costs.append(bowl(values) + values["x"] @ [1e-3, 2e-3, 3e-3])  # no two solutions cost the same
        return costs[-1]

    minimize(
        cost,
        BOWL,
        max_evaluations=10**6,
        engines="ils",
        run_dir=tmp_path / "run",
        callback=lambda _: len(costs) > 150,
    )
    facts, arrays = read_arrays(max((tmp_path / "killed/checkpoints").iterdir()))
    assert (facts["totals"]["epochs"], facts["totals"]["evaluations"]) == (0, 150)
    assert arrays["islands/0/state/costs"].min() <= min(costs[:140])
    paid, costs = set(costs[:150]), [0.0] * 151
    minimize(cost, BOWL, max_evaluations=200, run_dir=tmp_path / "killed")
    assert paid & set(costs[151:]) == {min(paid)}


def test_a_point_that_failed_is_tried_again_by_a_later_call(tmp_path):
    space = Space(n=Integer(0, 5))
    with pytest.warns(UserWarning, match="KeyError"):
        minimize(lambda v: {1: 1, 2: 2}[v["n"]], space, on_error="infeasible", run_dir=tmp_path)
    assert minimize(lambda v: v["n"], space, run_dir=tmp_path).solution == {"n": 0}


@pytest.mark.parametrize(
    ("lost", "message", "rows"),
    [
        (["checkpoints"], "lost its checkpoints", 201),
        (["evaluations.log"], "lost some or all", 2),
        (["checkpoints", "evaluations.log"], "lost its checkpoints", 2),
    ],
)
def test_a_folder_that_has_lost_files_says_so_and_keeps_its_best(run, lost, message, rows):
    best = load(run).cost
    for name in lost:
        shutil.rmtree(run / name) if name == "checkpoints" else (run / name).unlink()
    assert json.loads(run_command("status", run, "--json").stdout)["lost_files"] == lost
    with pytest.warns(UserWarning, match=message):
        result = minimize(bowl, BOWL, max_evaluations=1, run_dir=run)
    assert result.cost == json.loads((run / "summary.json").read_text())["cost"] == best
    assert len(result.trials) == rows


def test_a_lost_manifest_is_named(run):
    (run / "run.json").unlink()
    for opening in lambda: load(run), lambda: minimize(bowl, BOWL, run_dir=run):
        with pytest.raises(InputError, match=r"lost its run\.json"):
            opening()


@pytest.mark.filterwarnings("error")
def test_a_frame_that_a_kill_cut_short_is_skipped_and_other_damage_is_named(run):
    log = run / "evaluations.log"
    first = log.read_bytes()
    log.write_bytes(first + first[:100])
    minimize(bowl, BOWL, max_evaluations=50, run_dir=run)
    assert load(run).trials["number"].to_pylist() == list(range(250))
    log.write_bytes(b"xx" + log.read_bytes()[2:])
    with pytest.warns(UserWarning, match="damaged at byte 0"):
        assert load(run).trials["number"].to_pylist()[-50:] == list(range(200, 250))


def test_a_solve_that_stored_only_its_manifest_is_begun_again(small_folder, tmp_path):
    solve(small_folder, method="rko", epochs=1, workers=1, out=tmp_path / "whole")
    (run := tmp_path / "run").mkdir()
    shutil.copy(tmp_path / "whole/run.json", run)
    with pytest.raises(InputError, match="Give the same solve command again"):
        resume(run)
    assert solve(small_folder, method="rko", epochs=1, workers=1, out=run).feasible


@pytest.mark.parametrize("noisy", [False, True])
def test_a_kill_during_a_call_loses_no_evaluation_since_the_checkpoint(tmp_path, monkeypatch, noisy):
    monkeypatch.setattr(checkpoint, "pause_after", lambda _: 3600)
    monkeypatch.setattr(checkpoint, "LOG_PAUSE", 0)
    monkeypatch.setattr("rkodist.search.loop.CHECK_SECONDS", 0)
    costs = []

    def cost(values):
        if len(costs) == 29:
            shutil.copytree(tmp_path / "run", tmp_path / "killed")  # as a kill would leave it
        costs.append(bowl(values))
        return costs[-1]

    minimize(cost, BOWL, max_evaluations=60, noisy=noisy, run_dir=tmp_path / "run")
    killed = load(tmp_path / "killed")
    assert killed.evaluations == 29 and killed.trials["cost"].to_pylist() == costs[:29]
    resumed = minimize(bowl, BOWL, max_evaluations=20, noisy=noisy, run_dir=tmp_path / "killed")
    assert resumed.trials["number"].to_pylist() == list(range(resumed.evaluations))


def test_load_gives_back_options_that_are_infinite(tmp_path):
    space = Space(
        cap=Choice([2.0, math.inf]), span=Choice([[-math.inf, 0]]), n=Integer(1, 2, when={"cap": math.inf})
    )
    minimize(lambda values: values.get("n", 3), space, run_dir=tmp_path)
    assert load(tmp_path).solution == {"cap": math.inf, "span": [-math.inf, 0], "n": 1}
