"""What a Ray node may take of this machine. Ray itself sees none of a batch job's limits."""

import logging
import os
import shutil
import tempfile
from typing import NamedTuple

import psutil

from ...tasks.errors import KFactorError
from ..machine import machine_memory, thread_limits

#: The memory of Ray's own processes and of the driver.
_OVERHEAD = 700 << 20
#: Ray adds about 66 bytes to its folder's name, and a socket's path holds 103 on some systems.
_LONGEST_FOLDER = 37
#: The bytes that Ray's sockets and logs need to begin with.
_LEAST_DISK = 4 << 20


class Memory(NamedTuple):
    """A node's bytes."""

    workers: int
    object_store: int


def node_memory() -> Memory:
    """The memory that is free now, within this process's limit."""
    free = min(psutil.virtual_memory().available, machine_memory() - _OVERHEAD)
    # Little but checkpoints goes through the object store, and Ray spills those if it must.
    store = max(80 << 20, min(free // 10, 2 << 30))
    return Memory(workers=max(free - store, 256 << 20), object_store=store)


def threads_needed(workers: int) -> int:
    """The threads of a private node and its driver. Ray's pools grow with the machine's cores."""
    pool = min(max(os.cpu_count() or 1, 4), 16)
    return 110 + 6 * pool + workers * (16 + 2 * pool)


def affordable_workers(wanted: int) -> int:
    """As many as the limits on threads allow. Past a limit Ray would hang, or abort."""
    spare, limit = min(thread_limits(), default=(threads_needed(wanted), ""))
    workers = next((n for n in range(wanted, 0, -1) if threads_needed(n) <= spare), 0)
    if not workers:
        raise KFactorError(
            f"Ray needs about {threads_needed(1)} threads, and {limit} leaves room for "
            f"{max(spare, 0)}. Raise that limit, or use `kfactor evaluate`, which needs no Ray"
        )
    if workers < wanted:
        message = "using %d of %d cores: %s leaves no room for the threads of more workers"
        logging.getLogger("kfactor").warning(message, workers, wanted, limit)
    return workers


def temporary_parent() -> str:
    """Where a private node makes its folder."""
    named = [os.environ.get(name, "") for name in ("RAY_TMPDIR", "TMPDIR")]
    parent = next(filter(os.path.isdir, named), None) or tempfile.gettempdir()
    parent = os.path.abspath(parent)
    fits = len(os.fsencode(parent)) + len("/kf-12345678") <= _LONGEST_FOLDER
    return parent if fits and os.access(parent, os.W_OK) else "/tmp"


def check_disk() -> None:
    """Raise KFactorError if a private node has no room for its files."""
    try:
        parent = temporary_parent()
    except FileNotFoundError:
        raise KFactorError("no temporary folder can be written. Set TMPDIR to one") from None
    disk, inodes = shutil.disk_usage(parent), os.statvfs(parent)
    if (disk.total and disk.free < _LEAST_DISK) or (inodes.f_files and inodes.f_favail < 64):
        variable = "RAY_TMPDIR" if os.environ.get("RAY_TMPDIR") else "TMPDIR"
        raise KFactorError(
            f"the temporary folder {parent} is full, and Ray keeps its files there. Make room, or "
            f"set {variable} to another folder whose path has at most {_LONGEST_FOLDER - 12} bytes"
        )
