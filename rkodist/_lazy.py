"""Public names that are imported on first use, which keeps `import rkodist` quick."""

import copyreg
import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any


def lazy_attributes(package: str, homes: dict[str, tuple[str, ...]]) -> Callable[[str], Any]:
    """Return a ``__getattr__`` for `package` that imports each public name on first use.

    `homes` maps a module to the names that it defines. An empty tuple exposes the module itself.
    """

    class Package(ModuleType):
        def __setattr__(self, name: str, value: Any) -> None:
            # Importing `minimize.py` would otherwise replace the function `minimize` with that module.
            if not (isinstance(value, ModuleType) and name in homes.get(value.__name__, ())):
                super().__setattr__(name, value)

    sys.modules[package].__class__ = Package
    # A user's function that refers to the package is pickled with it, and cloudpickle handles only plain modules.
    copyreg.pickle(Package, lambda module: (import_module, (module.__name__,)))  # type: ignore[arg-type, return-value]

    def find(name: str) -> Any:
        for module, names in homes.items():
            if name in names:
                return getattr(import_module(module), name)
            if not names and module == f"{package}.{name}":
                return import_module(module)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find


def listing(package: str) -> Callable[[], list[str]]:
    """Return a ``__dir__`` for `package`, so that `help` and completion also list the names not yet imported."""
    module = sys.modules[package]
    return lambda: sorted({*vars(module), *module.__all__})
