"""Making this process a Ray driver, and undoing that, without losing control of its signals."""

import contextlib
import logging
import os
import sys
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from typing import Any

# Ray cannot be interrupted while it connects, so that happens on a thread, one at a time.
_attempts: list[Future[None]] = []


def attached() -> bool:
    """Whether Ray is initialised here. Does not import it."""
    ray = sys.modules.get("ray")
    return ray is not None and ray.is_initialized()


def _initialise(address: str, *, loopback: bool, runtime_env: Mapping[str, Any] | None) -> None:
    from unittest.mock import patch

    import ray
    from ray._private import ray_constants

    # Ray reads its environment on import, which the caller may have done long ago.
    constants = {
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": False,
        # Otherwise SIGTERM prints a stack dump.
        "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": True,
    }
    if loopback:
        constants["ENABLE_RAY_CLUSTER"] = False
    hook = sys.excepthook
    with patch.multiple(ray_constants, **constants), patch.dict(os.environ):
        os.environ["RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO"] = "0"
        ray.init(
            address=address,
            runtime_env=dict(runtime_env) if runtime_env else None,
            logging_level=logging.ERROR,
            log_to_driver=False,
        )
    sys.excepthook = hook


def attach(
    address: str,
    *,
    loopback: bool,
    check: Callable[[], None],
    runtime_env: Mapping[str, Any] | None = None,
) -> None:
    """Connect to the cluster at `address`. `check` may raise; call `detach` even then."""
    attempt: Future[None] = Future()

    def connect() -> None:
        try:
            attempt.set_result(_initialise(address, loopback=loopback, runtime_env=runtime_env))
        except BaseException as error:
            attempt.set_exception(error)

    _attempts.append(attempt)
    threading.Thread(target=connect, name="kfactor-connect", daemon=True).start()
    while not wait([attempt], timeout=0.05).done:
        check()
    attempt.result()


def detach() -> None:
    """Disconnect. A driver must do so before its node ends, or Ray ends the process."""
    while _attempts:
        with contextlib.suppress(Exception):
            _attempts.pop().result(timeout=30)
    if attached():
        sys.modules["ray"].shutdown()
