import pytest
from baseline.small import network_of


@pytest.fixture
def fork(tmp_path):
    """The near station could be served from 23:00, and the far and busier one only from 14:00."""
    nodes = "W,warehouse,,\nC,sort_center,,\nNear,station,08:00,\nFar,station,08:00,"
    return network_of(tmp_path, nodes, "W,C,480\nC,Near,60\nC,Far,600", "W>C>Near,1\nW>C>Far,9")
