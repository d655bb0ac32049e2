import json
import shutil
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq
import pytest

import rkodist
from rkodist import InputError, RunError
from rkodist.middlemile import resume, solve
from rkodist.middlemile.generate import generate
from rkodist.search import checkpoint
from rkodist.storage import folder as store
from rkodist.storage.files import read_arrays, write_arrays
from support import ROOT, SHARED, needs_shared, require

RELEASED = ROOT / "tests" / "released_runs"


@pytest.fixture
def run(small_folder, tmp_path):
    solve(small_folder, method="rko", epochs=2, workers=1, out=tmp_path / "run")
    return tmp_path / "run"


def checkpoints(run):
    return sorted((run / "checkpoints").glob("*.parquet"))


def objective_in(run):
    return json.loads((run / "summary.json").read_text())["objective"]


@pytest.mark.parametrize(
    ("method", "workers"), [("portfolio", (1, 1, 1)), ("portfolio", (1, 1, 2)), ("cp-hybrid", (1, 1, 1))]
)
def test_a_stop_and_a_resume_change_nothing_in_epochs(small_folder, tmp_path, method, workers):
    half = 4 if method == "portfolio" else 1
    whole = solve(small_folder, method=method, epochs=2 * half, workers=workers[0], out=tmp_path / "whole")
    solve(small_folder, method=method, epochs=half, workers=workers[1], out=tmp_path / "parts")
    parts = resume(tmp_path / "parts", epochs=half, workers=workers[2])
    assert (tmp_path / "parts/plan.csv").read_bytes() == (tmp_path / "whole/plan.csv").read_bytes()
    assert [step[1:] for step in parts.history] == [step[1:] for step in whole.history]


def test_islands_that_share_one_plan_by_region_repeat_too(tmp_path):
    options = {"method": "rko", "engines": "sa", "islands": 2, "workers": 1}
    generate(network := tmp_path / "network", 250, seed=1)
    whole = solve(network, epochs=4, **options)
    solve(network, epochs=3, out=tmp_path / "run", **options)
    assert resume(tmp_path / "run", epochs=1, workers=1).plan == whole.plan
    # Each island moves only half of the trucks, so the merged plan is better than either.
    assert whole.objective > max(-step.island_cost for step in whole.history)


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-9], lambda data: b"", lambda data: data[:99] + b"xx" + data[101:]]
)
def test_a_damaged_checkpoint_falls_back_with_a_warning_and_loses_no_plan(run, damage):
    newest, before = checkpoints(run)[-1], objective_in(run)
    newest.write_bytes(damage(newest.read_bytes()))
    solution = resume(run, epochs=1, workers=1)
    assert newest.name in solution.summary["notes"][0]
    assert solution.objective >= before


def test_a_changed_network_is_refused_but_one_saved_anew_or_moved_away_is_not(run, small_folder):
    legs = (small_folder / "legs.csv").read_text()
    (small_folder / "legs.csv").write_text(legs.replace(",700,", ",800,"))
    with pytest.raises(InputError, match="has changed"):
        resume(run, epochs=1, workers=1)
    (small_folder / "legs.csv").write_text(legs.replace(",", ";"), encoding="utf-16")
    assert resume(run, epochs=1, workers=1).summary["epochs"] == 3
    shutil.rmtree(small_folder)
    assert resume(run, epochs=1, workers=1).summary["epochs"] == 4


def test_a_newer_format_and_a_folder_that_is_no_run_are_refused(run, small_folder):
    manifest = json.loads((run / "run.json").read_text())
    (run / "run.json").write_text(json.dumps(manifest | {"format": store.FORMAT + 1}))
    with pytest.raises(InputError, match="Upgrade rkodist"):
        resume(run)
    with pytest.raises(InputError, match="Upgrade rkodist"):
        solve(small_folder, out=run, force=True)
    with pytest.raises(InputError, match="holds no run"):
        resume(small_folder)


def test_a_full_disk_ends_the_run_with_the_last_good_state(run):
    require(Path("/dev/full").exists(), "/dev/full")
    plan = (run / "plan.csv").read_bytes()
    (run / ".plan.csv.part").symlink_to("/dev/full")
    with pytest.raises(RunError, match="No space left"):
        resume(run, epochs=1, workers=1)
    assert (run / "plan.csv").read_bytes() == plan
    assert resume(run, epochs=1, workers=1).summary["epochs"] == 3


def test_the_folder_stays_bounded_and_holds_only_open_formats(run, monkeypatch):
    monkeypatch.setattr(checkpoint, "pause_after", lambda _: 0)
    resume(run, epochs=12, workers=1)
    assert len(checkpoints(run)) == store.KEPT_CHECKPOINTS < int(checkpoints(run)[-1].stem)
    assert {file.suffix for file in run.rglob("*")} <= {"", ".parquet", ".json", ".csv", ".html", ".xlsx"}
    assert max(pq.read_table(run / "history.parquet")["epoch"].to_pylist()) == 13


@pytest.mark.parametrize("stored", sorted(RELEASED.glob("solve-*")), ids=lambda path: path.name)
def test_a_solve_stored_by_a_release_goes_on(stored, tmp_path):
    run = shutil.copytree(stored, tmp_path / "run")
    solution = resume(run, epochs=1, workers=1)
    assert solution.summary["notes"] == []
    assert solution.summary["epochs"] == json.loads((stored / "summary.json").read_text())["epochs"] + 1
    assert solution.objective >= objective_in(stored)


@pytest.mark.parametrize("stored", sorted(RELEASED.glob("minimize-*")), ids=lambda path: path.name)
@pytest.mark.filterwarnings("error")
def test_a_minimize_stored_by_a_release_goes_on(stored, tmp_path):
    before = json.loads((stored / "summary.json").read_text())
    result = rkodist.minimize(sum, 3, max_evaluations=500, run_dir=shutil.copytree(stored, tmp_path / "run"))
    assert result.evaluations == before["evaluations"] + 500
    assert result.cost <= before["cost"]


def noisy_space_run(run_dir):
    rng = np.random.default_rng(0)
    return rkodist.minimize(
        lambda values: values["order"][0] + values["trucks"] + values["rate"] + rng.normal(0, 0.1),
        rkodist.Space(order=rkodist.Permutation(4), trucks=rkodist.Integer(1, 9), rate=rkodist.Real(0, 1)),
        constraints=lambda values: 3 - values["trucks"],
        noisy=True,
        max_evaluations=300,
        run_dir=run_dir,
    )


@pytest.mark.parametrize("stored", sorted(RELEASED.glob("space-*")), ids=lambda path: path.name)
@pytest.mark.filterwarnings("error")
def test_a_run_with_a_space_constraints_and_noise_stored_by_a_release_goes_on(stored, tmp_path):
    before = json.loads((stored / "summary.json").read_text())
    result = noisy_space_run(shutil.copytree(stored, tmp_path / "run"))
    assert result.evaluations == before["evaluations"] + 300
    assert result.feasible and result.solution["trucks"] == 3
    assert result.cost < before["cost"] + 0.1


def test_a_proof_that_format_1_stored_is_not_believed(tmp_path):
    run = shutil.copytree(RELEASED / "solve-1", tmp_path / "run")
    facts, arrays = read_arrays(checkpoints(run)[-1])
    write_arrays(checkpoints(run)[-1], facts, arrays | {"extras/bound": np.array(objective_in(run))})
    solution = resume(run, epochs=1, workers=1)
    assert solution.stop_reason == "epochs" and solution.summary["bound"] > solution.objective
    assert solution.summary["pruned"] == json.loads((RELEASED / "solve-1/summary.json").read_text())["pruned"]
    assert json.loads((run / "run.json").read_text())["format"] == store.FORMAT


@needs_shared
def test_a_better_start_is_kept_where_cp_sat_once_proved_a_worse_plan(tmp_path):
    network = SHARED / "cases" / "false-optimal"
    solve(network, method="rko", epochs=8, workers=1).write_plan(tmp_path / "better.csv")
    for start in None, tmp_path / "better.csv":
        assert solve(network, method="cp", epochs=4, workers=1, start=start).objective >= 2.85088


def test_each_kind_of_run_has_a_stored_one_in_this_format():
    assert all(
        (RELEASED / f"{kind}-{store.FORMAT}" / "run.json").exists()
        for kind in ("solve", "minimize", "space", "search")
    )


def test_one_slow_save_does_not_leave_the_plan_on_disk_old():
    assert [checkpoint.pause_after(seconds) for seconds in (0.001, 0.05, 1, 4)] == [2, 5, 10, 40]
