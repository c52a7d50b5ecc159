"""The launcher files, offline, and the Slurm script without Slurm."""

import os
import re
import subprocess
import time
import tomllib
from pathlib import Path

import jsonschema
import pytest
import yaml
from ray.autoscaler._private.util import prepare_config, validate_config
from support.jobs import BIN, free_ports, own_session

from kfactor.analysis import open_results

ROOT = Path(__file__).parents[3]
LAUNCHERS = ["cluster.yaml", "examples/lab-cluster.yaml"]


def prepared(name):
    """A launcher file with Ray's defaults filled in, as `ray up` would use it."""
    return prepare_config(yaml.safe_load((ROOT / name).read_text()))


def commands(config):
    return [line for key in config if key.endswith("_commands") for line in config[key]]


@pytest.mark.parametrize("name", LAUNCHERS)
def test_the_schema(name):
    validate_config(prepared(name))
    with pytest.raises(jsonschema.ValidationError):
        validate_config(prepared(name) | {"max_worker": 1})
    for line in commands(prepared(name)):
        subprocess.run(["bash", "-n", "-c", line], check=True)


@pytest.mark.parametrize("name", LAUNCHERS)
def test_nodes_get_this_checkout_at_pinned_versions(name):
    config = prepared(name)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {"pyproject.toml", "constraints.txt", project["project"]["readme"]}
    needed |= set(project["tool"]["setuptools"]["package-dir"].values())
    assert {Path(local).name for local in config["file_mounts"].values()} == needed
    for remote, local in config["file_mounts"].items():
        assert (ROOT / local).exists()
        assert Path(remote).name == Path(local).name
    installs = [line for line in commands(config) if "pip install" in line]
    assert installs
    assert all("--constraint constraints.txt '.[s3]'" in line for line in installs)
    pinned = re.findall(r"(?m)^([\w-]+)==", (ROOT / "constraints.txt").read_text())
    assert {"ray", "numpy", "numba", "scipy", "zarr", "s3fs", "boto3"} <= set(pinned)


@pytest.mark.parametrize("name", LAUNCHERS)
def test_nothing_is_open_and_nothing_is_secret(name):
    config, text = prepared(name), (ROOT / name).read_text()
    assert config["auth_mode"] == "token"
    assert "security_group" not in config["provider"]
    assert "--dashboard-host=127.0.0.1" in config["head_start_ray_commands"][-1]
    assert not re.search(r"0\.0\.0\.0|AKIA|aws_credentials|_KEY|RAY_AUTH|[0-9a-f]{32}", text)


def test_only_workers_are_spot_and_they_scale_from_none():
    config = prepared("cluster.yaml")
    workers = dict(config["available_node_types"])
    assert "InstanceMarketOptions" not in workers.pop(config["head_node_type"])["node_config"]
    [worker] = workers.values()
    assert worker["node_config"]["InstanceMarketOptions"]["MarketType"] == "spot"
    assert worker["min_workers"] == 0 < worker["max_workers"]


def slurm(folder, *, nodes, **programs):
    """The variables of a Slurm job, with these shell scripts first on its path."""
    for name, script in programs.items():
        (folder / name).write_text(f"#!/bin/bash\n{script}\n")
        (folder / name).chmod(0o755)
    return {
        "PATH": os.pathsep.join([str(folder), str(BIN), os.defpath]),
        "SLURM_JOB_ID": str(free_ports(1)[0] % 10000),
        "SLURMD_NODENAME": "127.0.0.1",
        "SLURM_JOB_NUM_NODES": str(nodes),
        "SLURM_CPUS_ON_NODE": "2",
        "SLURM_JOB_END_TIME": str(int(time.time()) + 3600),
    }


SCRIPT = ["bash", ROOT / "examples/slurm.sh", "run", "my spec.toml", "-o", "store"]


def test_the_commands_that_the_slurm_script_gives(tmp_path):
    job = slurm(
        tmp_path,
        nodes=3,
        srun='echo "$1"; while [[ $1 == --* ]]; do shift; done; exec "$@"',
        ray='echo "ray $* token=$RAY_AUTH_TOKEN"',
        kfactor='printf "%s\\n" "$@"; exit 2',
    )
    done = subprocess.run(SCRIPT, env=job, capture_output=True, text=True)
    address = f"--address=127.0.0.1:{20000 + int(job['SLURM_JOB_ID'])}"
    *words, limit, last = done.stdout.splitlines()
    assert (done.returncode, words, last) == (2, SCRIPT[2:], address)
    assert 3000 < int(limit.removeprefix("--time-limit=")) <= 3480
    head, others, worker = done.stderr.splitlines()
    assert others == "--nodes=2"
    assert f"--block {address} --num-cpus=2" in worker
    assert re.search(r"token=\w{64}$", head)[0] in worker

    job = slurm(tmp_path, nodes=3, ray="exit 1")
    failed = subprocess.run(SCRIPT, env=job, capture_output=True, text=True)
    assert (failed.returncode, failed.stdout) == (1, "")


@pytest.mark.long
def test_the_slurm_script_with_a_real_head(tmp_path):
    """On one node, since `ray start` joins no second one while Ray is kept to loopback."""
    (tmp_path / "my spec.toml").write_text("[grid]\nk = 2\nc = 2\nlam = [2, 9]\n[density]")
    with own_session(SCRIPT, environment=slurm(tmp_path, nodes=1), cwd=tmp_path) as (script, _):
        assert script.wait(timeout=900) == 0
    assert list(open_results(tmp_path / "store").status.values) == ["converged", "recovered"]
