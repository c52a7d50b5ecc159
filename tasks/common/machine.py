"""What this process may use of its machine, under the limits of a container or a batch job."""

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil

_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
#: Linux's usual ceiling on open files. Some containers allow a billion, which would stall any
#: program that closes each possible file as it starts.
_AMPLE_FILES = 1 << 20


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control groups on Linux, and of all those above them."""
    with contextlib.suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(group.lstrip("/"))
                yield from (_GROUPS / controllers / folder for folder in (own, *own.parents))


def _limits(controller: str, *files: str) -> Iterator[list[int]]:
    """The numbers in these files, for each group in which they set a limit."""
    for folder in _groups(controller):
        with contextlib.suppress(OSError, ValueError):
            numbers = [int(word) for name in files for word in (folder / name).read_text().split()]
            if numbers and numbers[0] >= 0:
                yield numbers


def machine_memory() -> int:
    """The bytes that this process could use: the machine's, or its container's or batch job's."""
    limits = [*_limits("memory", "memory.max"), *_limits("memory", "memory.limit_in_bytes")]
    return min([psutil.virtual_memory().total, *(limit[0] for limit in limits)])


def usable_cpus() -> int:
    """The cores that this process may use, given its affinity and its groups' quotas."""
    count = len(os.sched_getaffinity(0)) if sys.platform == "linux" else psutil.cpu_count() or 1
    quotas = [*_limits("cpu", "cpu.max"), *_limits("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([count, *(max(1, round(quota / period)) for quota, period in quotas)])


def granted_cpus() -> int | None:
    """The cores that Slurm, PBS, Grid Engine, LSF or HTCondor says that this job has."""
    names = ["SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "LSB_DJOB_NUMPROC"]
    if "PBS_JOBID" in os.environ:
        names += ["NCPUS", "PBS_NUM_PPN"]
    if "_CONDOR_SCRATCH_DIR" in os.environ:
        names.append("OMP_NUM_THREADS")
    counts = (os.environ.get(name, "") for name in names)
    return next((int(count) for count in counts if count.isdecimal() and int(count)), None)


def thread_limits() -> Iterator[tuple[int, str]]:
    """For each limit that Linux sets on threads: how many more may start, and the limit's name."""
    if sys.platform != "linux":
        return
    import resource

    for most, used in _limits("pids", "pids.max", "pids.current"):
        yield most - used, f"the control group's pids.max of {most}"
    most = resource.getrlimit(resource.RLIMIT_NPROC)[0]
    if most != resource.RLIM_INFINITY and os.getuid() != 0:
        seen = (process.info for process in psutil.process_iter(["uids", "num_threads"]))
        own = (found for found in seen if found["uids"] and found["uids"].real == os.getuid())
        yield most - sum(found["num_threads"] or 1 for found in own), f"`ulimit -u` of {most}"


def raise_file_limit() -> int:
    """Let this process, and those that it starts, open as many files as they can. Says how many."""
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY:
        return _AMPLE_FILES
    highest = _AMPLE_FILES if hard == resource.RLIM_INFINITY else min(hard, _AMPLE_FILES)
    # macOS may call its hard limit unlimited, and yet refuse more than kern.maxfilesperproc. So
    # after a refusal, bisect for the most that it grants.
    wanted = highest
    while soft < highest:
        try:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
            soft = wanted
        except (ValueError, OSError):
            highest = wanted - 1
        wanted = (soft + highest + 1) // 2
    return soft


def server_file_limit(port: int) -> int | None:
    """The limit on open files of the process here that listens on a port, if Linux shows it."""
    if sys.platform != "linux":
        return None
    with contextlib.suppress(psutil.Error, OSError):
        for socket in psutil.net_connections("tcp"):
            if socket.status == psutil.CONN_LISTEN and socket.laddr[1:] == (port,) and socket.pid:
                return psutil.Process(socket.pid).rlimit(psutil.RLIMIT_NOFILE)[0]
    return None
