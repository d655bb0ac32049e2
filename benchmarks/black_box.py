"""Solve eu-366 without its demand, against a black box. Further options go to `rkodist solve`.

python benchmarks/black_box.py plain|raising|killed|noisy|diminishing --time 5m --max-queries 250000

For the two boxes of another form, it also solves on volumes alone, and scores both plans without noise.
"""

import os
import runpy
import sys
import tempfile
from pathlib import Path

import numpy as np

from measuring import NETWORKS, SHARED, report, skip_without_shared, solve, warm_the_cache

NOISE = 0.03


def _model():
    return runpy.run_path(str(SHARED / "blackbox.py"))["DemandModel"]()


class Plain:
    def __init__(self):
        self.model, self.rng = _model(), np.random.default_rng()

    def __call__(self, queries):
        return self.model(queries)


class Raising(Plain):
    def __call__(self, queries):
        if self.rng.random() < 0.1:
            raise ConnectionError("one call in ten fails")
        return self.model(queries)


class Killed(Plain):
    def __call__(self, queries):
        log = Path(os.environ["BLACKBOX_LOG"])
        if log.exists() and len(log.read_text().split()) > 100 and not log.with_suffix(".killed").exists():
            log.with_suffix(".killed").touch()
            os.kill(os.getpid(), 9)
        return self.model(queries)


class Noisy(Plain):
    def __call__(self, queries):
        shares = self.model(queries)
        return shares * self.rng.normal(1, NOISE, shares.shape)


class Diminishing(Plain):
    def __call__(self, queries):
        """A station's further orders count for less and less."""
        return np.log1p(400 * self.model(queries)) / 400


def exact_objective(evaluator, plan_file):
    from rkodist.middlemile.io import read_network, read_plan
    from rkodist.middlemile.surrogate.box import BlackBox
    from rkodist.middlemile.surrogate.queries import Lanes, ServedEvaluator

    network = read_network(NETWORKS / "eu-366-blind")
    lanes = Lanes.of(network)
    queries = BlackBox("", network, lanes, None).plan_queries(read_plan(plan_file, network))
    return np.frombuffer(b"".join(ServedEvaluator(evaluator, lanes)(queries))).sum()


def main(case, *options):
    skip_without_shared()
    warm_the_cache()
    evaluator = f"{SHARED / 'blackbox.py'}:DemandModel" if case == "plain" else f"{__file__}:{case.title()}"
    with tempfile.TemporaryDirectory() as folder:
        log, plan = Path(folder) / "calls.log", Path(folder) / "run" / "plan.csv"
        environment = {**os.environ, "BLACKBOX_LOG": str(log)}
        run = solve(
            "eu-366-blind",
            "--evaluator",
            evaluator,
            *options,
            scored_on="eu-366",
            env=environment,
            keep=folder,
        )
        calls = [int(line) for line in log.read_text().split()]
        report(" ".join([case, *options]), [run])
        print(
            f"  its log: {sum(calls):,} queries, {np.mean(calls):.0f} a call. The summary: {run['evaluator']}"
        )
        if case in ("noisy", "diminishing"):
            truth = Plain if case == "noisy" else Diminishing
            learned = exact_objective(truth, plan)
            cap = options.index("--max-queries") if "--max-queries" in options else len(options)
            solve("eu-366-blind", *options[:cap], *options[cap + 2 :], scored_on="eu-366", keep=folder)
            print(
                f"  by the box itself: {learned:.5f}, and {exact_objective(truth, plan):.5f} on volumes alone"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
