"""The example scripts, unchanged, under a real Slurm whose node names are not host names."""

import os
import re
import shutil

import pytest
from support.hosts import QUIET, ROOT, compiled, network, require
from support.jobs import until
from support.sweeps import assert_same, samples_in

from kfactor.sweep import run
from kfactor.sweep.cluster.staging import staged_package

pytestmark = [pytest.mark.clusters, pytest.mark.usefixtures("no_ray")]

SPEC = """
[grid]
k = 2
c = 2
lam = { start = 1, stop = 7, num = 200 }
[bp]
n = 20
instances = 2
"""
#: Until told to hurry, the sweep outlasts its job on any machine, at no cost in CPU.
DAWDLE = """
import os, socket, time
def advance(self, *, plain=InstanceSolver.advance, **arguments):
    if self.job.point.solver:
        open("/mnt/worked-" + socket.gethostname(), "w").close()
        os.path.exists("/mnt/hurry") or time.sleep(5)
    return plain(self, **arguments)
InstanceSolver.advance = advance
"""
CONFIGURATION = """
ClusterName=test
SlurmctldHost=login
SlurmUser=root
AuthInfo=socket=/run/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
MpiDefault=none
MailProg=/bin/true
StateSaveLocation=/run/slurmctld
SlurmdSpoolDir=/run/slurmd
SlurmctldPidFile=/run/slurmctld.pid
SlurmdPidFile=/run/slurmd.pid
SlurmdParameters=config_overrides
MessageTimeout=60
PartitionName=all Nodes=ALL Default=YES
"""
SLURM = {"SLURM_CONF": "/mnt/slurm.conf"}


@pytest.fixture
def hosts(tmp_path, request):
    cpus = getattr(request, "param", 1)
    require(slurmctld="slurmctld", slurmd="slurmd", sbatch="slurm-client", munged="munge")
    with network(tmp_path, login="home", ash="home", elm="home", oak="home") as (login, *nodes):
        lines = [
            f"NodeName=n{index} NodeHostname={node.name} NodeAddr={node.address} CPUs={cpus} "
            "RealMemory=8000\n"
            for index, node in enumerate(nodes)
        ]
        (tmp_path / "slurm.conf").write_text("".join(lines) + CONFIGURATION)
        (tmp_path / "munge.key").write_bytes(os.urandom(128))
        (tmp_path / "munge.key").chmod(0o600)
        munge = "munged --force --key-file=/mnt/munge.key --socket=/run/munge.socket"
        munge += " --pid-file=/run/munge.pid --log-file=/run/munge.log --seed-file=/run/munge.seed"
        for host in (login, *nodes):
            host.run(*munge.split())
        login.start("slurmctld", "-D", log="slurmctld.log", **SLURM)
        for index, node in enumerate(nodes):
            node.start("slurmd", "-D", "-N", f"n{index}", log=f"slurmd-{index}.log", **SLURM)
        until(lambda: login.run("sinfo", "-ho", "%t %D", code=None, **SLURM) == "idle 3\n")
        yield login, nodes


class Job:
    def __init__(self, login, *, nodes, minutes):
        words = ["sbatch", "--parsable", f"--nodes={nodes}", f"--time={minutes}"]
        words += [ROOT / "examples/slurm.sh", "run", "my spec.toml", "-o", "store"]
        path = f"/mnt/code:{QUIET['PYTHONPATH']}"
        self.login, self.id = login, login.run(*words, PYTHONPATH=path, **SLURM).strip()

    def field(self, name):
        text = self.login.run("scontrol", "show", "job", self.id, **SLURM)
        return re.search(rf"\b{name}=(\S+)", text)[1]

    def log(self):
        return self.login.run("cat", f"slurm-{self.id}.out", code=None)

    def running_until(self, condition):
        def reached():
            assert self.field("JobState") in ("PENDING", "RUNNING"), self.log()
            return condition()

        until(reached, seconds=900)

    def exit_code(self):
        """The code and the signal with which the script ended."""
        until(lambda: self.field("JobState") not in ("PENDING", "RUNNING"), seconds=900)
        return self.field("ExitCode")


def assert_only_slurm_runs(nodes):
    def strays():
        lines = [line for node in nodes for line in node.processes()]
        return [line for line in lines if not line.startswith(("munged", "slurmd "))]

    try:
        until(lambda: not strays(), seconds=45)
    except AssertionError:
        pytest.fail(f"these outlived the job: {strays()}")


def test_a_job_loses_a_node_meets_its_time_limit_and_is_submitted_again(hosts, tmp_path):
    login, nodes = hosts
    store = tmp_path / "store"
    (tmp_path / "my spec.toml").write_text(SPEC)
    with staged_package() as code:
        shutil.copytree(code, tmp_path / "code/kfactor")
    with (tmp_path / "code/kfactor/tasks/solver/instances.py").open("a") as source:
        source.write(DAWDLE)

    job = Job(login, nodes=3, minutes=6)
    job.running_until(lambda: len(list(tmp_path.glob("worked-*"))) == 3)
    nodes.pop().switch_off()
    login.run("scontrol", "update", "NodeName=n2", "State=DOWN", "Reason=lost", **SLURM)
    before = samples_in(store)
    for mark in tmp_path.glob("worked-*"):
        mark.unlink()
    job.running_until(lambda: len(list(tmp_path.glob("worked-*"))) == 2)
    assert job.exit_code() == "0:0" and "stopped at the time limit" in job.log(), job.log()
    assert job.field("Restarts") == "0" and before < samples_in(store) < 400
    assert_only_slurm_runs(nodes)
    kernels = compiled(login.home)

    # Cancelled in mid-run, it also leaves nothing behind.
    before, job = samples_in(store), Job(login, nodes=2, minutes=30)
    job.running_until(lambda: samples_in(store) > before)
    login.run("scancel", job.id, **SLURM)
    assert_only_slurm_runs(nodes)

    (tmp_path / "hurry").touch()
    job = Job(login, nodes=2, minutes=30)
    assert job.exit_code() == "0:0" and "time limit" not in job.log(), job.log()
    assert_only_slurm_runs(nodes)
    assert kernels and compiled(login.home) == kernels
    run(SPEC, tmp_path / "local", workers=1, progress=False)
    assert_same(tmp_path / "local", store)


@pytest.mark.parametrize("hosts", [2], indirect=True)
def test_an_array_shares_a_node_loses_a_task_and_is_merged(hosts, tmp_path):
    login, nodes = hosts
    spec = SPEC.replace("num = 200", "num = 30")
    (tmp_path / "my spec.toml").write_text(spec)
    with staged_package() as code:
        shutil.copytree(code, tmp_path / "code/kfactor")
    with (tmp_path / "code/kfactor/tasks/solver/instances.py").open("a") as source:
        source.write(DAWDLE)

    def submit(tasks):
        words = ["sbatch", "--parsable", f"--array={tasks}", "--nodelist=n0"]
        words += [ROOT / "examples/array.sh", "3", "my parts", "run", "my spec.toml"]
        return login.run(*words, PYTHONPATH=f"/mnt/code:{QUIET['PYTHONPATH']}", **SLURM).strip()

    def queue():
        return login.run("squeue", "--array", "-ho", "%K %T %N", **SLURM).splitlines()

    def merge(output):
        command = f'kfactor merge "my parts"/part-*.zarr -o {output} 2>&1'
        return login.run("bash", "-c", command)

    array = submit("0-2")
    parts = [tmp_path / f"my parts/part-{index}.zarr" for index in range(3)]
    until(lambda: samples_in(parts[0]) and samples_in(parts[1]), seconds=900)
    assert {"0 RUNNING n0", "1 RUNNING n0"} <= set(queue())
    login.run("scancel", f"{array}_1", **SLURM)
    until(lambda: not any(line.startswith("1 ") for line in queue()))
    (tmp_path / "hurry").touch()
    until(lambda: not queue(), seconds=900)
    assert_only_slurm_runs(nodes)
    assert "part 1 is unfinished" in merge("early")
    logs = "".join(path.read_text() for path in tmp_path.glob("slurm-*.out"))
    assert "1 worker" in logs and "2 workers" not in logs, logs

    submit("1")
    until(lambda: not queue(), seconds=900)
    assert "warning" not in merge("merged")
    run(spec, tmp_path / "local", workers=1, progress=False)
    assert_same(tmp_path / "local", tmp_path / "merged")
