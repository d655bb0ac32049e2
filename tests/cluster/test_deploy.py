"""The deploy files, as far as they can be checked without Kubernetes or Slurm. No Ray starts here."""

import os
import re
import subprocess
import tomllib

import pytest
import yaml

from support import ROOT

DEPLOY = ROOT / "cluster" / "deploy"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())
SCRIPTS = ["vm/head.sh", "vm/worker.sh", "slurm/rkodist.sbatch"]

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs bash")

NOTE_CALL = 'echo "${0##*/} $RAY_AUTH_MODE $RAY_USAGE_STATS_ENABLED ${#RAY_AUTH_TOKEN} $*"'
STAND_INS = {
    "ray": NOTE_CALL,
    "rkodist": NOTE_CALL,
    "scontrol": "printf 'node%s\\n' 1 2 3",
    "getent": 'echo "10.0.0.${2#node} STREAM $2"',
    "srun": 'while [[ $1 == --* ]]; do shift; done; exec "$@"',
}


@pytest.fixture
def run_script(tmp_path):
    for name, body in STAND_INS.items():
        (tmp_path / name).write_text(f"#!/usr/bin/env bash\n{body}\n")
        (tmp_path / name).chmod(0o755)

    def run(script, *arguments, **variables):
        environment = {"PATH": f"{tmp_path}:{os.defpath}", "HOME": str(tmp_path), **variables}
        return subprocess.run([DEPLOY / script, *arguments], env=environment, capture_output=True, text=True)

    return run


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


def test_a_slurm_job_starts_ray_on_each_node_and_then_the_command(run_script, tmp_path):
    job = {"SLURMD_NODENAME": "node1", "SLURM_JOB_NODELIST": "node[1-3]", "SLURM_CPUS_PER_TASK": "4"}
    done = run_script(SCRIPTS[2], "resume", "RUN", SLURM_SUBMIT_DIR=str(ROOT), **job)
    assert done.returncode == 0, done.stderr
    *workers, head, command = sorted(done.stdout.splitlines())
    assert head.startswith("ray token 0 64 start --head --node-ip-address=10.0.0.1 ")
    for number, worker in zip((2, 3), workers, strict=True):
        assert worker.startswith(
            f"ray token 0 64 start --address=10.0.0.1:6379 --node-ip-address=10.0.0.{number} "
        )
    assert command == "rkodist token 0 64 resume RUN --address 10.0.0.1:6379"
    assert (tmp_path / "ray_bootstrap_config.yaml").read_text() == "{}\n"


def test_every_pod_takes_the_token_from_a_secret_and_reports_nothing():
    claim, cluster = yaml.safe_load_all((DEPLOY / "kuberay" / "cluster.yaml").read_text())
    assert (cluster["apiVersion"], cluster["kind"]) == ("ray.io/v1", "RayCluster")
    spec = cluster["spec"]
    minor = spec["rayVersion"].rpartition(".")[0]
    assert any(each.startswith(f"ray>={minor},") for each in PROJECT["project"]["dependencies"])
    (volume,) = spec["headGroupSpec"]["template"]["spec"]["volumes"]
    assert volume["persistentVolumeClaim"]["claimName"] == claim["metadata"]["name"]
    for group in (spec["headGroupSpec"], *spec["workerGroupSpecs"]):
        assert all(isinstance(value, str) for value in group["rayStartParams"].values())
        (container,) = group["template"]["spec"]["containers"]
        assert container["image"] == f"rkodist:{PROJECT['project']['version']}"
        assert {each["name"]: each.get("value") or each["valueFrom"] for each in container["env"]} == {
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": {"secretKeyRef": {"name": "rkodist-token", "key": "auth_token"}},
            "RAY_USAGE_STATS_ENABLED": "0",
        }


def test_the_image_holds_every_package_and_names_no_registry():
    text = (DEPLOY / "kuberay" / "Dockerfile").read_text()
    copied = {name for line in re.findall(r"^COPY (.*) \S+$", text, re.MULTILINE) for name in line.split()}
    packages = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert copied >= {package.partition("/")[0] for package in packages}
    assert all((ROOT / name).exists() for name in copied)
    assert re.search(r"^FROM [^/\s]+$", text, re.MULTILINE)
