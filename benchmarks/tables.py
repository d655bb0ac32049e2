"""Measure the middle mile, and print the results as Markdown tables.

python benchmarks/tables.py time late cases methods sizes baseline black-box [--scale 0.1] [--seeds 1]

A reference network that is absent gives way to a generated one, whose name then stands in the table.
"""

import argparse
from statistics import mean, median

from black_box import solve_against
from inputs import delays, network_folder, or_stand_in, scratch_folder
from measuring import print_table, referee, solve, warm_the_cache
from rkodist.middlemile.generate import generate

BPS = 10_000
METHODS = "baseline", "rko", "rko-hybrid", "cp", "cp-hybrid"
REAL, LARGE = or_stand_in("india"), or_stand_in("eu-3660")


class Runs:
    """Solves with the seeds and the share of each time limit that were asked for."""

    def __init__(self, seeds, scale):
        self.seeds, self.scale = seeds, scale

    def label(self, seconds):
        seconds *= self.scale
        return f"{seconds:g} s" if seconds < 120 else f"{seconds / 60:g} min"

    def limit(self, seconds):
        return "--time", f"{seconds * self.scale:g}s"

    def once(self, network, seconds, *options):
        return solve(network, *self.limit(seconds), *options)

    def medians(self, network, seconds, *options):
        """The objective and the next-day coverage. A run of over a minute gets only one seed."""
        seeds = range(1, self.seeds + 1) if seconds <= 60 else [1]
        runs = [self.once(network, seconds, "--seed", seed, *options) for seed in seeds]
        return median(run["objective"] for run in runs), median(run["coverage"][1] for run in runs)


def by_time(runs):
    yield "Network", *map(runs.label, (10, 60, 300)), f"Next day at {runs.label(60)}"
    for network, *options in ["eu-366"], ["eu-366", "--max-waves", "1"], [REAL], [LARGE]:
        found = [runs.medians(network, seconds, *options) for seconds in (10, 60, 300)]
        yield f"`{' '.join([network, *options])}`", *(f"{x:.5f}" for x, _ in found), f"{found[1][1]:.4f}"


def with_late_trucks(runs):
    yield "Network, with delays", "Planned as if on time", runs.label(60)
    for network in REAL, "eu-366", LARGE:
        table, folder = ("--transit-times", delays(network)), scratch_folder()
        solve(network, *runs.limit(60), keep=folder)
        blind = referee(network, folder / "run/plan.csv", table)
        found = (blind["objective"], blind["coverage"][1]), runs.medians(network, 60, *table)
        yield f"`{network}`", *(f"{objective:.5f}, next day {next_day:.4f}" for objective, next_day in found)


def other_cases(runs):
    yield "Case", "Objective", "Seconds", "Stopped by"
    start = "--start", network_folder(REAL) / "current_plan.csv"
    for name, run in (
        ("`eu-16`", runs.once("eu-16", 120)),
        (
            f"`{REAL}` from its timetable, `--max-changes 50`",
            runs.once(REAL, 60, *start, "--max-changes", 50),
        ),
        ("`eu-366`, `--max-trucks 2187`", runs.once("eu-366", 60, "--max-trucks", 2187)),
    ):
        yield name, f"{run['objective']:.6f}", f"{run['seconds']:.0f}", run["stop_reason"]


def papers_methods(runs):
    yield "Waves", "Method", "Seconds", "Objective", "Next day", "bps"
    for waves in 2, 1:
        for method in METHODS:
            run = runs.once("eu-366", 150 if "cp" in method else 60, "--method", method, "--max-waves", waves)
            next_day = run["coverage"][1]
            if method == "baseline":
                baseline = next_day
            figures = f"{run['objective']:.5f}", f"{next_day:.4f}", f"{BPS * (next_day - baseline):+.0f}"
            yield waves, f"`{method}`", f"{run['seconds']:.0f}", *figures


def three_sizes(runs):
    networks = "eu-16", REAL, LARGE
    yield "Method", *(f"`{network}`" for network in networks)
    baselines = [runs.once(network, 60, "--method", "baseline") for network in networks]
    yield "`baseline`", *(f"{run['objective']:.5f}, next day {run['coverage'][1]:.4f}" for run in baselines)
    for method in METHODS[1:]:
        cells = []
        for network, baseline in zip(networks, baselines, strict=True):
            run = runs.once(network, 60, "--method", method)
            cells.append(
                f"{run['objective']:.5f}, {BPS * (run['coverage'][1] - baseline['coverage'][1]):+.0f}"
            )
        yield f"`{method}`", *cells


def in_the_baselines_time(runs):
    """Most trucks add nothing where paths run in parallel, which suits the baseline's greedy."""
    yield "Network", "The baseline's seconds", "Its objective", "The default's lead in bps, by seed"
    generate(parallel := scratch_folder(), 760, seed=1, parallel_paths=4)
    for name, network in (
        ("`generate --nodes 760 --parallel-paths 4`", parallel),
        ("`eu-366`", "eu-366"),
        (f"`{REAL}`", REAL),
        (f"`{or_stand_in('us')}`", or_stand_in("us")),
    ):
        baselines, leads = [], []
        for seed in range(1, runs.seeds + 1):
            baselines.append(baseline := solve(network, "--seed", seed, "--method", "baseline"))
            default = solve(network, "--seed", seed, "--time", f"{baseline['seconds']:.2f}s")
            leads.append(f"{BPS * (default['objective'] - baseline['objective']):+.0f}")
        seconds, objective = (median(run[key] for run in baselines) for key in ("seconds", "objective"))
        yield name, f"{seconds:.0f}", f"{objective:.5f}", ", ".join(leads)


def black_boxes(runs):
    yield "Case", "Time", "Objective", "Queries", "A call", "Solved on volumes alone"
    cases = (
        ("plain", 120, 2),
        ("raising", 120, 2),
        ("killed", 120, 2),
        ("noisy", 80, 1),
        ("diminishing", 80, 1),
    )
    for case, seconds, workers in cases:
        run = solve_against(case, 250_000, *runs.limit(seconds), "--workers", workers)
        objective, calls = run.get("exact", run["objective"]), run["calls"]
        on_volumes = f"{run['on_volumes']:.5f}" if "on_volumes" in run else ""
        yield (
            f"`{case}`",
            runs.label(seconds),
            f"{objective:.5f}",
            f"{sum(calls):,}",
            f"{mean(calls):.0f}",
            on_volumes,
        )


TABLES = {
    "time": by_time,
    "late": with_late_trucks,
    "cases": other_cases,
    "methods": papers_methods,
    "sizes": three_sizes,
    "baseline": in_the_baselines_time,
    "black-box": black_boxes,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("tables", nargs="+", choices=TABLES)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="multiplies every time limit")
    arguments = parser.parse_args()
    warm_the_cache()
    for name in arguments.tables:
        print_table(TABLES[name](Runs(arguments.seeds, arguments.scale)))
