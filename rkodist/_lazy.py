"""Public names that are imported on first use, which keeps `import rkodist` quick."""

import copyreg
import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any


def lazy_attributes(package: str, homes: dict[str, tuple[str, ...]]) -> Callable[[str], Any]:
    """A module's ``__getattr__``. `homes` lists the names in each module, and none for a module itself."""

    class Package(ModuleType):
        def __setattr__(self, name: str, value: Any) -> None:
            # Importing `minimize.py` would else put that module in the place of the function `minimize`.
            if not (isinstance(value, ModuleType) and name in homes.get(value.__name__, ())):
                super().__setattr__(name, value)

    sys.modules[package].__class__ = Package
    # A user's function that names the package takes it along to workers, and cloudpickle knows only plain modules.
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
    """A module's ``__dir__``, without which `help` and completion would miss the names that are not yet loaded."""
    module = sys.modules[package]
    return lambda: sorted({*vars(module), *module.__all__})
