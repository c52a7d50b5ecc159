"""The launcher files, offline, and the Slurm script without Slurm."""

import os
import re
import shutil
import subprocess
import time
import tomllib
from pathlib import Path

import jsonschema
import psutil
import pytest
import ray.autoscaler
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
    if "auth_mode" not in Path(ray.autoscaler.__file__).with_name("ray-schema.json").read_text():
        pytest.skip("the files install Ray 2.61, and need its launcher, which hands out the token")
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


@pytest.mark.parametrize("name", LAUNCHERS)
def test_the_top_names_the_ray_that_the_nodes_get(name):
    pinned = re.search(r"(?m)^ray==(\d+)\.(\d+)", (ROOT / "constraints.txt").read_text())
    top = "".join((ROOT / name).read_text().splitlines()[:3])
    needed = re.search(r"needs Ray (\d+)\.(\d+) or later", top)
    # The launcher has had `auth_mode` since 2.61.
    assert (2, 61) <= tuple(map(int, needed.groups())) <= tuple(map(int, pinned.groups()))


@pytest.mark.parametrize("name", LAUNCHERS)
@pytest.mark.parametrize("role", ["head", "worker"])
def test_ray_starts_with_the_hard_limit_on_open_files(tmp_path, name, role):
    """The only `ray` that the commands can find is a script that prints its limit."""
    stand_in = tmp_path / ".kfactor-node/venv/bin/ray"
    stand_in.parent.mkdir(parents=True)
    stand_in.write_text("#!/bin/bash\n[[ $1 != start ]] || ulimit -Sn\n")
    stand_in.chmod(0o755)
    line = prepared(name)[f"{role}_start_ray_commands"][-1]
    words = [shutil.which("bash"), "-c", f"ulimit -Sn 60; ulimit -Hn 200; {line}"]
    variables = {"HOME": str(tmp_path), "PATH": str(stand_in.parent)}
    assert subprocess.check_output(words, env=variables, stdin=subprocess.DEVNULL) == b"200\n"


def test_only_workers_are_spot_and_they_scale_from_none():
    config = prepared("cluster.yaml")
    workers = dict(config["available_node_types"])
    assert "InstanceMarketOptions" not in workers.pop(config["head_node_type"])["node_config"]
    [worker] = workers.values()
    assert worker["node_config"]["InstanceMarketOptions"]["MarketType"] == "spot"
    assert worker["min_workers"] == 0 < worker["max_workers"]


def slurm(folder, *, nodes, **programs):
    """The variables of a Slurm job, with these shell scripts first on its path."""
    stand_ins = {"scontrol": "echo '  NodeAddr=192.0.2.7 NodeHostName=ash'"}
    stand_ins["squeue"] = f"echo {int(time.time()) + 3600}"
    if "node" in programs:
        stand_ins["python"] = f'[[ $2 == -m ]] && exec node "$@"; exec {BIN}/python "$@"'
    for name, script in (stand_ins | programs).items():
        (folder / name).write_text(f"#!/bin/bash\n{script}\n")
        (folder / name).chmod(0o755)
    return {
        "PATH": os.pathsep.join([str(folder), str(BIN), os.defpath]),
        "SLURM_JOB_ID": str(free_ports(1)[0] % 10000),
        "SLURMD_NODENAME": "n0",
        "SLURM_JOB_NUM_NODES": str(nodes),
        "SLURM_CPUS_ON_NODE": "2",
    }


SCRIPT = ["bash", ROOT / "examples/slurm.sh", "run", "my spec.toml", "-o", "store"]
NODE = """echo "$* token=$RAY_AUTH_TOKEN" >> calls; echo Ray runtime started
[[ $* != *--head* ]] || { echo $$ > head; exec sleep 300; }"""


@pytest.mark.parametrize("limited", [True, False])
def test_the_commands_that_the_slurm_script_gives(tmp_path, limited):
    job = slurm(
        tmp_path,
        nodes=3,
        srun='echo "$1"; while [[ $1 == --* ]]; do shift; done; exec "$@"',
        node=NODE,
        kfactor='printf "%s\\n" "$@"; exit 2',
        **({} if limited else {"squeue": "echo NONE"}),
    )
    done = subprocess.run(SCRIPT, env=job, cwd=tmp_path, capture_output=True, text=True)
    address = f"--address=192.0.2.7:{20000 + int(job['SLURM_JOB_ID'])}"
    *words, last = done.stdout.splitlines()
    if limited:
        assert 3000 < int(words.pop().removeprefix("--time-limit=")) <= 3480
    assert (done.returncode, words, last) == (2, SCRIPT[2:], address)
    head, worker = (tmp_path / "calls").read_text().splitlines()
    assert "--nodes=2" in done.stderr and f"{address} --num-cpus=2" in worker
    assert re.search(r"token=\w{64}$", head)[0] in worker
    assert not psutil.pid_exists(int((tmp_path / "head").read_text()))


def test_the_slurm_script_ends_if_the_head_does_not_start(tmp_path):
    job = slurm(tmp_path, nodes=3, node="echo no room; exit 1")
    failed = subprocess.run(SCRIPT, env=job, capture_output=True, text=True)
    assert (failed.returncode, failed.stdout, failed.stderr) == (1, "", "no room\n")


@pytest.mark.long
def test_the_slurm_script_with_a_real_head(tmp_path):
    """On one node, since `ray start` joins no second one while Ray is kept to loopback."""
    (tmp_path / "my spec.toml").write_text("[grid]\nk = 2\nc = 2\nlam = [2, 9]\n[density]")
    job = slurm(tmp_path, nodes=1, scontrol="echo NodeAddr=localhost")
    with own_session(SCRIPT, environment=job, cwd=tmp_path) as (script, _):
        assert script.wait(timeout=900) == 0
    assert list(open_results(tmp_path / "store").status.values) == ["converged", "recovered"]
