"""How anything outside the search follows a run, or acts on it."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rkodist.search.driver import Driver
    from rkodist.search.evaluation import Quota
    from rkodist.search.island import Report
    from rkodist.search.island_search import IslandSearch


class Callback:
    """Override what you need. All are called in the driver's thread."""

    def on_note(self, text: str) -> None:
        """Something that the user should know."""

    def on_progress(self, driver: Driver, stage: str) -> None:
        """The run is alive. This comes often, so keep it quick."""

    def on_search(self, search: IslandSearch) -> None:
        """The workers are there, and nothing has been evaluated yet."""

    def on_epoch(self, search: IslandSearch) -> str | None:
        """Before the first epoch, and after each. It may add points, revise the problem, or give a reason to stop."""
        return None

    def before_epoch(self, search: IslandSearch) -> None:
        """The search goes on, and the next jobs have not been made yet."""

    def on_quota(self, quota: Quota) -> Quota:
        """Each one passes here on its way to the workers."""
        return quota

    def on_report(self, report: Report) -> Report:
        """Each one passes here on its way to the coordinator."""
        return report

    def after_search(self, search: IslandSearch, stop_reason: str) -> None:
        """The islands have stopped. The workers can still evaluate points."""

    def on_checkpoint(self, driver: Driver) -> None:
        """The state between two epochs is about to be stored. Bring ``driver.extras`` up to date."""

    def on_save(self, driver: Driver, stop_reason: str | None) -> None:
        """A checkpoint has been written. Write the files that must never be ahead of it."""
