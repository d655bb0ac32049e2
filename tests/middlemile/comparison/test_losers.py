import pytest

from rkodist.middlemile import check, solve
from rkodist.middlemile.comparison.wording import trade_off_note
from support import write_network

OLD = "12:00 20:00 10:00 08:00 14:00"


def test_losers_come_with_what_they_lose_and_the_worst_first(compared):
    found = compared(OLD, "20:00 12:00 04:00 08:00 14:00").comparison
    assert [loser.name for loser in found.losing_paths] == ["W>B", "W>D"]
    figures = [
        (each.volume, each.old_next_day, each.new_next_day, each.next_day_lost)
        for each in found.losing_stations
    ]
    assert figures == [pytest.approx((24, 20 / 24, 12 / 24, 8)), pytest.approx((12, 10 / 24, 4 / 24, 3))]
    assert found.trade_off is None


def test_a_slower_path_costs_its_station_nothing_where_another_covers_the_orders(tmp_path):
    write_network(
        tmp_path,
        nodes="node,kind,cutoff\nW,warehouse,\nV,warehouse,\nS,station,08:00",
        legs="origin,destination,transit_minutes\nW,S,720\nV,S,720",
        paths="route,volume\nW>S,1\nV>S,1",
        inventory="warehouse,product\nW,P\nV,P",
        demand="station,product,orders\nS,P,5",
        old="origin,destination,departure\nW,S,20:00\nV,S,18:00",
        new="origin,destination,departure\nW,S,20:00\nV,S,12:00",
    )
    found = check(tmp_path, tmp_path / "new.csv", against=tmp_path / "old.csv").comparison
    assert [loser.name for loser in found.losing_paths] == ["V>S"] and not found.losing_stations


def test_the_advised_weights_keep_a_solve_from_trading_the_next_day_away(tmp_path):
    """Both trucks want 20:00. The far station has more orders, which take two days."""
    network = write_network(
        tmp_path / "network",
        nodes="node,kind,cutoff,outbound_per_hour\nW,warehouse,,1\nnear,station,08:00,\nfar,station,08:00,",
        legs="origin,destination,transit_minutes\nW,near,720\nW,far,2160",
        paths="route,volume\nW>near,2\nW>far,5",
    )
    (tmp_path / "start.csv").write_text("origin,destination,departure\nW,near,20:00\nW,far,19:00")
    given = {"start": tmp_path / "start.csv", "method": "rko", "epochs": 2, "workers": 1}
    solution = solve(network, **given)
    trade = solution.comparison.trade_off
    assert (trade.old_next_day, trade.new_next_day) == pytest.approx((2 / 7 * 20 / 24, 2 / 7 * 19 / 24))
    assert trade.weights == (1, 3, 1, 1)  # the two plans tie at 2.5
    assert (
        "--weights 1,3,1,1"
        in trade_off_note(solution.comparison)
        == solution.summary["comparison"]["notes"][0]
    )
    for weights in trade.weights, (0, 1, 0, 0):
        assert solve(network, weights=weights, **given).coverage[1] == pytest.approx(trade.old_next_day)
