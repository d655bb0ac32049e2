"""Install the committed tree as users do, and solve with each installation outside the checkout.

python benchmarks/installs.py [PYTHON...]

Each Python gets the wheel under constraints.txt, and then the git URL without it. The wheel runs on a
read-only mount and without a home to write to, which needs root and util-linux.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("rkodist", "rkodist_baseline", "rkodist_cluster", "rkodist_cp")
READ_ONLY = 'mount --bind -o ro "$0" "$0" && ! touch "$0/probe" 2>/dev/null && exec "$@"'


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    if done.returncode:
        sys.exit(f"Exit {done.returncode}: {' '.join(done.args)}\n{done.stdout}{done.stderr}")
    return done.stdout


def build_wheel(clone, folder):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, clone)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {f"{package}/py.typed" for package in PACKAGES} <= set(archive.namelist())
    return wheel


def install(python, venv, *what):
    run(python, "-m", "venv", venv)
    run(venv / "bin" / "pip", "install", *what)


def solve(name, venv, scratch, read_only):
    command = [venv / "bin" / "rkodist"]
    environment = {
        key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "XDG_CACHE_HOME")
    }
    environment |= {"TMPDIR": str(scratch), "NUMBA_CACHE_DIR": "" if read_only else str(scratch / "kernels")}
    if read_only:
        command = ["unshare", "--mount", "sh", "-c", READ_ONLY, venv, *command]
        environment["HOME"] = str(venv)
    folder, began = Path(tempfile.mkdtemp(dir=scratch)), time.monotonic()
    run(*command, "generate", "network", cwd=folder, env=environment)
    run(
        *command,
        "solve",
        "network",
        "--out",
        "run",
        "--epochs",
        2,
        "--workers",
        2,
        cwd=folder,
        env=environment,
    )
    summary = json.loads((folder / "run" / "summary.json").read_text())
    actors = {island["host"] for island in summary["islands"]} - {""}
    assert summary["feasible"] and actors and "adviser_failures" not in summary, summary
    assert (folder / "run" / "report.html").is_file()
    seconds = time.monotonic() - began
    print(f"{name}: objective {summary['objective']:.5f}, {len(actors)} actors, {seconds:.0f} s", flush=True)


for python in sys.argv[1:] or [sys.executable]:
    with tempfile.TemporaryDirectory() as temporary:
        scratch, version = Path(temporary), run(python, "--version").strip()
        clone = scratch / "clone"
        run("git", "clone", ROOT, clone)
        wheel = build_wheel(clone, scratch / "wheel")
        install(python, scratch / "pinned", "--constraint", clone / "constraints.txt", wheel)
        solve(f"{version}, wheel, read-only", scratch / "pinned", scratch, read_only=True)
        install(python, scratch / "free", f"git+{clone.as_uri()}")
        solve(f"{version}, git URL", scratch / "free", scratch, read_only=False)
