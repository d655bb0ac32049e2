"""The incumbent and the callbacks that a user's problem needs for its space, its constraints and its noise."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rkodist.search.cache import Cache
from rkodist.search.driver import Driver
from rkodist.search.estimates import BestMean
from rkodist.search.feasibility import FeasibilityFirst
from rkodist.search.function import FunctionProblem
from rkodist.search.incumbent import BestFeasible, BestKeys
from rkodist.search.racing import Race
from rkodist.search.unseen import UnseenPoints

if TYPE_CHECKING:
    from rkodist.storage.folder import RunFolder


def start_run(driver: Driver, problem: FunctionProblem, seed: int, folder: RunFolder | None) -> None:
    incumbent = BestMean() if problem.is_noisy else BestFeasible() if problem.has_constraints else BestKeys()
    driver.start(incumbent, seed, folder)
    if problem.has_constraints:
        driver.callbacks.append(FeasibilityFirst(driver, problem))
    if isinstance(incumbent, BestMean):
        driver.callbacks.append(Race(driver, problem, incumbent))
    elif problem.space:
        driver.cache = Cache(problem.space.variables, problem.space.size)
        driver.callbacks.append(UnseenPoints(driver, driver.cache))
