"""The program that runs an embedded Ray node: `python host.py CPUS`.

It prints the node's address, and keeps the node until its standard input closes, which happens
however the driver ends. It then kills everything in its session and removes Ray's folder.
"""

import contextlib
import os
import shutil
import signal
import sys
import tempfile
import time
import traceback
from typing import Any

import psutil

#: Ray adds about 66 bytes to its folder's name, and a socket's path holds 103 on some systems.
LONGEST_FOLDER = 37


def start_node(*, cpus: int, folder: str) -> str:
    """Start a head node with only the processes that actors need, and return its address."""
    from ray._private import utils
    from ray._private.authentication.authentication_token_setup import ensure_token_if_auth_enabled
    from ray._private.node import Node
    from ray._private.parameter import RayParams

    # The API server queries cloud metadata addresses, and has no switch for that.
    Node.start_api_server = lambda *_, **__: None
    # Told that the dashboard's packages are absent, Ray starts an agent that loads no exporters.
    utils.get_dashboard_dependency_error = ImportError
    ensure_token_if_auth_enabled({}, create_token_if_missing=True)
    # Ray's annotations for two of these are wrong.
    make_parameters: Any = RayParams
    parameters = make_parameters(
        num_cpus=cpus,
        num_gpus=0,
        # Looking for TPUs is another query to a metadata address.
        resources={"TPU": 0},
        temp_dir=folder,
        include_dashboard=False,
        include_log_monitor=False,
        no_monitor=True,
        # Little but checkpoints goes through the object store, and Ray spills those if it must.
        object_store_memory=max(80 << 20, min(psutil.virtual_memory().available // 10, 2 << 30)),
        _system_config={"enable_metrics_collection": False, "task_events_report_interval_ms": 0},
    )
    return Node(parameters, head=True, shutdown_at_exit=False, ray_init_cluster=True).gcs_address


def end_session(session: int) -> None:
    """Kill every other process of a session. Workers leave the process group, but not this."""
    for _ in range(100):
        found = False
        for pid in psutil.pids():
            with contextlib.suppress(OSError, psutil.Error):
                ours = pid != os.getpid() and os.getsid(pid) == session
                if ours and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                    os.kill(pid, signal.SIGKILL)
                    found = True
        if not found:
            return
        time.sleep(0.01)


def _make_folder() -> str:
    parent = os.environ.get("RAY_TMPDIR") or tempfile.gettempdir()
    fits = len(os.fsencode(parent)) + len("/kf-12345678") <= LONGEST_FOLDER
    return tempfile.mkdtemp(prefix="kf-", dir=parent if fits else "/tmp")


def _serve(*, cpus: int, folder: str) -> None:
    answer = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    try:
        print(start_node(cpus=cpus, folder=folder), file=answer, flush=True)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    while True:
        time.sleep(3600)


def main() -> None:
    """Start the node in a child, so that the watch on the driver never waits for Ray."""
    folder = _make_folder()
    if os.fork() == 0:
        _serve(cpus=int(sys.argv[1]), folder=folder)
    os.close(1)
    # A batch scheduler signals every process of a job. The driver decides when the node ends.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.read(0, 1)
    end_session(os.getpid())
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main()
