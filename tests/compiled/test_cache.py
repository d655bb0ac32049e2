import os
import subprocess
import sys
import tempfile

import pytest

from rkodist.compiled import cache
from rkodist.compiled.jit import kernel

resource = pytest.importorskip("resource", reason="needs POSIX")


def double(number):
    return 2 * number


def has_to_compile(number=21):
    """Call the kernel as a new process would."""
    fresh = kernel(double)
    assert fresh(number) == 2 * number
    return not fresh.stats.cache_hits


def files_in(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    cache._warn_once.cache_clear()
    return tmp_path / "home"


def test_each_signature_is_compiled_once(caplog):
    assert [has_to_compile(number) for number in (21, 0.25, 21, 0.25)] == [True, True, False, False]
    assert not caplog.messages


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda whole: whole[:-100], lambda whole: whole[:900] + bytes(100) + whole[1000:]],
    ids=["empty", "cut short", "changed"],
)
def test_a_damaged_file_is_rebuilt(home, damage, caplog):
    has_to_compile()
    ((file, whole),) = files_in(home).items()
    file.write_bytes(damage(whole))
    assert [has_to_compile(), has_to_compile()] == [True, False]
    (warning,) = caplog.messages
    assert str(home) in warning and "damaged" in warning


def test_a_full_disk_costs_only_the_compiling(tmp_path, home, caplog):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
    try:
        compiled = [has_to_compile(), has_to_compile()]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert compiled == [True, True] and not files_in(tmp_path)
    (warning,) = caplog.messages
    assert str(home) in warning and "NUMBA_CACHE_DIR" in warning


def test_hosts_with_different_cpus_share_a_home(home):
    has_to_compile()
    own = files_in(home)
    other_host = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    script = f"import runpy; assert runpy.run_path({__file__!r})['has_to_compile']()"
    subprocess.run([sys.executable, "-c", script], env=other_host, check=True)
    # Neither writes a file of the other's, so it does not matter if they compile at the same time.
    assert len(files_in(home)) == 2 and own.items() < files_in(home).items()
    assert not has_to_compile()


def test_processes_without_a_home_share_a_cache_that_nobody_else_can_write(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", f"{os.devnull}/cache")
    assert [has_to_compile(), has_to_compile()] == [True, False]
    (private,) = tmp_path.iterdir()
    private.chmod(0o777)
    assert has_to_compile()
