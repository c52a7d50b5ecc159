"""A private Ray node that stays on loopback and cannot outlive this process.

The node starts in a process of its own (host.py), so it comes up while the driver imports and
plans, can be abandoned at any moment, and is cleared away even after kill -9.
"""

import contextlib
import json
import os
import secrets
import select
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from ...tasks.common.machine import usable_cpus
from ...tasks.errors import KFactorError
from .driver import attach, detach
from .ray_internals import check_loopback, reread_environment
from .resources import affordable_workers, check_disk, node_memory, temporary_parent

#: Ray's defaults listen on every interface and report usage. Joining a real cluster with the
#: first of these set would fail, so they go to the node's processes alone.
LOOPBACK = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
#: The default from Ray 2.61 on.
_TOKEN_MODE = {"RAY_AUTH_MODE": "token"}
#: One actor, one core.
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


def _make_token(path: Path) -> None:
    """Unless there is one. Left to Ray, runs that start together would each write their own."""
    if not path.exists():
        with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:
            draft.write(secrets.token_hex(32))
            draft.flush()
            os.link(draft.name, path)


def _ensure_token() -> None:
    """Ray keeps its token in the home folder. Where that is read-only, keep one in memory."""
    folder = Path(os.path.expanduser("~/.ray"))
    if {"RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"} & os.environ.keys():
        return
    with contextlib.suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        _make_token(folder / "auth_token")
    if not os.access(folder / "auth_token", os.R_OK) and not os.access(folder, os.W_OK):
        os.environ["RAY_AUTH_TOKEN"] = secrets.token_hex(32)


@contextlib.contextmanager
def _token_mode() -> Iterator[None]:
    """Have this process show its token, as the node demands, unless the user has set a mode."""
    if "RAY_AUTH_MODE" in os.environ:
        yield
        return
    os.environ.update(_TOKEN_MODE)
    try:
        reread_environment()
        yield
    finally:
        del os.environ["RAY_AUTH_MODE"]
        reread_environment()


class _Host:
    """The process that will hold a node. Until it is told the node's size, it only imports Ray."""

    def __init__(self) -> None:
        _ensure_token()
        environment = _TOKEN_MODE | os.environ | LOOPBACK | ONE_THREAD
        for name in ("RAY_ADDRESS", "RAY_REDIS_ADDRESS"):
            environment.pop(name, None)
        self.log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.host"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self.log,
            bufsize=0,
            env=environment,
            start_new_session=True,
        )

    def close(self) -> None:
        if not self.log.closed:
            # A byte as well as the end of the file, since a forked child may hold the pipe.
            with contextlib.suppress(subprocess.TimeoutExpired):
                self.process.communicate(b"\n", timeout=30)
            self.log.close()


_early_hosts: list[_Host] = []


@contextlib.contextmanager
def head_start() -> Iterator[None]:
    """Have a host import Ray now, in case the block needs a node once it has read its spec."""
    with contextlib.suppress(OSError):
        _early_hosts.append(_Host())
    try:
        yield
    finally:
        while _early_hosts:
            _early_hosts.pop().close()


class EmbeddedNode:
    """Starts coming up when made. `connect` waits for it, and `close` ends it."""

    def __init__(self, *, cpus: int) -> None:
        check_disk()
        self.cpus = affordable_workers(cpus)
        order = json.dumps([temporary_parent(), self.cpus, *node_memory()])
        self._undo = contextlib.ExitStack()
        self._host = _early_hosts.pop() if _early_hosts else _Host()
        assert self._host.process.stdin is not None
        # If the host has failed, `connect` says why.
        with contextlib.suppress(BrokenPipeError):
            self._host.process.stdin.write(f"{order}\n".encode())

    def connect(self, check: Callable[[], None] = lambda: None) -> None:
        """Make this process the node's driver. `check` may raise, to give up the wait."""
        self._undo.enter_context(_token_mode())
        # This imports Ray, while the node is still starting.
        check_loopback()
        answer = self._host.process.stdout
        assert answer is not None
        while not select.select([answer], [], [], 0.05)[0]:
            check()
        if not (address := answer.readline().decode().strip()):
            check_disk()
            self._host.log.seek(0)
            lines = self._host.log.read().decode(errors="replace").strip().splitlines()
            raise KFactorError(f"Ray did not start: {lines[-1] if lines else 'it was killed'}")
        check()
        self._undo.callback(detach)
        attach(address, loopback=True, check=check)

    def close(self) -> None:
        """End the node, and return when its processes are gone."""
        try:
            self._undo.close()
        finally:
            self._host.close()


@contextlib.contextmanager
def embedded_ray(*, cpus: int | None = None) -> Iterator[None]:
    """Run a block with Ray initialised on a private node."""
    node = EmbeddedNode(cpus=cpus or usable_cpus())
    try:
        node.connect()
        yield
    finally:
        node.close()
