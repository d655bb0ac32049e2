"""An hour's later departure gains a 24th of a path's orders, on the next day."""

import pytest

from rkodist.middlemile.comparison import wording

OLD = "12:00 20:00 10:00 08:00 14:00"


def steps_of(verdict):
    found = verdict.comparison
    return [
        ({change.destination for change in found.changes if change.step == step.number}, step.reason)
        for step in found.steps
    ]


def test_the_change_that_gains_most_comes_first(compared):
    verdict = compared(OLD, "13:00 20:00 18:00 08:00 14:00")
    assert steps_of(verdict) == [({"D"}, ""), ({"A"}, "")]
    running = [step.running_gain.next_day for step in verdict.comparison.steps]
    assert running == pytest.approx([12 / 96 * 8 / 24, 12 / 96 * 8 / 24 + 48 / 96 / 24])


def test_trucks_that_trade_a_dock_go_together(compared):
    verdict = compared(OLD, "20:00 12:00 10:00 08:00 14:00")
    assert steps_of(verdict) == [({"A", "B"}, "room")]
    winner, loser = verdict.comparison.changes
    assert winner.breaks_alone == loser.breaks_if_left_out == ("rolling_capacity",)
    assert (winner.worth.next_day, loser.worth.next_day) == pytest.approx((48 / 96 / 3, -24 / 96 / 3))


def test_trucks_that_connect_go_together(compared):
    verdict = compared(OLD, "12:00 20:00 10:00 20:00 02:00")
    assert verdict.comparison.gain.next_day == pytest.approx(12 / 96 / 2)
    assert steps_of(verdict) == [({"C", "E"}, "gain")]
    assert all(
        change.gain_alone.objective <= 0 < change.worth.objective for change in verdict.comparison.changes
    )


def test_an_old_plan_that_breaks_rules_is_mended_first(compared):
    verdict = compared("12:00 20:00 20:00 08:00 14:00", "18:00 20:00 10:00 08:00 14:00")
    assert steps_of(verdict) == [({"D"}, "repair"), ({"A"}, "")]
    assert not verdict.against.feasible and all(step.feasible for step in verdict.comparison.steps)


def test_a_change_that_breaks_a_rule_comes_last(compared):
    verdict = compared(OLD, "20:00 20:00 11:00 08:00 14:00")
    assert steps_of(verdict) == [({"D"}, ""), ({"A"}, "")]
    assert [step.feasible for step in verdict.comparison.steps] == [True, False]


def test_the_order_of_many_changes_is_called_rough(compared, monkeypatch):
    found = compared(OLD, "13:00 20:00 18:00 08:00 14:00").comparison
    assert (
        wording.steps_note(found)
        == "Make the 2 changes in 2 steps. After each, the timetable keeps every rule."
    )
    monkeypatch.setattr(wording, "MANY_CHANGES", 1)
    assert wording.ROUGH_ORDER in wording.steps_note(found)


def test_equal_plans_have_no_steps(compared):
    found = compared(OLD, OLD).comparison
    assert (found.changes, found.steps, found.losing_paths, found.gain.objective) == ((), (), (), 0)
