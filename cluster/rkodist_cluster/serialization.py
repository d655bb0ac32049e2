"""The user's code and data as bytes for other processes."""

import os
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Mapping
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


def unpack_files(files: Mapping[str, bytes]) -> Path:
    """Write files into a folder that lasts as long as this process."""
    folder = Path(tempfile.mkdtemp(prefix="rkodist-evaluator-"))
    if os.name == "posix":
        # Actors are killed, so the removal is left to a detached shell, whose input ends with this process.
        ending, _held_open = os.pipe()
        remover = ["sh", "-c", 'exec 3<&0; (cat <&3; rm -rf "$0") >/dev/null 2>&1 &', str(folder)]
        subprocess.run(remover, stdin=ending, start_new_session=True)
        os.close(ending)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder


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
