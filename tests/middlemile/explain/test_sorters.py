import pytest

from rkodist.middlemile import read_network
from rkodist.middlemile.explain.sorters import sorters
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.io import read_plan
from rkodist.middlemile.model.verdict import judge_on_own_demand
from rkodist.middlemile.report.files import write_report
from support import run_command, write_network


@pytest.fixture
def study(tmp_path):
    """5,000 packages take five slots to sort, and four with a quarter more capacity."""
    write_network(
        tmp_path,
        nodes="node,kind,cutoff,sort_rate\nW,warehouse,,\nC,sort_center,,4000\nS,station,08:00,",
        legs="origin,destination,transit_minutes,vehicle_capacity\nW,C,600,2000\nC,S,60,2000",
        paths="route,volume\nW>C>S,5000",
        plan="origin,destination,departure\nW,C,19:45\nC,S,07:00",
    )
    network = read_network(tmp_path)
    return Study(network, read_plan(tmp_path / "plan.csv", network))


def test_more_capacity_lets_the_truck_leave_one_slot_later(study):
    (sorter,) = sorters(study)
    assert (sorter.longest_delay, sorter.package_hours, sorter.waiting.max()) == pytest.approx(
        (5, 6250, 5000)
    )
    assert sorter.gain == pytest.approx((1 / 96, 1 / 96))


def test_explain_shows_the_queue_for_the_network_the_hub_and_the_path(study, tmp_path):
    def explained(*subject):
        return " ".join(
            run_command("explain", tmp_path, *subject, "--plan", tmp_path / "plan.csv").stdout.split()
        )

    assert "C 4,000 5% 1 h 15 min 6,250 +104.17 +104.17" in explained()
    assert "05:45 5,000 5,000 1 h 15 min" in explained("C")
    assert "At C it queues for the sorter, and is ready 1 h 15 min later" in explained("W>C>S")


def test_the_report_shows_the_queue_the_loads_and_the_cost(study, tmp_path, open_report):
    summary = judge_on_own_demand(study.network, study.plan, study.weights).as_json()
    write_report(tmp_path, study.network, study.plan, None, summary, ())
    page = open_report(tmp_path)
    assert page.locator("#sorter-list td").all_inner_texts() == [
        "C",
        "5%",
        "1 h 15 min",
        "6,250",
        "+104.2",
        "+104.2",
    ]
    assert page.locator("#sorter-day rect").count() == 5 + 1
    assert page.locator("#timetable tbody tr").first.locator("td").all_inner_texts()[-2:] == ["5,000", "3"]
    assert "Transport cost a day\n33.00\n6 vehicles" in page.inner_text("#figures")
    assert "by transport cost" in page.inner_text("#trucks")
