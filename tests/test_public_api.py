"""The public names: that they can be found, and what they say to a caller who slips."""

import doctest
import inspect
import json

import numpy as np
import pytest

import rkodist
import rkodist.testing
from rkodist import InputError, middlemile
from support import write_network

MODULES = rkodist, rkodist.decoders, middlemile, rkodist.testing


class Bowl:
    n_keys = 3

    def __init__(self, **offers):
        vars(self).update(offers)

    def cost(self, keys):
        return (keys**2).sum(axis=1)


class Polish:
    name = "polish"

    def start(self, context, keys, costs):
        return {"keys": keys[:1].copy(), "costs": costs[:1].copy()}

    def step(self, context, state):
        state["keys"], state["costs"] = context.improve(state["keys"])


@pytest.fixture
def network(tmp_path):
    """Both trucks want the last departure, and the dock takes one, so no plan reaches the bound."""
    return write_network(
        tmp_path / "network",
        nodes="node,kind,cutoff,outbound_per_slot\nW,warehouse,,1\nA,station,08:00,\nB,station,08:00,",
        legs="origin,destination,transit_minutes\nW,A,720\nW,B,720",
        paths="route,volume\nW>A,1\nW>B,1",
    )


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_help_finds_every_public_name(module):
    members = dict(inspect.getmembers(module))
    assert [name for name in module.__all__ if name not in members or not members[name].__doc__] == []


def test_the_examples_in_the_decoders_hold():
    failed, attempted = doctest.testmod(rkodist.decoders)
    assert attempted and not failed


@pytest.mark.parametrize(
    ("problem", "arguments", "message"),
    [
        (Bowl(), {"seed": None}, "seed is None"),
        (Bowl(), {"callback": True}, "callback is True"),
        (Bowl(n_keys=None), {}, "n_keys is missing"),
        (Bowl(seeds=[1, 2]), {}, r"seeds is \[1, 2\]"),
        (Bowl(seeds=lambda: np.zeros((3, 4))), {}, "rows of 3 keys"),
        (Bowl(seeds=lambda: [[0.5, 0.5, -5]]), {}, "from 0 to 1"),
        (Bowl(max_regions=2), {}, "no method regions"),
    ],
)
def test_a_slip_is_named(problem, arguments, message):
    with pytest.raises(InputError, match=message):
        rkodist.minimize(problem, max_evaluations=10, **arguments)


def test_none_is_no_offer():
    problem = Bowl(key_groups=None, walk=None, local_search=None, seeds=None)
    assert rkodist.minimize(problem, max_evaluations=50).evaluations == 50


def test_seeds_are_used_and_may_be_none_at_all():
    assert rkodist.minimize(Bowl(seeds=lambda: [[0, 0, 0]]), max_evaluations=5).cost == 0
    assert rkodist.minimize(Bowl(seeds=list), max_evaluations=5).evaluations == 5


def test_a_run_that_is_broken_off_is_stored_as_interrupted(tmp_path):
    def break_off(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        rkodist.minimize(np.sum, 3, max_evaluations=50, run_dir=tmp_path, callback=break_off)
    assert json.loads((tmp_path / "summary.json").read_text())["stop_reason"] == "interrupted"


def test_check_takes_a_path_as_solve_does(network, tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text("origin,destination,departure\nW,A,20:00\nW,B,20:00\n")
    assert middlemile.check(network, plan).violations == {"slot_capacity": 1}


def test_a_run_with_an_engine_of_ones_own_resumes(network, tmp_path):
    run, engines = tmp_path / "run", [Polish()]
    middlemile.solve(network, out=run, method="rko", engines=engines, epochs=1, workers=1)
    with pytest.raises(InputError, match="engine 'polish' was a Python object"):
        middlemile.resume(run, epochs=1, workers=1)
    summary = middlemile.resume(run, engines=engines, epochs=1, workers=1).summary
    assert summary["epochs"] == 2
    assert {island["engine"] for island in summary["islands"]} == {"polish"}
