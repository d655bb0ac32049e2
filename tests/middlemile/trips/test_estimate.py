import json

import numpy as np
import pytest

from rkodist import InputError
from rkodist.middlemile import estimate_transit_times, read_network
from support import SHARED, needs_shared, run_command, write_network


@pytest.fixture
def network(tmp_path):
    return write_network(
        tmp_path / "network",
        nodes='node,kind,cutoff\n"=W,1",warehouse,\n007,station,08:00\nB,station,08:00',
        legs='origin,destination,transit_minutes\n"=W,1",007,1500\n"=W,1",B,0',
        paths='route,volume\n"=W,1>007",1\n"=W,1>B",1',
    )


@pytest.fixture
def log(tmp_path):
    rows = "".join(f'"=W,1",007,{minutes},T1\n' for minutes in (1990, 2000, 2100, 0))
    (tmp_path / "log.csv").write_text("origin,destination,minutes,truck\n" + rows)
    return tmp_path / "log.csv"


@pytest.mark.parametrize("spread", ["20%", "20 %", 0.2, "0,2"])
def test_a_spread_means_what_is_said(network, spread):
    facts = estimate_transit_times(network, out=network / "transit_times.csv", spread=spread)
    assert "One trip in six takes over 20% longer" in facts["assumption"]
    times = read_network(network).transit_times
    chances = times.chance_within(np.array([0, 0, 0, 1]), np.array([100, 120, 144, 0]))
    assert chances == pytest.approx([1 / 2, 5 / 6, 43 / 44, 1], abs=0.01)
    assert len(times.slots) == facts["rows"]
    assert "\n=" not in (network / "transit_times.csv").read_text().replace('"', "")


@pytest.mark.parametrize("spread", ["20", 1, "-5%", "nan", "150%", "much", "", True])
def test_a_spread_that_is_unclear(network, tmp_path, spread):
    with pytest.raises(InputError, match="such as 20%"):
        estimate_transit_times(network, out=tmp_path / "table.csv", spread=spread)


def test_it_takes_a_log_or_a_spread(network, log, tmp_path):
    with pytest.raises(InputError, match="Give a trip log, or a spread"):
        estimate_transit_times(network, out=tmp_path / "table.csv")
    with pytest.raises(InputError, match="not both"):
        estimate_transit_times(network, log, out=tmp_path / "table.csv", spread=0.2)


@pytest.mark.parametrize(
    ("out", "message"),
    [
        ("log.csv", "is the trip log"),
        ("network/../log.csv", "is the trip log"),
        ("network/legs.csv", "holds something other"),
        ("network/demand.csv", "would take it for its table"),
        ("network", "is a folder"),
        ("table.xlsx", "end in .csv"),
        ("absent/table.csv", "does not exist"),
    ],
)
def test_no_file_is_lost(network, log, tmp_path, out, message):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = contents()
    with pytest.raises(InputError, match=message):
        estimate_transit_times(network, log, out=tmp_path / out)
    assert contents() == before


def test_the_command_says_what_it_used(network, log, tmp_path):
    arguments = "transit-times", network, log, "--out", tmp_path / "table.csv"
    done = run_command(*arguments)
    for text in (
        "Used 3 of the log's 4",
        "1 with an impossible",
        "Not read: 'truck'",
        "1 of the 2 legs",
        "default",
    ):
        assert text in done.stdout
    assert "planned at 1,500 minutes and took 2,000" in done.stderr
    facts = json.loads(run_command(*arguments, "--json").stdout)
    assert facts["replaced"] and facts["warnings"] == done.stderr.splitlines()


@needs_shared
def test_a_real_log(tmp_path):
    trips = SHARED / "public/delhivery/trips.csv"
    facts = estimate_transit_times(SHARED / "networks/india", trips, out=tmp_path / "table.csv")
    assert (facts["trips"], facts["legs_with_trips"]) == (4340, 441)
    test = facts["validation"]
    assert test["error"] < test["raw_error"] < test["planned_error"]
