"""Sending a sweep or a bisection to a cluster, as a Ray job."""

import math
import os
import posixpath
import re
import secrets
import shlex
import sys
from dataclasses import dataclass
from typing import TextIO
from urllib.parse import urlsplit

from ...spec.loading import SpecSource, load_spec
from ...tasks.errors import InputError
from ...tasks.plugins.loading import PluginSources
from ..scheduler.limits import read_limits
from .job_plugins import plugin_files
from .staging import SPEC_FILE, staged_job, staged_package

_LASTING = "Give an absolute path on the head node, or a URL such as s3://bucket/results.zarr"


@dataclass(frozen=True, kw_only=True)
class Submission:
    """A job on a cluster. It runs whether or not this process does.

    `submit` gives one. Build one yourself to follow or stop a job from another process.

    Attributes
    ----------
    id : str
        The job's name in Ray.
    address : str
        The URL of the cluster's dashboard.

    Examples
    --------
    >>> import kfactor
    >>> job = kfactor.Submission(id="kfactor-5f3a9c", address="http://127.0.0.1:8265")
    >>> job.id
    'kfactor-5f3a9c'
    """

    id: str
    address: str

    def wait(self, *, log: TextIO | None = None) -> int:
        """Stream the job's log until it ends.

        Parameters
        ----------
        log : text stream, optional
            Where the log goes. By default, to standard error.

        Returns
        -------
        int
            0 if the job is done, 1 if it failed, 2 for bad input, and 130 if it was stopped.
        """
        from .following import follow
        from .jobs_api import connect

        stream: TextIO = sys.stderr if log is None else log
        details = follow(connect(self.address), self.id, log=stream)
        if details.status != "FAILED":
            return 0 if details.status == "SUCCEEDED" else 130
        if details.driver_exit_code not in (1, 2, 130):
            # The job never started, or was killed, so its log does not say why it ended.
            print((details.message or "").partition(", last available logs")[0], file=stream)
            return 1
        return details.driver_exit_code

    def stop(self) -> None:
        """Ask the job to commit what it has done and end. Submitting it again resumes."""
        from .jobs_api import connect, explained

        client = connect(self.address)
        with explained(f"stop the job {self.id}"):
            client.stop_job(self.id)


def _jobs_url(address: str) -> str:
    """The Jobs API's URL. A bare host gets the usual scheme and port."""
    bare = "://" not in address
    try:
        url = urlsplit(f"http://{address}" if bare else address)
        port = url.port
    except ValueError:
        url = port = None
    if not (url and url.hostname) or url.scheme not in ("http", "https") or address == "auto":
        raise InputError(
            f"address {address!r}: submit needs the URL of the cluster's dashboard, "
            "such as http://127.0.0.1:8265"
        )
    if bare and port is None:
        url = url._replace(netloc=f"{url.netloc}:8265")
    return url.geturl().rstrip("/")


def _check_lasting(store: str) -> None:
    """Refuse a store that would be gone when the job is."""
    protocol, _, path = store.rpartition("::")[2].rpartition("://")
    if protocol == "memory":
        raise InputError(f"the store {store} would vanish with the job. {_LASTING}")
    if protocol not in ("", "file", "local"):
        return
    if not path.startswith(("/", "~/")):
        raise InputError(
            f"the store {store!r} is a relative path, which would lie in the job's temporary "
            f"folder and vanish with it. {_LASTING}"
        )
    if re.search(r"^/+tmp/ray(/|$)|/ray/session_", posixpath.normpath(path)):
        raise InputError(
            f"the store {store} would lie in Ray's temporary folder, and vanish. {_LASTING}"
        )


def submit(
    spec: SpecSource,
    store: str | os.PathLike[str],
    *,
    address: str,
    bisect: bool = False,
    workers: int | None = None,
    time_limit: float | str | None = None,
    plugins: PluginSources = None,
) -> Submission:
    """Start `run`, or `bisect`, as a job on a cluster, and return at once.

    The spec, any plugins and this version of the code go with the job.

    Parameters
    ----------
    spec : str, path, dict or Spec
        What to compute: a TOML file's path, its text, or its tables as a dict. `init` gives one to
        start from.
    store : str or path
        An absolute path on the head node, or a URL that the head node has credentials for.
    address : str
        The URL of the cluster's dashboard, such as ``http://127.0.0.1:8265``.
    bisect : bool, default False
        Whether to measure thresholds, as `bisect` does.
    workers : int, optional
        The most cores to use. By default, all.
    time_limit : float or str, optional
        End the job cleanly within this many seconds, or a time such as "30m". Submitting it again
        resumes.
    plugins : list, optional
        Your own solvers and observables: Python files, or the classes and functions themselves.

    Returns
    -------
    Submission
        Call its `wait` to follow the job, or its `stop` to end it.

    Examples
    --------
    With `dashboard` the URL of a running cluster, and `store` a path on its head node:

    >>> import kfactor
    >>> spec = {"grid": {"k": 2, "c": 2, "lam": 5}, "density": {}}
    >>> job = kfactor.submit(spec, store, address=dashboard)
    >>> job.wait()
    0
    """
    url, store = _jobs_url(address), os.fspath(store)
    _check_lasting(store)
    words = ["bisect" if bisect else "run", SPEC_FILE, f"--output={store}", "--address=auto"]
    workers, time_limit = read_limits(workers=workers, time_limit=time_limit)
    words += [] if workers is None else [f"--workers={workers}"]
    words += [] if time_limit in (None, math.inf) else [f"--time-limit={time_limit}"]
    loaded = load_spec(spec, bisect=bisect, plugins=plugins)
    paths, files = plugin_files(loaded.plugins)
    words += [f"--plugin={path}" for path in paths]

    from .jobs_api import connect, explained

    client = connect(url)
    with (
        staged_package() as code,
        staged_job(loaded.text, files) as folder,
        explained("submit the job"),
    ):
        job = client.submit_job(
            submission_id=f"kfactor-{secrets.token_hex(6)}",
            # With exec, the signal that stops the job reaches the sweep and no shell in between.
            entrypoint='exec "${KFACTOR_PYTHON:-python}" -m kfactor.sweep.cli.job '
            + shlex.join(words),
            runtime_env={"py_modules": [code], "working_dir": folder},
        )
    return Submission(id=job, address=url)
