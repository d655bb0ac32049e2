"""The engines, islands and migration of a run. Its folder keeps them, and a later call may give others."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import Any

from rkodist.errors import InputError
from rkodist.search.budget import Limits
from rkodist.search.engines import BUILT_IN, choose_engines, default_engines
from rkodist.search.engines.front import FrontSearch
from rkodist.search.engines.protocol import Engine
from rkodist.search.migration import Migration
from rkodist.search.policy.policy import Setup
from rkodist.search.problem import Problem, has_several_objectives

_NEED_ONE_COST = {
    "target": "no single cost can reach it",
    "stall_limit": "it waits for a gain in a single cost",
    "engines": "those rank points by a single cost, and a front has an engine of its own",
    "migration": "all islands work on one front, and have nothing to exchange",
    "advisers": "an adviser improves a single best point",
}


@dataclass(frozen=True)
class Settings:
    """The user's choice of engines, islands and migration. None defers to the stored run, or else to the default."""

    engines: dict[str, Engine] | None = None
    islands: int | None = None
    migration: Migration | None = None

    @classmethod
    def of(
        cls,
        engines: str | Engine | Iterable[str | Engine] | None,
        islands: int | None = None,
        migration: Migration | None = None,
    ) -> "Settings":
        """Return validated settings from the user's arguments."""
        if migration is not None and not isinstance(migration, Migration):
            raise InputError(f"migration is {migration!r}. Give a rkodist.Migration.")
        return cls(None if engines is None else choose_engines(engines), islands, migration)

    def as_json(self) -> dict[str, Any]:
        """Return the settings that were given. An engine of the user's own has None for its parameters."""
        settings: dict[str, Any] = {}
        if self.engines:
            settings["engines"] = {
                name: asdict(engine) if type(engine) is BUILT_IN.get(name) else None  # type: ignore[call-overload]
                for name, engine in self.engines.items()
            }
        if self.islands:
            settings["islands"] = int(self.islands)
        if self.migration:
            settings["migration"] = asdict(self.migration)
        return settings

    def over(self, stored: dict[str, Any], note: Callable[[str], None]) -> "Settings":
        """Return these settings, with the stored ones where none was given."""
        migration = Migration(**stored["migration"]) if "migration" in stored else None
        engines = self.engines or _stored_engines(stored.get("engines", {}), note)
        return Settings(engines, self.islands or stored.get("islands"), self.migration or migration)

    def setup(self, problem: Problem, limits: Limits) -> Setup:
        """Return the setup, with the default engines for this problem and these limits if none were given."""
        if has_several_objectives(problem):
            return Setup({FrontSearch.name: FrontSearch()}, self.islands)
        # A run in epochs must not depend on where it is stopped, and a number of islands asks for populations.
        max_evaluations = None if limits.epochs else limits.max_evaluations
        may_model = not (limits.epochs or self.islands or self.migration)
        engines = self.engines or choose_engines(default_engines(problem, max_evaluations, may_model))
        return Setup(engines, self.islands, self.migration or Migration())


def refuse_for_fronts(problem: Problem, **options: object) -> None:
    """Raise an error if the problem has several objectives, and one of these options is given."""
    given = [name for name, value in options.items() if value is not None]
    if given and has_several_objectives(problem):
        raise InputError(
            f"{given[0]} cannot be used with several objectives, since {_NEED_ONE_COST[given[0]]}. "
            "Leave it out, or weigh the objectives into one cost."
        )


def _stored_engines(stored: dict[str, Any], note: Callable[[str], None]) -> dict[str, Engine] | None:
    if own := [name for name, parameters in stored.items() if parameters is None]:
        note(
            f"This run's engine {own[0]!r} was a Python object, which is not stored, so the run goes on without it. "
            "To keep it, give it again in engines."
        )
    return {
        name: BUILT_IN[name](**parameters) for name, parameters in stored.items() if parameters is not None
    } or None
