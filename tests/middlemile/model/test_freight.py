"""Loads, vehicles, queues and promises, on cases that a reader can work out."""

import csv

import numpy as np
import pytest
from middlemile.scoring import plain_verdict

import plain_scorer
from plain_scorer.coverage import TimedPlan, best_truck, ready_at_station
from random_networks import random_plan
from rkodist import InputError
from rkodist.middlemile import check, read_network
from rkodist.middlemile.io import plan_csv, read_plan
from rkodist.middlemile.model.promises import promises
from rkodist.middlemile.model.sorters import sorter_queues
from rkodist.middlemile.model.timetable import Timetable
from support import write_network


@pytest.fixture
def hub(tmp_path):
    """Two warehouses are an hour from a sorter of 4,000 an hour, whose truck at 12:00 just meets the cutoff."""

    def write(a="10:15", b="", rate=4000, shift="", docks="", **tables):
        return write_network(
            tmp_path,
            nodes=f"""node,kind,cutoff,sort_rate,sort_shift,outbound_per_slot
                A,warehouse,,,,{docks}
                B,warehouse,,,,
                C,sort_center,,{rate},{shift},
                S,station,13:00,,,""",
            legs="""origin,destination,transit_minutes,waves,vehicle_capacity,vehicle_cost
                A,C,60,2,1000,100
                B,C,60,1,,50
                C,S,60,1,2500,10""",
            paths="route,volume\nA>C>S,3000\nB>C>S,1000",
            plan="origin,destination,departure\nC,S,12:00\n"
            + "\n".join(f"{name},C,{time}" for name, times in (("A", a), ("B", b)) for time in times.split()),
            **tables,
        )

    return write


def checked(folder, **options):
    return check(folder, folder / "plan.csv", **options)


def test_3000_packages_take_three_slots_at_an_idle_sorter_of_4000_an_hour(hub):
    assert checked(hub("10:15")).coverage[0] == pytest.approx(0.75 * 41 / 96)
    assert checked(hub("10:30")).coverage[0] == 0
    assert checked(hub("11:00", rate="")).coverage[0] == pytest.approx(0.75 * 44 / 96)


def test_an_earlier_truck_delays_a_later_one_but_not_the_other_way(hub):
    assert checked(hub("10:15", "10:15")).coverage[0] == 0
    assert checked(hub("10:15", "10:00")).coverage[0] == pytest.approx((0.75 * 41 + 0.25 * 40) / 96)
    assert checked(hub("10:15", "10:30")).coverage[0] == pytest.approx(0.75 * 41 / 96)


def test_what_arrives_after_the_shift_is_the_backlog_of_the_next_day(hub):
    network = read_network(folder := hub("20:00", "05:00", shift="06:00-08:00"))
    queues = sorter_queues(network, read_plan(folder / "plan.csv", network))
    assert queues.waiting[0, [0, 24, 26, 28]] == pytest.approx([3000, 4000, 2000, 0], abs=1e-6)
    assert queues.slots_to_sort[0, [24, 84]].tolist() == [4, 12 + 24 + 3]


def test_a_truck_carries_the_orders_since_the_one_before_it(hub):
    network = read_network(folder := hub("06:00 18:15", "09:00"))
    rows = csv.DictReader(plan_csv(network, read_plan(folder / "plan.csv", network)).splitlines())
    loads = [(float(row["packages"]), int(row["vehicles"])) for row in rows]
    assert loads == [
        (pytest.approx(3000 * 47 / 96, abs=0.06), 2),
        (pytest.approx(3000 * 49 / 96, abs=0.06), 2),
        (1000, 1),
        (4000, 2),
    ]
    verdict = checked(folder)
    assert (verdict.trucks, verdict.vehicles, verdict.transport_cost) == (4, 7, 4 * 100 + 50 + 2 * 10)


def test_a_departure_with_more_vehicles_than_its_dock_takes_is_warned_of(hub):
    assert not checked(hub(docks=3)).warnings
    (warning,) = checked(hub(docks=2)).warnings
    assert "The truck at 10:15 on A>C needs 3, and the outbound dock of A takes 2" in warning


@pytest.mark.parametrize(
    ("level", "day", "chance"), [(0.8, "0", "0.8"), ("81%", "1", "1"), (None, "0", "0.8")]
)
def test_a_promise_is_the_first_day_that_is_likely_enough(hub, level, day, chance):
    folder = hub(transit_times="origin,destination,minutes,share\nA,C,60,4\nA,C,75,1")
    verdict = checked(folder, service_level=level, promises=folder / "promises.csv")
    assert (folder / "promises.csv").read_text().splitlines() == [
        "warehouse,station,route,order_by,days,chance",
        f"A,S,A>C>S,10:15,{day},{chance}",
    ]
    expected = verdict.expected_coverage if level else verdict.coverage
    assert expected[0] == pytest.approx(0.8 * 0.75 * 41 / 96)
    if level:
        assert verdict.coverage[0] == pytest.approx((day == "0") * 0.75 * 41 / 96)


@pytest.mark.parametrize("level", [None, 0.7, 1])
@pytest.mark.parametrize("seed", range(8))
def test_promises_are_the_plain_scorers_however_many_days_they_take(random_network, seed, level):
    network = random_network(seed, 3, True, True, level)
    plan = random_plan(network, seed)
    found = promises(Timetable(network, plan))
    plain = plain_scorer.read_network(network.source)
    trucks = TimedPlan(
        plain, {network.end_names(leg): np.flatnonzero(row).tolist() for leg, row in enumerate(plan)}
    )
    assert len(found.path) and plain_verdict(network, plan)["unserved_volume"] == pytest.approx(
        np.delete(network.paths.volume, found.path).sum()
    )
    for number, order_by, days, chance in zip(*found, strict=True):
        path = plain.paths[number]
        promise, departure = best_truck(plain, trucks, path, level)
        assert 1 <= order_by <= 96
        assert 96 * days - order_by == 96 * promise - departure + plain.nodes[path.warehouse].processing
        cutoff = 96 * promise + plain.nodes[path.station].cutoff
        outcomes = ready_at_station(plain, trucks, path, departure).items()
        assert chance == pytest.approx(sum(odds for ready, odds in outcomes if ready <= cutoff))


@pytest.mark.parametrize("level", [0, 90, -0.1, "high", float("nan"), True])
def test_a_service_level_is_a_chance(hub, level):
    with pytest.raises(InputError, match="or 90%"):
        checked(hub(), service_level=level)


def test_a_service_level_without_transit_times_is_said_to_change_nothing(hub):
    verdict = checked(hub(), service_level=0.9)
    assert verdict.coverage == checked(hub()).coverage and "changes nothing" in verdict.warnings[0]


def test_promises_replace_no_other_file(hub):
    folder = hub()
    for _ in range(2):
        checked(folder, promises=folder / "promises.csv")
    with pytest.raises(InputError, match="holds no promises"):
        checked(folder, promises=folder / "plan.csv")
    with pytest.raises(InputError, match="cannot be written"):
        checked(folder, promises=folder / "plan.csv" / "promises.csv")
