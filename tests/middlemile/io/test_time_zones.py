import pytest

from rkodist import InputError
from rkodist.middlemile import read_network, resume, solve
from support import run_command, write_network


def two_nodes(folder, warehouse, station, minutes=720):
    return write_network(
        folder,
        nodes=f"node;kind;cutoff;utc_offset\nW;warehouse;;{warehouse}\nS;station;08:00;{station}",
        legs=f"origin,destination,transit_minutes\nW,S,{minutes}",
        paths="route,volume\nW>S,1",
    )


@pytest.mark.parametrize(
    ("text", "slots"),
    [("1", 4), ("-5", -20), ("5.5", 22), ("5,75", 23), ("+05:30", 22), ("-03:30", -14), ("UTC+2", 8),
     ("GMT \u22124", -16), ("05:45:00", 23), ("UTC", 0)],
)  # fmt: skip
def test_offsets_as_people_write_them(tmp_path, text, slots):
    assert read_network(two_nodes(tmp_path, 0, text)).leg_lag.tolist() == [48 + slots]


@pytest.mark.parametrize(
    ("text", "cause"), [("CET", "not an offset"), ("5.30", "quarter hour"), ("60", "out of range")]
)
def test_any_other_offset_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"utc_offset.*{cause}"):
        read_network(two_nodes(tmp_path, 0, text))


def test_an_empty_offset_beside_others_gets_a_warning(tmp_path):
    assert "taken to be on UTC" in read_network(two_nodes(tmp_path, "", 2)).warnings[0]


def test_the_truck_leaves_by_its_own_clock_and_orders_close_by_the_stations(tmp_path):
    """To arrive at 08:00 after 12 h, it leaves at 20:00 by the station's clock, which is 18:00 by its own."""
    solution = solve(two_nodes(tmp_path / "network", 0, 2), epochs=1, workers=1, out=tmp_path / "run")
    assert solution.coverage[1] == pytest.approx(20 / 24)
    assert (tmp_path / "run/plan.csv").read_text().splitlines()[1] == "W,S,18:00,08:00,1,1,1"
    explanation = " ".join(run_command("explain", tmp_path / "run", "W>S").stdout.split())
    assert "Orders until 20:00 by the station's clock" in explanation and "take 12 h" in explanation


def test_a_truck_can_arrive_on_the_date_before(tmp_path):
    solve(two_nodes(tmp_path / "network", 12, -11, 60), epochs=1, workers=1, out=tmp_path / "run")
    assert (tmp_path / "run/plan.csv").read_text().splitlines()[1] == "W,S,06:00,08:00,-1,1,1"


def test_a_run_that_began_on_one_clock_goes_on_and_says_so(tmp_path):
    solve(two_nodes(tmp_path / "network", 0, 0), epochs=1, workers=1, out=tmp_path / "run")
    two_nodes(tmp_path / "network", 0, 2)
    solution = resume(tmp_path / "run", epochs=1, workers=1)
    assert solution.plan == [("W", "S", "20:00")] and "without utc_offset" in solution.summary["notes"][0]
