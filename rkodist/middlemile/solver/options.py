"""The settings of a solve, from arguments, a TOML file or a stored run."""

from __future__ import annotations

import difflib
import math
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields
from numbers import Real
from typing import Any

from rkodist.checks import check_optional_count, parse_duration
from rkodist.errors import InputError
from rkodist.middlemile.model.account import READ_OPTIONS
from rkodist.middlemile.model.coverage import DEFAULT_WEIGHTS, Weights, checked_weights
from rkodist.middlemile.model.promises import checked_service_level
from rkodist.search.budget import Limits
from rkodist.search.engines import BUILT_IN, choose_engines
from rkodist.search.migration import Migration
from rkodist.search.policy.policy import Setup
from rkodist_cluster.pool_settings import Pool
from rkodist_cluster.resources import check_placement

METHODS = ("portfolio", "baseline", "rko", "rko-hybrid", "cp", "cp-hybrid")
DEFAULT_SECONDS = 60.0

SECTIONS: dict[str, type] = {"migration": Migration, "pool": Pool}
# These are not stored with a run, so give them again to resume it.
NOT_STORED = ("time_limit", "epochs", "target", "stall_limit", "workers", "address")
ON_RESUME = (*NOT_STORED, "max_queries", "evaluator", "engines", "islands")


@dataclass(frozen=True)
class Options:
    """The options of a solve, checked when built. `solve` lists them."""

    method: str = "portfolio"
    time_limit: float | None = None
    epochs: int | None = None
    target: float | None = None
    stall_limit: float | None = None
    seed: int = 1
    workers: int | None = None
    islands: int | None = None
    engines: Any = ("sa", "brkga", "pso")
    address: str | None = None
    weights: Weights = DEFAULT_WEIGHTS
    max_waves: int | None = None
    max_changes: int | None = None
    min_gain: float | None = None  # in basis points
    max_trucks: int | None = None
    max_cost: float | None = None
    service_level: float | None = None
    serve_all: bool = False
    evaluator: Any = None
    evaluator_folder: str = field(default_factory=os.getcwd)  # where a relative evaluator is looked up
    max_queries: int | None = None
    migration: Migration = field(default_factory=Migration)
    pool: Pool = field(default_factory=Pool)

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"There is no method {self.method!r}. Choose from {', '.join(METHODS)}.")
        object.__setattr__(self, "weights", checked_weights(self.weights))
        object.__setattr__(self, "engines", tuple(choose_engines(self.engines).values()))
        for name in ("time_limit", "stall_limit"):
            if isinstance(value := getattr(self, name), str):
                object.__setattr__(self, name, parse_duration(value))
        for name, section in SECTIONS.items():
            object.__setattr__(self, name, build(section, getattr(self, name), name))
        # Limits checks its own values.
        Limits(self.time_limit, self.epochs, target=self.target, stall_limit=self.stall_limit)
        check_placement(self.workers, self.islands, self.seed, self.address)
        check_optional_count("max_waves", self.max_waves)
        check_optional_count("max_changes", self.max_changes, least=0)
        check_optional_count("max_trucks", self.max_trucks)
        object.__setattr__(self, "service_level", checked_service_level(self.service_level))
        if self.min_gain is not None and not (_is_number(self.min_gain) and 0 <= self.min_gain < math.inf):
            raise InputError(
                f"min_gain is {self.min_gain!r}. Give the basis points that a change has to add, such as 2."
            )
        if self.max_cost is not None and not (_is_number(self.max_cost) and 0 < self.max_cost < math.inf):
            raise InputError(
                f"max_cost is {self.max_cost!r}. Give the most that a day's vehicles may cost, above 0."
            )
        check_optional_count("max_queries", self.max_queries)
        if self.evaluator is None and self.max_queries is not None:
            raise InputError("--max-queries limits the queries to a black box. Name one with --evaluator.")
        if not isinstance(self.serve_all, bool):
            raise InputError(f"serve_all is {self.serve_all!r}. Give true or false.")

    @property
    def limits(self) -> Limits:
        seconds = DEFAULT_SECONDS if self.time_limit is None and self.epochs is None else self.time_limit
        target_cost = None if self.target is None else -self.target
        return Limits(seconds, self.epochs, target=target_cost, stall_limit=self.stall_limit)

    @property
    def setup(self) -> Setup:
        return Setup(choose_engines(self.engines), self.islands, self.migration)

    def stored_settings(self) -> dict[str, Any]:
        """Return the settings that a run stores, in the form of the TOML file."""
        settings = {
            item.name: getattr(self, item.name) for item in fields(self) if item.name not in NOT_STORED
        }
        settings |= {name: asdict(settings[name]) for name in SECTIONS}
        settings |= {
            engine.name: asdict(engine) for engine in self.engines if type(engine) in BUILT_IN.values()
        }
        if not isinstance(self.evaluator, str):
            settings["evaluator"] = None if self.evaluator is None else ""
            settings["evaluator_folder"] = ""
        return settings | {"engines": [engine.name for engine in self.engines]}


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def options_from(settings: Mapping[str, Any]) -> Options:
    """Build the options from plain settings. A table named after an engine holds that engine's parameters."""
    settings = dict(settings)
    tuned = {
        name: build(kind, settings.pop(name), name) for name, kind in BUILT_IN.items() if name in settings
    }
    engines = choose_engines(settings.get("engines", Options.engines))
    settings["engines"] = [
        tuned.get(name, engine) if name in tuned and engine == BUILT_IN[name]() else engine
        for name, engine in engines.items()
    ]
    return build(Options, settings, "the options")


def build(kind: type, settings: Any, where: str) -> Any:
    """Build a dataclass from a table of settings. An unknown name or a wrong type raises `InputError`."""
    if isinstance(settings, kind):
        return settings
    if not isinstance(settings, Mapping):
        raise InputError(f"{where} is {settings!r}. Give a table of settings.")
    known = [item.name for item in fields(kind)]
    for name in settings.keys() - known:
        close = difflib.get_close_matches(name, [*known, *(READ_OPTIONS if kind is Options else ())], n=1)
        remedy = f"Did you mean {close[0]!r}?" if close else f"It has {', '.join(known)}."
        raise InputError(f"There is no setting {name!r} in {where}. {remedy}")
    try:
        return kind(**settings)
    except TypeError as error:
        raise InputError(
            f"A setting in {where} has the wrong type ({error}). Check {dict(settings)}."
        ) from None
