"""A plan on a changed network, the difference between two runs, and a least gain for each change."""

import json

import pytest

from rkodist import InputError
from rkodist.middlemile import check, diff, resume, solve
from rkodist.middlemile.explain.wording import unserved_under_cap
from rkodist.middlemile.generate import generate
from rkodist.middlemile.report.files import read_run
from support import run_command, write_network

QUICK = {"method": "rko", "epochs": 2, "workers": 1}
LEGS = "origin,destination,transit_minutes\nW,C,300\nC,S,300\nC,T,300\nW,U,600"


def network(folder, legs=LEGS):
    return write_network(
        folder,
        nodes="node,kind,cutoff\nW,warehouse,\nC,sort_center,\nS,station,08:00\nT,station,08:00\nU,station,08:00",
        legs=legs,
        paths="origin,destination,volume\nW,S,48\nW,T,24\nW,U,24",
    )


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """Every path takes ten hours, so orders until 22:00 arrive next day."""
    folder = tmp_path_factory.mktemp("today")
    assert solve(network(folder / "network"), out=folder / "run", **QUICK).coverage[1] == pytest.approx(
        88 / 96
    )
    return folder / "run"


def test_a_new_lane_gains_what_it_saves_and_not_the_volume_that_it_takes_over(today, tmp_path):
    changed = network(tmp_path / "network", LEGS + "\nW,S,540")
    solution = solve(changed, start=today / "plan.csv", out=tmp_path / "run", **QUICK)
    assert "has no row for 1 of the legs that paths use: 'W>S'" in solution.warnings[0]
    for comparison in (
        solution.comparison,
        check(changed, tmp_path / "run/plan.csv", against=today / "plan.csv").comparison,
    ):
        assert comparison.gain.objective == pytest.approx(0)
    assert solution.summary["start"]["unserved_volume"] == 0
    assert read_run(tmp_path / "run").start.sum() == 5
    assert resume(tmp_path / "run", epochs=1, workers=1).comparison.gain.objective == pytest.approx(0)
    assert "W,S,,23:00" in (tmp_path / "run/changes.csv").read_text()

    found = diff(today, tmp_path / "run")
    assert found["input"]["legs"] == {"added": ["W>S"], "removed": [], "changed": []}
    assert found["input"]["paths"]["changed"] == [
        {"name": "W to S", "what": "route", "a": "W>C>S", "b": "W>S"}
    ]
    assert (
        found["gain"]["coverage"][1] == pytest.approx(0.5 * 4 / 96) and found["gain"]["transport_cost"] == 9
    )
    assert [(row["station"], row["next_day_orders"]) for row in found["stations"]] == [
        ("S", pytest.approx(2))
    ]
    assert not found["lost_service"] and not found["luck"]["could_be_luck"]
    assert any("1 truck on legs that no path uses" in note for note in found["notes"])


def test_a_closed_hub_drops_its_trucks_and_loses_the_volume_without_another_route(today, tmp_path):
    changed = network(tmp_path / "network", "origin,destination,transit_minutes\nW,U,600\nW,S,660")
    solution = solve(changed, start=today / "plan.csv", out=tmp_path / "run", seed=2, **QUICK)
    assert any(
        "lacks 3 of its legs, so their rows are dropped: 'W>C', 'C>S', 'C>T'" in each
        for each in solution.warnings
    )
    found = json.loads(run_command("diff", today, tmp_path / "run", "--json").stdout)
    assert found["lost_service"] == [{"path": "W to T", "volume": 24, "cause": "no route"}]
    assert {"what": "seed", "a": 1, "b": 2} in found["settings"]
    said = " ".join(run_command("diff", today, tmp_path / "run").stdout.split())
    for words in "legs, 3 removed: W>C; C>S; C>T", "No longer served: 24 packages", "T 91.7% 0.0% -22.0":
        assert words in said


def test_a_plan_of_another_network_is_refused_and_a_planners_own_may_leave_legs_out(today, tmp_path):
    generate(tmp_path / "other", 8, 1)
    with pytest.raises(InputError, match="is not a node"):
        solve(tmp_path / "other", start=today / "plan.csv", **QUICK)
    rows = (tmp_path / "other/current_plan.csv").read_text().splitlines()
    (tmp_path / "short.csv").write_text("\n".join(rows[:-1]))
    verdict = check(tmp_path / "other", tmp_path / "other/current_plan.csv", against=tmp_path / "short.csv")
    assert verdict.against.empty_legs == 1 and "a gain includes serving them" in verdict.warnings[0]


@pytest.mark.parametrize("method", ["rko", "cp"])
def test_serving_all_buys_no_truck_for_a_leg_that_no_path_uses(tmp_path, method):
    spare = network(tmp_path, LEGS + "\nW,S,900")
    solution = solve(spare, serve_all=True, max_trucks=4, **QUICK | {"method": method})
    assert (solution.trucks, solution.unserved_volume) == (4, 0)


def test_a_cap_is_not_blamed_for_volume_without_a_route(tmp_path):
    closed = network(tmp_path, LEGS.replace("\nC,T,300", ""))
    assert not unserved_under_cap(solve(closed, max_trucks=9, **QUICK).summary)
    assert "24 packages a day have no truck (25.00%" in unserved_under_cap(
        solve(closed, max_trucks=2, **QUICK).summary
    )


def test_a_setting_is_no_difference_in_input_and_another_start_is_one_in_settings(today, tmp_path):
    two_waves = network(
        tmp_path / "network", LEGS.replace("minutes", "minutes,waves").replace("W,C,300", "W,C,300,2")
    )
    starts = today / "plan.csv", tmp_path / "start.csv"
    starts[1].write_text("origin,destination,departure\nW,C,01:00\nC,S,01:00\nC,T,01:00\nW,U,01:00")
    for waves, start in enumerate(starts, 1):
        solve(two_waves, start=start, max_waves=waves, out=tmp_path / str(waves), **QUICK)
    found = diff(tmp_path / "1", tmp_path / "2")
    assert not found["input"] and {"max_waves", "start"} <= {each["what"] for each in found["settings"]}


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    generate(folder := tmp_path_factory.mktemp("generated"), 30, 1, tight_docks=True)
    return folder


def test_two_seeds_on_one_network_differ_by_luck(generated, tmp_path):
    for seed in 1, 2:
        solve(generated, out=tmp_path / str(seed), seed=seed, **QUICK)
    found = diff(tmp_path / "1", tmp_path / "2")
    assert not found["input"] and found["gain"]["objective"] != 0 and found["luck"]["could_be_luck"]
    assert "--seed 2" in found["notes"][0]


@pytest.mark.parametrize("method", ["portfolio", "baseline", "cp"])
def test_each_change_earns_the_least_gain_also_after_a_resume(generated, tmp_path, method):
    options = QUICK | {"method": method, "start": generated / "current_plan.csv"}
    solve(generated, min_gain=50, out=tmp_path / "run", **options)
    solution = resume(tmp_path / "run", epochs=1, workers=1)
    changes = solution.comparison.changes
    assert 0 < len(changes) < solve(generated, **options | {"method": "rko"}).summary["changed_legs"]
    assert all(change.worth.objective >= 0.005 - 1e-12 or change.breaks_if_left_out for change in changes)
    with pytest.raises(InputError, match="--min-gain is about changes to a starting plan"):
        solve(generated, min_gain=50, **QUICK)


def test_explain_gives_json_for_every_kind_of_subject(tmp_path):
    write_network(
        tmp_path,
        nodes="node,kind,cutoff,sort_rate\nW,warehouse,,\nC,sort_center,,40\nB,sort_center+station,09:00,\nS,station,08:00,",
        legs="origin,destination,transit_minutes\nW,C,60\nC,B,60\nB,S,60\nW,S,600",
        paths="route,volume\nW>C>B>S,10\nW>C>B,10\nW>S,20",
        transit_times="origin,destination,minutes\nW,S,600\nW,S,615",
        plan="origin,destination,departure\nW,C,04:00\nC,B,06:00\nB,S,07:00\nW,S,22:00",
    )

    def explained(*subject):
        return json.loads(
            run_command("explain", tmp_path, *subject, "--plan", tmp_path / "plan.csv", "--json").stdout
        )

    whole, both, site = explained(), explained("W>S"), explained("B")
    assert whole["sorters"][0]["delay_minutes"][20] == 30 and whole["connections"][0]["missed"] == 0.5
    assert both["path"]["promise"] == {"order_by": "22:00", "days": 1, "chance": 0.5}
    assert both["leg"]["trucks"][0]["packages"] == 20
    assert site["station"]["orders"] == site["hub"]["orders"] == 10
    said = run_command("explain", tmp_path, "B", "--plan", tmp_path / "plan.csv").stdout
    assert "B: cutoff 09:00" in said and "B: sort center and station" in said
