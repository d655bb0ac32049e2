"""Install the committed tree as users do, and use each installation outside the checkout.

python benchmarks/installs.py [PYTHON...] [--only wheel git oldest] [--under COMMAND]

wheel   The wheel under constraints.txt, on a read-only mount and without a home. This needs root and util-linux.
git     The git URL with the newest dependencies. `minimize` also runs in a Jupyter kernel.
oldest  The lower bound of every dependency, on the first Python only. Some of the tests run too.

Each runs `generate`, then `solve` on a private Ray and on a joined one, `minimize` with two workers, and
`rkodist minimize`.
Installing needs uv. All that follows runs under COMMAND, such as one that cuts off the network.
"""

import argparse
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("rkodist", "rkodist_baseline", "rkodist_cluster", "rkodist_cp")
KINDS = ("wheel", "git", "oldest")
READ_ONLY = 'mount --bind -o ro "$0" "$0" && ! touch "$0/probe" 2>/dev/null && HOME="$0" exec "$@"'
# Between them, these use every dependency.
QUICK_TESTS = (
    "compiled",
    "storage",
    "cluster/test_guard.py",
    "cp/test_model.py",
    "middlemile/io/test_formats.py",
    "middlemile/report/test_workbook.py",
    "middlemile/surrogate/test_scorer.py::test_learning_comes_nearer_to_full_knowledge_than_volumes_do",
    "middlemile/trips/test_pooling.py",
)

VERSIONS = """
import platform, rkodist
from importlib.metadata import version

assert "site-packages" in rkodist.__file__ and rkodist.__version__ == version("rkodist")
print(f"Python {platform.python_version()}, rkodist {version('rkodist')}, Ray {version('ray')}", end="")
"""

# Runs its arguments with the address of a Ray that this process holds.
ON_A_CLUSTER = """
import subprocess, sys
from rkodist_cluster.ray.session import RaySession

with RaySession(1):
    import ray

    subprocess.run([*sys.argv[1:], "--address", ray.get_runtime_context().gcs_address], check=True)
"""

MINIMIZE = """
import os, rkodist

caller = os.getpid()

def bowl(keys):
    assert os.getpid() != caller
    return ((keys - 0.3) ** 2).sum()

result = rkodist.minimize(bowl, 4, max_evaluations=4000, workers=2)
assert result.cost < 1e-3, result
print(f"cost {result.cost:.1e}", end="")
"""

IN_JUPYTER = """
import sys
from jupyter_client.manager import run_kernel

with run_kernel() as client:
    reply = client.execute_interactive(sys.argv[1], timeout=300)
sys.exit(reply["content"]["status"] != "ok")
"""


def run(*command, **options):
    done = subprocess.run([*map(str, command)], capture_output=True, text=True, **options)
    if done.returncode:
        sys.exit(f"Exit {done.returncode}: {shlex.join(done.args)}\n{done.stdout}{done.stderr}")
    return done.stdout


def build_wheel(clone, folder):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", folder, clone)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {f"{package}/py.typed" for package in PACKAGES} <= set(archive.namelist())
        assert any(name.endswith("licenses/LICENSE") for name in archive.namelist())
    return wheel


def install(python, venv, kind, clone, wheel):
    shutil.rmtree(venv, ignore_errors=True)
    run(python, "-m", "venv", "--without-pip", venv)
    pip = sys.executable, "-m", "uv", "pip", "install", "--python", venv
    if kind == "wheel":
        run(*pip, "--constraint", clone / "constraints.txt", wheel)
    elif kind == "git":
        run(*pip, f"git+{clone.as_uri()}", "ipykernel")
    else:
        run(*pip, "--resolution", "lowest-direct", "--requirement", clone / "pyproject.toml")
        run(*pip, wheel, "pytest")


def use(venv, kind, clone, under):
    """Yield a line for each step that has worked."""
    scratch, python, rkodist = venv.parent, venv / "bin" / "python", venv / "bin" / "rkodist"
    folder = Path(tempfile.mkdtemp(dir=scratch))
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | {
        "TMPDIR": str(scratch),
        "PYTHONPYCACHEPREFIX": str(scratch / "bytecode"),
        "NUMBA_CACHE_DIR": str((venv if kind == "wheel" else scratch) / "kernels"),
    }
    if kind == "wheel":
        under = [*under, "unshare", "--mount", "sh", "-c", READ_ONLY, venv]

    def call(*command):
        return run(*under, *command, cwd=folder, env=environment)

    yield call(python, "-c", VERSIONS)
    call(rkodist, "generate", "network")
    for name, start in ("private", []), ("joined", [python, "-c", ON_A_CLUSTER]):
        call(*start, rkodist, "solve", "network", "--out", name, "--epochs", 2, "--workers", 2)
        summary = json.loads((folder / name / "summary.json").read_text())
        workers = {island["host"] for island in summary["islands"]} - {""}
        assert summary["feasible"] and workers and "adviser_failures" not in summary, summary
        assert (folder / name / "report.html").is_file()
        yield f"solve on a {name} Ray: objective {summary['objective']:.5f}, {len(workers)} workers"
    yield f"minimize: {call(python, '-c', MINIMIZE)}"
    (folder / "space.toml").write_text('rate = { type = "real", low = 0, high = 1 }')
    options = "--out", "program", "--evaluations", 30, "--workers", 2, "--json"
    program = "awk", "-v", "rate={rate}", "BEGIN { print (rate - 0.1) ^ 2 }"
    cost = json.loads(call(rkodist, "minimize", "space.toml", *options, "--", *program))["cost"]
    assert cost < 1e-3, cost
    yield f"rkodist minimize: cost {cost:.1e}"
    if kind == "git":
        yield f"minimize in Jupyter: {call(python, '-c', IN_JUPYTER, MINIMIZE)}"
    if kind == "oldest":
        tests = (clone / "tests" / name for name in QUICK_TESTS)
        yield f"tests: {call(python, '-P', '-m', 'pytest', '-q', *tests).splitlines()[-1]}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("pythons", nargs="*", default=[sys.executable], metavar="PYTHON")
    parser.add_argument("--only", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument("--under", type=shlex.split, default=[], metavar="COMMAND")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        # Every installation has the same path, so that equal ones share their compiled kernels.
        clone, venv = Path(temporary, "clone"), Path(temporary, "venv")
        run("git", "clone", ROOT, clone)
        wheel = build_wheel(clone, Path(temporary, "wheel"))
        for python in options.pythons:
            for kind in options.only:
                if kind != "oldest" or python == options.pythons[0]:
                    install(python, venv, kind, clone, wheel)
                    for line in use(venv, kind, clone, options.under):
                        print(f"{kind}: {line}", flush=True)


if __name__ == "__main__":
    main()
