"""A Ray head with its Jobs API, on loopback. It relies on the environment that conftest.py sets."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import requests

from kfactor.sweep.cluster.host import end_session

BIN = Path(sys.executable).parent


def free_ports(count):
    with contextlib.ExitStack() as stack:
        servers = [
            stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)
        ]
        return [server.getsockname()[1] for server in servers]


def until(condition, *, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.3)
    return found


@contextlib.contextmanager
def own_session(words, *, environment, **options):
    """A process that has Ray's folder to itself, and whose descendants end with the block."""
    assert os.environ["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "0"
    assert (Path.home() / "ray_bootstrap_config.yaml").read_text() == "{}"
    # A socket's path is short.
    with tempfile.TemporaryDirectory(prefix="kj", dir="/tmp", ignore_cleanup_errors=True) as folder:
        environment = os.environ | environment | {"RAY_TMPDIR": folder}
        process = subprocess.Popen(words, env=environment, start_new_session=True, **options)
        try:
            yield process, Path(folder)
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                for child in psutil.Process(process.pid).children(recursive=True):
                    with contextlib.suppress(psutil.NoSuchProcess):
                        child.kill()
            end_session(process.pid)
            process.wait()


@contextlib.contextmanager
def jobs_head():
    """The Jobs API's URL, and Ray's folder. No Python with kfactor is on the head's path."""
    port, dashboard, agent, client = free_ports(4)
    words = [
        BIN / "ray",
        "start",
        "--head",
        "--block",
        "--num-cpus=2",
        "--num-gpus=0",
        f"--port={port}",
    ]
    words += ['--resources={"TPU": 0}', f"--object-store-memory={100 << 20}"]
    words += ["--dashboard-host=127.0.0.1", f"--dashboard-port={dashboard}"]
    words += [f"--dashboard-agent-listen-port={agent}", f"--ray-client-server-port={client}"]
    words += ["--min-worker-port=0", "--max-worker-port=0"]
    url = f"http://127.0.0.1:{dashboard}"
    with own_session(words, environment={"PATH": os.defpath}) as (head, folder):

        def ready():
            assert head.poll() is None, "Ray did not start"
            with contextlib.suppress(requests.RequestException):
                for place in (url, f"http://127.0.0.1:{agent}"):
                    requests.get(f"{place}/api/version", timeout=5)
                return True

        until(ready)
        yield url, folder
