"""The user's code and data as bytes for other processes."""

import sys
import sysconfig
from contextlib import ExitStack
from pathlib import Path
from types import ModuleType

import cloudpickle

from rkodist.errors import InputError


def pack(value: object, with_code: bool) -> bytes:
    """Ray's own serializer would make the user's arrays read-only.

    `with_code` includes the user's own modules, for hosts that do not have them.
    """
    with ExitStack() as undo:
        for module in _users_modules() if with_code else []:
            cloudpickle.register_pickle_by_value(module)
            undo.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return cloudpickle.dumps(value)
        except Exception as error:
            raise InputError(
                f"The function cannot be sent to other processes ({error}). Open files, locks and connections "
                "inside it and not around it, or use one worker."
            ) from error


def _users_modules() -> list[ModuleType]:
    installed = [Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    known = cloudpickle.list_registry_pickle_by_value()
    modules = []
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if not isinstance(file, str) or not file.endswith(".py") or module.__name__ != name or name in known:
            continue
        is_library = "site-packages" in file or any(map(Path(file).is_relative_to, installed))
        if not is_library and name.split(".")[0].split("_")[0] != "rkodist":
            modules.append(module)
    return modules
