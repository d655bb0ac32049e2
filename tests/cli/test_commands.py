import json
import os
import pty
import signal
import subprocess
from contextlib import suppress

import psutil
import pytest

import plain_scorer
from rkodist.middlemile import check, read_network
from rkodist.middlemile.generate import generate
from support import assert_agrees, rkodist_command, run_command, wait_until

QUICK = ("--method", "rko", "--epochs", 1, "--workers", 1)


@pytest.fixture
def unprovable_folder(tmp_path):
    """Too large for a proof, so that a solve goes on until the test ends it."""
    generate(tmp_path / "network", 60, 1, tight_docks=True)
    return tmp_path / "network"


def summary_of(run):
    return json.loads((run / "summary.json").read_text()) if (run / "summary.json").exists() else {}


def test_solve_prints_what_the_plain_scorer_finds(small_folder, tmp_path):
    options = ("--weights", "1,3,1,0", "--max-waves", 2, "--json")
    done = run_command("solve", small_folder, "--out", tmp_path / "run", *QUICK, *options)
    printed = json.loads(done.stdout)
    assert_agrees(printed, plain_scorer.score(small_folder, tmp_path / "run/plan.csv", (1, 3, 1, 0), 2))
    assert (printed["feasible"], printed["stop_reason"]) == (True, "epochs")
    assert printed["objective"] <= printed["bound"]
    assert "objective" in done.stderr and "\x1b" not in done.stderr


def test_a_terminal_shows_each_island_and_a_closing_table(unprovable_folder, tmp_path):
    reader, writer = pty.openpty()
    options = "--out", tmp_path / "run", "--time", "4m", "--workers", 1
    command = rkodist_command("solve", unprovable_folder, *options)
    process = subprocess.Popen(command, stdout=writer, stderr=writer, env={**os.environ, "TERM": "xterm"})
    os.close(writer)
    screen = b""
    with open(reader, "rb", buffering=0) as terminal, suppress(OSError):
        while b"brkga" not in screen and (chunk := terminal.read(65536)):
            screen += chunk
        process.send_signal(signal.SIGINT)
        while chunk := terminal.read(65536):
            screen += chunk
    assert process.wait() == 130
    for words in (b"next day", b"left", b"Migrants", b"brkga", b"1D", b"Trucks", b"Unserved"):
        assert words in screen


def test_check_exits_with_1_and_says_where_and_when(small_folder, tmp_path):
    origin, destination = read_network(small_folder).leg_name(0).split(">")
    rows = [f"{origin},{destination},0{hour}:00" for hour in range(5)]
    (tmp_path / "plan.csv").write_text("\n".join(["origin,destination,departure", *rows]))
    words = run_command("check", small_folder, tmp_path / "plan.csv", code=1).stdout
    assert f"{origin}>{destination}" in words and "00:00, 01:00, 02:00, 03:00, 04:00" in words
    assert "valid" in run_command("check", small_folder).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--time", "soon"), "60s, 10m"),
        (("--weights", "1,-1"), "none negative"),
        (("--engines", "sa,ga"), "no engine 'ga'"),
        (("--max-changes", 3), "--start"),
        (("--start", "missing.csv"), "missing.csv"),
    ],
)
def test_bad_options_exit_with_2_and_leave_nothing(small_folder, tmp_path, arguments, message):
    complaint = run_command("solve", small_folder, "--out", tmp_path / "run", *arguments, code=2).stderr
    assert message in complaint and "Traceback" not in complaint
    assert not (tmp_path / "run").exists()


def test_a_bad_table_names_file_row_and_remedy(small_folder, tmp_path):
    (small_folder / "paths.csv").write_text("route,volume\nW0>S0,1\nW0>[bold]>S0,1\n")
    complaint = run_command("solve", small_folder, "--out", tmp_path / "run", code=2).stderr
    assert "paths.csv" in complaint and "row 3" in complaint and "[bold]" in complaint


def test_nothing_is_overwritten_unasked(small_folder, tmp_path):
    run = tmp_path / "run"
    assert (
        "other files" in run_command("solve", small_folder, "--out", small_folder, "--force", code=2).stderr
    )
    run_command("solve", small_folder, "--out", run, *QUICK)
    (run / "notes.txt").write_text("mine")
    assert "--force" in run_command("solve", small_folder, "--out", run, *QUICK, code=2).stderr
    run_command("solve", small_folder, "--out", run, *QUICK, "--force", "--seed", 2)
    assert (summary_of(run)["seed"], (run / "notes.txt").read_text()) == (2, "mine")


# SIGTERM gets the handler of SIGINT, and is what stops the solves in cluster/test_hosts.py.
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_keeps_its_plan_leaves_no_process_and_resumes(unprovable_folder, tmp_path, stop):
    run = tmp_path / "run"
    command = rkodist_command("solve", unprovable_folder, "--out", run, "--time", "10m", "--workers", 2)
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        wait_until(lambda: any(island["host"] for island in summary_of(run).get("islands", ())))
        if stop == signal.SIGINT:
            assert json.loads(run_command("status", run, "--json").stdout)["running"]
            assert "Another process" in run_command("resume", run, "--workers", 1, code=2).stderr
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(stop)
        assert process.wait(60) == (-stop if stop == signal.SIGKILL else 130)
    finally:
        process.kill()
    assert children
    wait_until(lambda: not any(map(is_alive, children)))
    kept = check(read_network(unprovable_folder), run / "plan.csv")
    assert kept.feasible and kept.trucks > 0
    assert ("cut off" in run_command("status", run).stdout) == (stop == signal.SIGKILL)
    resumed = json.loads(run_command("resume", run, "--time", 2, "--workers", 1, "--json").stdout)
    assert resumed["objective"] >= kept.objective


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
