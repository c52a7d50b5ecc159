"""The launcher files, offline, and the Slurm script with a stand-in for srun."""

import contextlib
import os
import re
import subprocess
import time
import tomllib
from pathlib import Path

import jsonschema
import psutil
import pytest
import yaml
from ray.autoscaler._private.util import prepare_config, validate_config
from support.jobs import BIN, free_ports, own_session, until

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


def test_the_slurm_script_parses():
    subprocess.run(["bash", "-n", ROOT / "examples/slurm.sh"], check=True)


@pytest.mark.long
@pytest.mark.parametrize(("key", "code"), [("lam", 0), ("lamb", 2)])
def test_the_slurm_script_on_two_nodes_of_this_machine(tmp_path, key, code):
    (tmp_path / "bin").mkdir()
    srun = tmp_path / "bin/srun"
    srun.write_text('#!/bin/bash\nwhile [[ $1 == --* ]]; do shift; done\nexec "$@"\n')
    srun.chmod(0o755)
    grid = f"[grid]\nk = 2\nc = 2\n{key} = {{ start = 1, stop = 7, num = 100 }}\n"
    (tmp_path / "my spec.toml").write_text(grid + "[density]")
    environment = {
        "PATH": os.pathsep.join([str(srun.parent), str(BIN), os.defpath]),
        "SLURM_JOB_ID": str(free_ports(1)[0]),
        "SLURMD_NODENAME": "127.0.0.1",
        "SLURM_JOB_NUM_NODES": "2",
        "SLURM_CPUS_ON_NODE": "1",
        "SLURM_JOB_END_TIME": str(int(time.time()) + 3600),
    }
    words = ["bash", ROOT / "examples/slurm.sh", "run", "my spec.toml", "-o", "store"]
    with own_session(words, environment=environment, cwd=tmp_path) as (script, _):
        raylets = set()

        def ended():
            with contextlib.suppress(psutil.Error):
                children = psutil.Process(script.pid).children(recursive=True)
                raylets.update(child for child in children if child.name() == "raylet")
            return script.poll() is not None

        until(ended, seconds=900)
        assert script.returncode == code
        until(lambda: not any(raylet.is_running() for raylet in raylets), seconds=60)
    if code == 0:
        assert len(raylets) == 2
        assert list(open_results(tmp_path / "store").status.values) == ["converged"] * 100
