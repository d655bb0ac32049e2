import pytest

from rkodist.middlemile import read_network
from rkodist.middlemile.explain.study import Study
from rkodist.middlemile.io import read_plan
from support import write_network


@pytest.fixture
def line(tmp_path):
    """W to C takes 12 h, sorting 3 h, and C to S 8 h for a cutoff of 08:00. C to T has a truck at 00:00."""

    def build(
        first="09:00",
        second="23:00",
        warehouse="",
        center="",
        station="",
        waves=1,
        pinned="",
        transit_times="",
    ):
        delays = (
            {"transit_times": f"origin,destination,minutes,share\n{transit_times}"} if transit_times else {}
        )
        folder = write_network(
            tmp_path,
            nodes=f"""node,kind,processing_minutes,cutoff,outbound_hours,outbound_per_slot,sort_shift
                W,warehouse,,,{warehouse},,
                C,sort_center,180,,,{center},
                S,station,,08:00,,,{station}
                T,station,,08:00,,,""",
            legs=f"origin,destination,transit_minutes,waves\nW,C,720,{waves}\nC,S,480,1\nC,T,480,1",
            paths="route,volume\nW>C>S,1\nW>C>T,99",
            plan=f"origin,destination,departure\nW,C,{first}\nC,S,{second}\nC,T,00:00",
            **delays,
        )
        network = read_network(folder)
        plan = read_plan(folder / "plan.csv", network)
        return Study(network, plan, pinned=plan if pinned else None)

    return build
