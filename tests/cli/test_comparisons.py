import json
import re

import pytest
from typer.testing import CliRunner

from rkodist.cli import comparisons
from rkodist.cli.commands import app
from rkodist.errors import InputError
from support import write_network


@pytest.fixture
def run_check(tmp_path, monkeypatch):
    """The two trucks of one dock trade their times. In `clash` both take the same."""
    monkeypatch.chdir(tmp_path)
    write_network(
        tmp_path / "network",
        nodes="node,kind,cutoff,outbound_per_hour\nW,warehouse,,1\nA,station,08:00,\n[bold],station,08:00,",
        legs="origin,destination,transit_minutes\nW,A,720\nW,[bold],720",
        paths="route,volume\nW>A,72\nW>[bold],24",
    )
    times = {"old": ("12:00", "20:00"), "new": ("20:00", "12:00"), "clash": ("20:00", "20:00")}
    plans = {name: f"origin,destination,departure\nW,A,{a}\nW,[bold],{b}" for name, (a, b) in times.items()}
    write_network(tmp_path, late="origin,destination,minutes\nW,A,720\nW,A,780", **plans)

    def run(arguments, code=0):
        done = CliRunner().invoke(app, ["check", "network", *arguments.split()], catch_exceptions=False)
        assert done.exit_code == code, done.output
        return done.stdout

    return run


def test_the_terminal_shows_the_gain_the_steps_the_changes_and_the_losers(run_check):
    text = run_check("new.csv --against old.csv")
    assert "With 2 changed legs, next-day coverage rises by 1,666.7 bps" in text
    assert re.search(r"1 +2 +2 +together, to fit docks or labor +\+1,666\.67", text)
    assert re.search(r"1 +W>\[bold\] +20:00 +12:00 +alone or left out +-833\.33", text)
    assert re.search(r"\n\[bold\] +24 +83\.3% to 50\.0% +8\.0", text)
    assert "the same trucks" in run_check("old.csv --against old.csv")


def test_a_list_that_is_cut_says_so(run_check, monkeypatch):
    monkeypatch.setattr(comparisons, "CHANGES_LISTED", 1)
    assert "and 1 more, which --json lists" in run_check("new.csv --against old.csv")


def test_json_has_both_plans_and_expected_values(run_check):
    printed = json.loads(run_check("new.csv --against old.csv --transit-times late.csv --json"))
    alone = json.loads(run_check("old.csv --transit-times late.csv --json"))
    assert printed["against"].items() <= alone.items()
    gain = printed["comparison"]["steps"][-1]["running_gain"]
    assert gain["next_day"] == pytest.approx(printed["coverage"][1] - alone["coverage"][1])
    assert gain["next_day"] == pytest.approx(0.75 * (10 - 12) / 24 - 0.25 * 8 / 24)


def test_only_the_new_plan_decides_the_exit_code(run_check):
    assert "The old plan breaks rules: rolling_capacity" in run_check("new.csv --against clash.csv")
    assert "The new plan is not feasible" in run_check("clash.csv --against new.csv", code=1)


@pytest.mark.parametrize(
    ("arguments", "message"), [("--against old.csv", "two plans"), ("new.csv --against none.csv", "none.csv")]
)
def test_a_missing_plan_is_named(run_check, arguments, message):
    with pytest.raises(InputError, match=message):
        run_check(arguments)
