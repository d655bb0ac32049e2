import pytest

from rkodist.middlemile import check
from support import write_network


@pytest.fixture
def compared(tmp_path):
    """Three legs of 12 h from W, which lets one truck leave in an hour, and a path from V over C.

    A plan is the departures of W>A, W>B, W>D, V>C and C>E. All cutoffs are at 08:00.
    """
    network = write_network(
        tmp_path / "network",
        nodes="node,kind,cutoff,outbound_per_hour\nW,warehouse,,1\nV,warehouse,,\nC,sort_center,,\n"
        + "\n".join(f"{name},station,08:00," for name in "ABDE"),
        legs="origin,destination,transit_minutes\nW,A,720\nW,B,720\nW,D,720\nV,C,360\nC,E,360",
        paths="route,volume\nW>A,48\nW>B,24\nW>D,12\nV>C>E,12",
    )

    def compare(old, new, **options):
        for name, times in ("old", old), ("new", new):
            rows = map(",".join, zip(("W,A", "W,B", "W,D", "V,C", "C,E"), times.split(), strict=True))
            (tmp_path / f"{name}.csv").write_text("\n".join(["origin,destination,departure", *rows]))
        return check(network, tmp_path / "new.csv", against=tmp_path / "old.csv", **options)

    return compare
