import re
from xml.etree import ElementTree

import pytest

from rkodist import Choice, Permutation, Real, Space, minimize


def shown(result):
    page = ElementTree.fromstring(result._repr_html_())
    return {row[0].text: row[1].text for row in page.iter("tr")}, page.find("{*}svg")


def test_a_result_is_a_short_table_and_a_falling_curve():
    space = Space(order=Permutation(500), x=Real(1, 2), mode=Choice(["<b>air & sea"]))
    table, curve = shown(minimize(lambda v: v["x"] + abs(v["order"][:50]).sum(), space, max_evaluations=300))
    assert table["mode"] == "<b>air & sea" and table["order"].endswith("(500 in all)")
    assert table["Evaluations"].startswith("300 in") and table["Stop reason"] == "max_evaluations"
    depths = [float(y) for y in re.findall(r"V([\d.]+)", curve.findall("{*}path")[1].get("d"))]
    assert depths == sorted(depths) and len(set(depths)) > 3


def test_noise_and_violation_are_shown():
    table, _ = shown(minimize(lambda _: 2.0, 1, noisy=True, max_evaluations=1))
    assert table["Cost"] == "2 ± inf (standard error)"
    with pytest.warns(UserWarning, match="No feasible"):
        table, curve = shown(minimize(sum, 1, constraints=lambda _: 3, max_evaluations=30))
    assert table["Not feasible"] == "violation 3" and curve is None
