import datetime as dt

import numpy as np
import pytest

from rkodist.middlemile.model.trips import Trips
from rkodist.middlemile.trips.pooling import Pooling, pooled
from rkodist.middlemile.trips.validation import choose_pooling, ranked_probability_scores, raw_histograms

PLANNED = np.repeat([8, 60], 100)  # slots
SPREAD = np.repeat([0.3, 0.05], 100)
FIRST_DAY = dt.date(2024, 3, 1).toordinal()


def simulated(days, bias=0.0, seed=0):
    """A trip a day on each leg, with a long right tail. `bias` is how wrong each leg's planned time is."""
    leg, day = np.divmod(np.arange(len(PLANNED) * days), days)
    ratio = SPREAD[leg] * np.random.default_rng(seed).gumbel(size=len(leg))
    ratio += np.random.default_rng(99).normal(0, bias, len(PLANNED))[leg]
    return Trips(leg, 15 * PLANNED[leg] * np.exp(ratio), FIRST_DAY + day)


def excess_of_late_trips(times, trips, level):
    limit = times.quantile(level)[trips.leg]
    return times.chance_within(trips.leg, limit).mean() - (trips.minutes <= 15 * limit).mean()


@pytest.mark.parametrize("level", [0.5, 0.9, 0.98])
def test_the_chances_hold_on_new_trips(level):
    times = pooled(PLANNED, simulated(4, 0.05), Pooling())
    assert abs(excess_of_late_trips(times, simulated(50, 0.05, seed=1), level)) < 0.03


def test_it_predicts_better_than_the_raw_trips_which_promise_too_much():
    known, later = simulated(4, 0.05), simulated(50, 0.05, seed=1)
    raw, smooth = raw_histograms(PLANNED, known), pooled(PLANNED, known, Pooling())
    assert excess_of_late_trips(raw, later, 0.9) > 0.1
    assert (
        ranked_probability_scores(smooth, later).mean() < 0.9 * ranked_probability_scores(raw, later).mean()
    )


def test_a_leg_without_trips_is_like_those_of_its_length():
    times = pooled(np.append(PLANNED, [8, 60]), simulated(10), Pooling())
    ninth_decile = -np.log(-np.log(0.9))
    assert times.quantile(0.9)[-2:] == pytest.approx(
        [8, 60] * np.exp(SPREAD[[0, -1]] * ninth_decile), abs=1.5
    )


def test_a_legs_trips_overrule_its_planned_time_but_one_outlier_does_not():
    trips = simulated(10)
    trips.minutes[trips.leg == 150] *= 2
    trips.minutes[trips.leg == 151] = 1800
    trips = trips[(trips.leg != 151) | (trips.day == FIRST_DAY)]
    median = pooled(PLANNED, trips, Pooling(location_weight=32)).quantile(0.5)
    assert median[150] > 110 and median[151] < 66


def test_a_busy_leg_keeps_its_two_peaks():
    minutes = np.tile([301.0, 601.0], 2000)
    times = pooled(np.array([30]), Trips(np.zeros(4000, int), minutes, np.zeros(4000, int)), Pooling())
    assert times.chance_within(np.zeros(2, int), np.array([25, 33])) == pytest.approx(0.5, abs=0.01)


def test_trips_that_are_all_on_time_stay_so():
    trips = simulated(5)
    times = pooled(PLANNED, Trips(trips.leg, 15.0 * PLANNED[trips.leg], trips.day), Pooling())
    assert times.slots.tolist() == PLANNED.tolist()


def test_the_score_is_the_sum_of_squared_errors():
    times, trips = raw_histograms(PLANNED, simulated(3)), simulated(2, seed=1)
    slots = np.arange(400)
    errors = times.chance_within(trips.leg[:, None], slots) - (15 * slots >= trips.minutes[:, None])
    assert ranked_probability_scores(times, trips) == pytest.approx(15 * (errors**2).sum(axis=1))


def test_planned_times_are_trusted_as_far_as_later_trips_bear_them_out():
    right, validation = choose_pooling(PLANNED, simulated(9))
    wrong, _ = choose_pooling(PLANNED, simulated(9, bias=0.3))
    assert wrong.location_weight < Pooling().location_weight < right.location_weight
    assert (validation.held_out_from, validation.held_out_trips) == ("2024-03-07", 600)


def test_a_log_of_one_day_is_split_at_random_and_a_short_one_not_at_all():
    trips = simulated(1)
    assert choose_pooling(PLANNED, trips)[1].held_out_from is None
    assert choose_pooling(PLANNED, trips[trips.leg < 40]) == (Pooling(), None)
