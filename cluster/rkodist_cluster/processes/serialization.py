"""The user's code and data as bytes for other processes."""

import io
import os
import pickle
import subprocess
import sys
import sysconfig
import tempfile
import threading
import weakref
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, Self

import cloudpickle

from rkodist.errors import InputError

OWN_PACKAGES = ("rkodist", "rkodist_baseline", "rkodist_cluster", "rkodist_cp")
# What a pickle names to rebuild one of NumPy's generators, or one of the standard library's.
GENERATOR_NAMES = (b"__bit_generator_ctor", b"\x06random\x94\x8c\x06Random")

# The functions and classes that have travelled by value, under their id in the process that packed them.
_definitions: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
_unpacked: dict[int, Any] = {}
# cloudpickle's list of modules to send by value is global.
_packing = threading.RLock()


def pack(value: object, with_code: bool) -> bytes:
    """Pickle a value for another process. Ray's own serializer would make the user's arrays read-only.

    `with_code` includes the user's own modules, for hosts that do not have them. Modules that cannot be
    imported by name are always included.
    """
    return pack_with_codec(value, with_code)[0]


def pack_with_codec(value: object, with_code: bool) -> tuple[bytes, "Codec"]:
    """Return the bytes that `pack` gives, and the codec for later messages to a process that has unpickled them."""
    with _packing, ExitStack() as undo:
        by_value = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
        for module in _users_modules():
            if module.__name__ not in by_value and (with_code or not _is_importable(module)):
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        file = io.BytesIO()
        pickler = _RecordingPickler(file)
        try:
            pickler.dump(_Package(value, pickler.definitions))
        except Exception as error:
            raise InputError(
                f"The function cannot be sent to other processes ({error}). Open files, locks and connections "
                "inside it and not around it, or use one worker."
            ) from error
    _definitions.update(pickler.definitions)
    return file.getvalue(), Codec(pickler.definitions)


def holds_generator(value: object) -> bool:
    """Return whether a value takes a random number generator along, in its closure, its fields or its globals."""
    try:
        packed = pack(value, with_code=True)
    except InputError:  # a module that only travels by name may hold anything
        packed = pack(value, with_code=False)
    return any(name in packed for name in GENERATOR_NAMES)


class Codec:
    """The pickler of arguments and results. Functions and classes that both sides already hold go as references."""

    def __init__(self, definitions: dict[int, Any]) -> None:
        self._definitions = definitions
        self._keys = {id(definition): key for key, definition in definitions.items()}

    @classmethod
    def of_unpacked(cls) -> Self:
        """Return the worker's codec, for the functions and classes that this process has unpickled."""
        return cls(dict(_unpacked))

    def dumps(self, value: object) -> bytes:
        file = io.BytesIO()
        _ReferringPickler(file, self._keys).dump(value)
        return file.getvalue()

    def extend_multiprocessing(self) -> None:
        """Let `multiprocessing` pickle these functions and classes, which it would fail to find by name."""
        from multiprocessing.reduction import ForkingPickler

        copies: dict[int, bytes | None] = {}  # for children that are not forks

        def reducer_override(_: object, value: object) -> Any:
            if (key := self._keys.get(id(value))) is None:
                return NotImplemented
            if key not in copies:
                copies[key] = None
                with suppress(Exception):
                    copies[key] = cloudpickle.dumps(value)
            return _find_definition, (key, copies[key])

        ForkingPickler.reducer_override = reducer_override  # type: ignore[method-assign]


class _Package:
    """A wrapper that unpickles as `value`, and registers the functions and classes that were pickled by value.

    Those definitions are pickled second, since they are collected while `value` is pickled.
    """

    def __init__(self, value: object, definitions: dict[int, Any]) -> None:
        self._contents = value, definitions

    def __reduce__(self) -> tuple[Any, ...]:
        return _open_package, self._contents


def _open_package(value: object, definitions: dict[int, Any]) -> object:
    _unpacked.update(definitions)
    return value


def _find_definition(key: int, copy: bytes | None = None) -> Any:
    if key not in _unpacked and copy is not None:
        _unpacked[key] = pickle.loads(copy)
    return _unpacked[key] if key in _unpacked else _definitions[key]


def _is_blank_name(field: object) -> bool:
    return isinstance(field, str) and field == "<dynamic-code>"


def _is_ray_reference(value: object) -> bool:
    """Return whether a value is an `ObjectRef` or an actor's handle. This does not import Ray."""
    kind = type(value)
    return kind.__name__ in ("ObjectRef", "ActorHandle") and kind.__module__.partition(".")[0] == "ray"


class _Pickler(cloudpickle.Pickler):
    """A cloudpickle pickler that keeps the file names of code, and can pickle Ray's references."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, CodeType):
            # cloudpickle blanks the file name, and tracebacks need it.
            make, fields = self.dispatch_table[CodeType](value)
            return make, tuple(value.co_filename if _is_blank_name(field) else field for field in fields)
        if _is_ray_reference(value):
            # Only Ray's own pickler records the owner, without which nobody can fetch the object.
            return pickle.loads, (sys.modules["ray.cloudpickle"].dumps(value),)
        return super().reducer_override(value)


class _RecordingPickler(_Pickler):
    """A pickler that records the functions and classes that it pickles by value."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.definitions: dict[int, Any] = {}

    def reducer_override(self, value: object) -> Any:
        reduced = super().reducer_override(value)
        if reduced is not NotImplemented and isinstance(value, type | FunctionType):
            self.definitions[id(value)] = value
        return reduced


class _ReferringPickler(_Pickler):
    """A pickler that writes only a key for each function or class that the other side already holds."""

    def __init__(self, file: io.BytesIO, keys: dict[int, int]) -> None:
        # Protocol 5 would keep an array read-only.
        super().__init__(file, protocol=4)
        self._keys = keys

    def reducer_override(self, value: object) -> Any:
        key = self._keys.get(id(value))
        return super().reducer_override(value) if key is None else (_find_definition, (key,))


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
    """Return the loaded Python modules that are neither installed libraries nor part of rkodist."""
    installed = [Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib", "purelib", "platlib")]
    libraries = tuple(f"{folder}{os.sep}" for folder in installed)
    modules = []
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if not isinstance(file, str) or not file.endswith(".py") or module.__name__ != name:
            continue
        is_library = "site-packages" in file or "dist-packages" in file or file.startswith(libraries)
        if not is_library and name.partition(".")[0] not in OWN_PACKAGES:
            modules.append(module)
    return modules


def _is_importable(module: ModuleType) -> bool:
    """Return whether a fresh process with this import path would find the same file under the module's name."""
    parent = module.__name__.rpartition(".")[0]
    path = getattr(sys.modules.get(parent), "__path__", None)
    if parent and (path is None or not _is_importable(sys.modules[parent])):
        return False
    for finder in sys.meta_path:
        with suppress(Exception):
            if spec := finder.find_spec(module.__name__, path):
                file = getattr(module, "__file__", None)
                return os.path.realpath(spec.origin or "") == os.path.realpath(file or "")
    return False
