"""When a search stops."""

from dataclasses import dataclass

from rkodist.checks import check_number, check_optional_count, check_optional_seconds


@dataclass(frozen=True)
class Budget:
    """Limits on one call. For a run that is resumed, they are further budget."""

    time_limit: float | None = None
    epochs: int | None = None
    max_evaluations: int | None = None
    target: float | None = None
    stall_limit: float | None = None  # seconds without a better point, judged between rounds

    def __post_init__(self) -> None:
        check_optional_seconds("time_limit", self.time_limit)
        check_optional_seconds("stall_limit", self.stall_limit)
        check_optional_count("epochs", self.epochs)
        check_optional_count("max_evaluations", self.max_evaluations)
        if self.target is not None:
            check_number("target", self.target)

    @property
    def by_clock(self) -> bool:
        """Whether epochs are spans of time. Otherwise they are amounts of work, and a run repeats."""
        return self.time_limit is not None and self.epochs is None
