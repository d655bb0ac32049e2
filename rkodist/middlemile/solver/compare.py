"""Compare several methods on one network and one budget."""

import time
from dataclasses import replace
from typing import Any

from rkodist.middlemile.model.account import Account
from rkodist.middlemile.model.coverage import BPS
from rkodist.middlemile.model.network import Network
from rkodist.middlemile.solve import run_solver
from rkodist.middlemile.solver.arguments import solve_arguments
from rkodist.middlemile.solver.options import Options
from rkodist.search.driver import Callback


def compare_methods(
    network: Network, methods: list[str], settings: dict[str, Any], display: Callback
) -> dict[str, dict[str, Any]]:
    """Run each method and return its figures, with its next-day gain over the baseline in ``bps``."""
    names = [Options(method=name.strip()).method for name in ["baseline", *methods]]
    warnings = list(network.warnings)
    rows: dict[str, dict[str, Any]] = {}
    for name in dict.fromkeys(names):
        display.on_note(f"Running {name}.")
        solution = run_solver(
            solve_arguments(network, settings | {"method": name}, display.on_note), display, time.monotonic()
        )
        network = replace(network, warnings=(), account=Account())
        rows[name] = solution.as_json() | {"seconds": solution.seconds, "stop_reason": solution.stop_reason}
        rows[name]["bps"] = (solution.coverage[1] - rows["baseline"]["coverage"][1]) * BPS
        rows[name]["warnings"] = list(dict.fromkeys([*warnings, *solution.warnings]))
        if solution.stop_reason == "interrupted":
            break
    return rows
