import os
from pathlib import Path

import pytest

from rkodist.compiled import jit

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs user ids")


@pytest.fixture
def cache_without_a_home(tmp_path, monkeypatch):
    """Finds the folder as a new process would."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", f"{os.devnull}/cache")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    return lambda: Path(jit._cache_folder.__wrapped__(tmp_path))


def test_processes_without_a_home_share_one_cache(cache_without_a_home):
    assert cache_without_a_home() == cache_without_a_home()


def test_a_cache_that_others_can_write_is_not_used(cache_without_a_home):
    usual = cache_without_a_home().parent
    usual.chmod(0o777)
    assert usual not in cache_without_a_home().parents
