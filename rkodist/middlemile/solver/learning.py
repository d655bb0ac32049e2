"""Fit the surrogate of a black box, and hand it to the search."""

from concurrent.futures import Future
from functools import partial

from rkodist.middlemile.solver.incumbent import BestPlan, Lesson
from rkodist.search.driver import Driver
from rkodist.search.loop import IslandSearch, Participant
from rkodist.search.problem import Arrays


def learn_now(driver: Driver, best: BestPlan) -> Arrays:
    """Fit the surrogate and return its revision, which is empty if there is no new fit."""
    return _adopt(driver, best, None if driver.hard_stop_reason() else best.scorer.learn(best.plan))


class Learning(Participant):
    """Fits the surrogate anew as a round ends. Under a time limit the islands search on meanwhile."""

    def __init__(self, best: BestPlan) -> None:
        self._best = best
        self._lesson: Future[Lesson | None] | None = None

    def between_epochs(self, search: IslandSearch) -> None:
        driver = search.driver
        best = self._best
        revision = {}
        if self._lesson and self._lesson.done():
            revision = _adopt(driver, best, self._lesson.result())
            self._lesson = None
        elif self._lesson or not self._is_due(search):
            return
        elif driver.budget.repeatable:
            revision = learn_now(driver, best)
        elif not driver.stop_reason():
            self._lesson = best.scorer.in_background(partial(best.scorer.learn, best.plan))
        if revision:
            search.revise(revision)
            # Whatever has cooled so far did so on the old surrogate.
            search.coordinator.end_round()

    @staticmethod
    def _is_due(search: IslandSearch) -> bool:
        budget = search.driver.budget
        current = search.driver.state.round
        # A resumed run fits at once: it may have been stopped during a fit, and its round may now last to the end.
        has_just_resumed = not (budget.repeatable or budget.epochs)
        return current is not None and (search.coordinator.round_is_over or has_just_resumed)


def _adopt(driver: Driver, best: BestPlan, lesson: Lesson | None) -> Arrays:
    if lesson is None:
        return {}
    driver.extras.update(lesson.extras)
    best.use_surrogate(lesson.revision)
    return lesson.revision
