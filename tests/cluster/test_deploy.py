"""The deploy files, as far as they can be checked without Kubernetes or Slurm. No Ray starts here."""

import json
import os
import re
import subprocess
import sys
import tomllib

import pytest
import yaml

import rkodist
from support import ROOT, wait_until

DEPLOY = ROOT / "cluster" / "deploy"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
SCRIPTS = ["vm/head.sh", "vm/worker.sh", "slurm/rkodist.sbatch"]
WARNING = re.search(r"#SBATCH --signal=B:(\w+)@", (DEPLOY / SCRIPTS[2]).read_text())[1]

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs bash")

NOTE_CALL = 'echo "${0##*/} $RAY_AUTH_MODE $RAY_USAGE_STATS_ENABLED ${#RAY_AUTH_TOKEN} $*"'
STAND_INS = {
    "ray": NOTE_CALL,
    "rkodist": NOTE_CALL,
    "python3": f'exec "{sys.executable}" "$@"',
    "scontrol": """case $1/$2 in
        requeue/*) echo "requeue $2"; exit "${REQUEUE_CODE:-0}" ;;
        show/node) echo "NodeName=$3 NodeAddr=${3/alias/node}" ;;
        *) echo "${3//,/ }" ;;
    esac""",
    "getent": """case $2 in
        node*) echo "10.0.0.${2#node} STREAM $2" ;;
        local*) echo "127.0.1.1 STREAM $2" ;;
        *) exit 2 ;;
    esac""",
    "srun": 'while [[ $1 == --* ]]; do shift; done; exec "$@"',
}


@pytest.fixture
def run_script(tmp_path):
    for name, body in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/usr/bin/env bash\n{body}\n")
        (tmp_path / name).chmod(0o755)

    def run(script, *arguments, **variables):
        environment = {"PATH": f"{tmp_path}:{os.defpath}", "HOME": str(tmp_path), **variables}
        command = [DEPLOY / script, *arguments]
        return subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)

    return run


@pytest.fixture
def run_job(run_script):
    def run(*arguments, nodes="node1,node2,node3", job="7", **variables):
        return run_script(
            "slurm/rkodist.sbatch",
            *arguments,
            **variables,
            SLURM_SUBMIT_DIR=str(ROOT),
            SLURM_JOB_ID=job,
            SLURMD_NODENAME=nodes.split(",")[0],
            SLURM_JOB_NODELIST=nodes,
            SLURM_CPUS_PER_TASK="4",
        )

    return run


@pytest.fixture
def attempt(run_script):
    """Run the restart script, and return the arguments that rkodist got."""

    def run(command, job="7"):
        done = run_script("restartable.py", job, *command.split())
        assert done.returncode == 0, done.stderr
        return " ".join(done.stdout.split()[2:])

    return run


def save_run(folder, seconds, epochs=0, stop_reason=None):
    folder.mkdir(exist_ok=True)
    (folder / "input.parquet").touch()
    summary = {"total_seconds": seconds, "epochs": epochs, "stop_reason": stop_reason}
    (folder / "summary.json").write_text(json.dumps(summary))


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_parses_and_asks_for_its_arguments(script, run_script):
    subprocess.run(["bash", "-n", DEPLOY / script], check=True)
    done = run_script(script)
    assert (done.returncode, done.stdout) == (1, "")
    assert re.search("usage|give the arguments", done.stderr)


@pytest.mark.parametrize("script", SCRIPTS[:2])
def test_a_vm_does_not_start_without_a_token(script, run_script):
    done = run_script(script, "10.0.0.1", "10.0.0.2")
    assert (done.returncode, done.stdout) == (1, "")
    assert "RAY_AUTH_TOKEN" in done.stderr


def test_a_slurm_job_starts_ray_on_each_node_and_then_the_command(run_job, tmp_path):
    done = run_job("resume", "RUN", nodes="node1,node2,alias3")
    assert done.returncode == 0, done.stderr
    *workers, head, command = sorted(done.stdout.splitlines())
    assert head.startswith("ray token 0 64 start --head --node-ip-address=10.0.0.1 ")
    for number, worker in zip((2, 3), workers, strict=True):
        assert worker.startswith(
            f"ray token 0 64 start --address=10.0.0.1:6379 --node-ip-address=10.0.0.{number} "
        )
    assert command == "rkodist token 0 64 resume RUN --address 10.0.0.1:6379"
    assert (tmp_path / "ray_bootstrap_config.yaml").read_text() == "{}\n"


@pytest.mark.parametrize(
    ("nodes", "name"), [("lost1,node2", "lost1"), ("node1,lost2", "lost2"), ("local1,node2", "local1")]
)
def test_a_slurm_node_that_does_not_resolve_is_named_before_ray_starts(nodes, name, run_job):
    done = run_job("resume", "RUN", nodes=nodes)
    assert (done.returncode, done.stdout) == (1, "")
    assert f"{name} does not resolve" in done.stderr


@pytest.mark.parametrize("script", SCRIPTS[:2])
def test_a_vm_names_a_host_that_does_not_resolve(script, run_script):
    done = run_script(script, "lost1", "node2", RAY_AUTH_TOKEN="token")
    assert (done.returncode, done.stdout) == (1, "")
    assert "lost1 does not resolve" in done.stderr


def test_a_requeued_slurm_job_resumes_on_its_new_nodes_for_the_time_left(run_job, tmp_path):
    solve = "solve NETWORK --out RUN --time 1h30m --seed 3 --force --workers=8"
    assert f" {solve} --address 10.0.0.1:6379" in run_job(*solve.split()).stdout
    save_run(tmp_path / "RUN", seconds=400, stop_reason="interrupted")
    resume = f" resume {tmp_path / 'RUN'} --workers=8 --address=10.0.0.4:6379 --time=5000s\n"
    assert resume in run_job(*solve.split(), nodes="node4").stdout
    assert f" {solve} " in run_job(*solve.split(), job="8").stdout


def test_a_requeued_minimize_keeps_its_program_last_and_gets_the_budget_left(run_job, tmp_path):
    own, program = "minimize SPACE --out RUN --time 1h --evaluations 50", "-- ./model --time 3 --out {x}"
    arguments = f"{own} {program}".split()
    assert f" {own} --address 10.0.0.1:6379 {program}\n" in run_job(*arguments).stdout
    (tmp_path / "RUN").mkdir()
    summary = {"total_seconds": 600, "evaluations": 20, "stop_reason": "interrupted"}
    (tmp_path / "RUN" / "summary.json").write_text(json.dumps(summary))
    assert f" --time=3000s --evaluations=30 {program}\n" in run_job(*arguments).stdout


@pytest.mark.parametrize(
    ("signal", "run_code", "requeue_code", "job_code", "is_requeued"),
    [
        (WARNING, 130, 0, 0, True),
        (WARNING, 130, 1, 1, True),
        (WARNING, 0, 0, 0, False),
        (WARNING, 3, 0, 3, False),
        ("TERM", 130, 0, 130, False),
    ],
    ids=["time limit", "requeue refused", "finished meanwhile", "save failed", "scancel"],
)
def test_a_slurm_job_requeues_itself_only_once_its_run_is_saved_at_the_time_limit(
    run_job, tmp_path, signal, run_code, requeue_code, job_code, is_requeued
):
    # This stand-in sends Slurm's signal to the batch shell, and then takes a while to save.
    (tmp_path / "rkodist").write_text(
        f"""#!/usr/bin/env bash
        trap 'sleep 0.1; echo saved; exit {run_code}' TERM
        kill -{signal} $PPID
        for _ in {{1..1200}}; do sleep 0.05; done
        """
    )
    done = run_job("resume", "RUN", nodes="node1", REQUEUE_CODE=str(requeue_code))
    assert done.stdout.splitlines()[1:] == ["saved", *["requeue 7"] * is_requeued]
    assert done.returncode == job_code
    assert ("did not requeue" in done.stderr) == bool(requeue_code)


def test_a_restarted_solve_does_not_resume_a_run_that_was_there_before(attempt, tmp_path):
    save_run(tmp_path / "RUN", seconds=400)
    solve = "solve NETWORK --out RUN --force"
    assert [attempt(solve), attempt(solve)] == [solve, solve]


def test_a_restarted_resume_counts_only_what_its_own_job_spent(attempt, tmp_path):
    run = tmp_path / "RUN"
    save_run(run, seconds=400, epochs=10, stop_reason="time_limit")
    attempt("resume RUN --time 100 --epochs 8")
    assert attempt("resume RUN --time 100 --epochs 8") == f"resume {run} --time=100s --epochs=8"
    save_run(run, seconds=430, epochs=13, stop_reason="failed")
    assert attempt("resume RUN --time 100 --epochs 8") == f"resume {run} --time=70s --epochs=5"


def test_a_restart_reads_the_budget_from_the_config_file(attempt, tmp_path):
    (tmp_path / "night.toml").write_text('time_limit = "10m"\nstall = "1m"\ntarget = 1')
    solve = "solve NETWORK --out RUN --config night.toml --target 2"
    attempt(solve)
    save_run(tmp_path / "RUN", seconds=100)
    assert attempt(solve) == f"resume {tmp_path / 'RUN'} --target=2 --stall=1m --time=500s"


def test_a_real_solve_that_is_killed_ends_at_its_budget_and_is_then_left_alone(small_folder, tmp_path):
    run, epochs = tmp_path / "RUN", 32
    (tmp_path / "rkodist").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m rkodist "$@"\n')
    (tmp_path / "rkodist").chmod(0o755)
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    solve = ["solve", small_folder, "--out", run, "--method=rko", f"--epochs={epochs}", "--workers=1"]
    command = [sys.executable, DEPLOY / "restartable.py", "night", *solve]
    with subprocess.Popen(command, env=environment) as first:
        wait_until(lambda: (run / "summary.json").exists() or first.poll() is not None)
        first.kill()
    subprocess.run(command, env=environment, check=True)
    summary = (run / "summary.json").read_text()
    assert json.loads(summary)["epochs"] == epochs
    again = subprocess.run(command, env=environment, check=True, capture_output=True, text=True)
    assert "already finished" in again.stderr
    assert (run / "summary.json").read_text() == summary


def test_every_pod_takes_the_token_from_a_secret_and_reports_nothing():
    claim, cluster = yaml.safe_load_all((DEPLOY / "kuberay" / "cluster.yaml").read_text())
    assert (cluster["apiVersion"], cluster["kind"]) == ("ray.io/v1", "RayCluster")
    spec = cluster["spec"]
    assert f"ray[default]=={spec['rayVersion']}" in (DEPLOY / "kuberay" / "Dockerfile").read_text()
    (volume,) = spec["headGroupSpec"]["template"]["spec"]["volumes"]
    assert volume["persistentVolumeClaim"]["claimName"] == claim["metadata"]["name"]
    for group in (spec["headGroupSpec"], *spec["workerGroupSpecs"]):
        assert all(isinstance(value, str) for value in group["rayStartParams"].values())
        (container,) = group["template"]["spec"]["containers"]
        assert container["image"] == f"rkodist:{rkodist.__version__}"
        assert {each["name"]: each.get("value") or each["valueFrom"] for each in container["env"]} == {
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": {"secretKeyRef": {"name": "rkodist-token", "key": "auth_token"}},
            "RAY_USAGE_STATS_ENABLED": "0",
        }
    assert spec["enableInTreeAutoscaling"] and spec["autoscalerOptions"]["env"] == container["env"]


def test_the_image_holds_every_package_and_names_no_registry():
    text = (DEPLOY / "kuberay" / "Dockerfile").read_text()
    copied = {name for line in re.findall(r"^COPY (.*) \S+$", text, re.MULTILINE) for name in line.split()}
    packages = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert copied >= {package.partition("/")[0] for package in packages} | {
        *PROJECT["project"]["license-files"]
    }
    assert all((ROOT / name).exists() for name in copied)
    assert re.search(r"^FROM [^/\s]+$", text, re.MULTILINE)
