"""Notices when served code imports Ray, so that it uses the caller's session and never starts a stock Ray."""

import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def on_ray_import(before: Callable[[], None], after: Callable[[], None]) -> None:
    """Have `before` and `after` called around the import of Ray in this process."""
    sys.meta_path.insert(0, _RayFinder(before, after))


class _RayFinder:
    """An import hook that wraps the execution of the ``ray`` package in two callbacks."""

    def __init__(self, before: Callable[[], None], after: Callable[[], None]) -> None:
        self._before = before
        self._after = after
        self._is_searching = False

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name != "ray" or self._is_searching:
            return None
        self._is_searching = True
        try:
            spec: Any = importlib.util.find_spec(name)
        finally:
            self._is_searching = False
        if spec is None or spec.loader is None:
            return spec
        execute = spec.loader.exec_module

        def exec_module(module: ModuleType) -> None:
            self._before()
            execute(module)
            self._after()

        spec.loader.exec_module = exec_module
        return spec
