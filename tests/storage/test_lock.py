import errno
import os
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

import rkodist
from rkodist import InputError, RunError
from rkodist.storage import lock
from rkodist.storage.folder import RunFolder
from support import wait_until

fcntl = pytest.importorskip("fcntl", reason="needs POSIX")

# Holds the lock on a file system without flock, under a host name. At the end of input, it would save.
HOLDER = """
import errno, fcntl, pathlib, socket, sys
from rkodist.storage import lock

def no_flock(*_):
    raise OSError(errno.ENOSYS, "Function not implemented")

folder, host, lease_seconds = sys.argv[1:]
fcntl.flock, lock.LEASE_SECONDS, lock.HEARTBEAT_SECONDS = no_flock, float(lease_seconds), 0.05
if host:
    socket.gethostname = lambda: host
held = lock.FolderLock(pathlib.Path(folder))
print(held.acquire(0), flush=True)
sys.stdin.read()
held.check_kept()
"""


@contextmanager
def holder(run, host):
    command = [sys.executable, "-c", HOLDER, run, host, str(lock.LEASE_SECONDS)]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "True\n"
            yield process
        finally:
            process.kill()


def go_on(run):
    return rkodist.minimize(sum, 2, max_evaluations=20, engines="brkga", run_dir=run)


@pytest.fixture
def run(tmp_path):
    go_on(tmp_path / "run")
    return tmp_path / "run"


@pytest.fixture
def no_flock(request, monkeypatch):
    def refuse(*_):
        number = getattr(request, "param", errno.ENOSYS)
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.05)


def status_for_a_reader(run, monkeypatch):
    """Root may write anywhere, so it becomes another user meanwhile."""
    monkeypatch.chdir(run)
    modes = {path: path.stat().st_mode for path in (run, *run.iterdir())}
    for path in modes:
        path.chmod(0o555)
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        assert not os.access(lock.LOCK, os.W_OK, effective_ids=True)
        return RunFolder(".").status()
    finally:
        os.seteuid(user)
        for path, mode in modes.items():
            path.chmod(mode)


@pytest.mark.parametrize("has_flock", [True, False])
def test_status_sees_a_live_run_in_a_folder_that_it_may_only_read(run, has_flock, request, monkeypatch):
    if not has_flock:
        request.getfixturevalue("no_flock")
    with RunFolder(run).claimed():
        assert status_for_a_reader(run, monkeypatch)["running"]
    assert not status_for_a_reader(run, monkeypatch)["running"]


@pytest.mark.parametrize("no_flock", lock.NO_FLOCK, indirect=True, ids=errno.errorcode.get)
def test_a_run_begins_and_resumes_without_flock(tmp_path, no_flock):
    first, second = go_on(tmp_path), go_on(tmp_path)
    assert second.cost <= first.cost and RunFolder(tmp_path).status()["evaluations"] == 40


def test_without_flock_a_live_run_on_another_host_keeps_its_folder(run, no_flock):
    with holder(run, "elsewhere"), pytest.raises(InputError, match="Another process"):
        go_on(run)


def test_without_flock_a_run_that_died_on_this_host_is_not_waited_for(run, no_flock, caplog):
    with holder(run, ""):
        pass
    go_on(run)
    assert not caplog.messages


def test_without_flock_the_lock_of_a_silent_host_runs_out(run, no_flock, monkeypatch, caplog):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 1.5)
    with holder(run, "elsewhere") as process:
        process.send_signal(signal.SIGSTOP)
        with RunFolder(run).claimed(patience=0.1):
            assert "seems to have died" in caplog.text
            process.send_signal(signal.SIGCONT)
            assert "has lost its lock" in process.communicate()[1]


def test_without_flock_status_sees_that_a_run_has_died(run, no_flock, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.3)
    with holder(run, "elsewhere"):
        wait_until(lambda: RunFolder(run).is_running)
    wait_until(lambda: not RunFolder(run).is_running, 30)


def test_a_run_whose_lease_is_gone_saves_no_more(run, no_flock):
    folder = RunFolder(run)
    with folder.claimed(), pytest.raises(RunError, match="lost its lock"):
        (run / lock.LEASE).unlink()
        folder.save({}, {}, [])
