"""Running a sweep or a bisection into a store."""

import contextlib
import logging
import os
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...spec.loading import SpecSource, load_spec
from ...spec.memory import check_memory
from ...store.format.parts import Task
from ...store.format.retries import OutageError
from ...store.writing.view import StoreView
from ...store.writing.writer import Store
from ...tasks.common.machine import granted_cpus
from ...tasks.plugins.loading import PluginSources
from ..cluster.session import Session
from ..planners.shards import read_shard, share_of
from ..scheduler.backlog import ACTOR_MEMORY
from ..scheduler.limits import read_limits, require_posix
from ..scheduler.loop import Intervals, Scheduler
from ..scheduler.outcome import Outcome, Saved
from ..scheduler.progress import reporter
from ..scheduler.stopping import OutOfTime, StopRule, deferred_signals
from .planning import planner_for, with_mending

if TYPE_CHECKING:
    from ..scheduler.preview import Preview

Location = str | os.PathLike[str]
_log = logging.getLogger("kfactor")


def run(
    spec: SpecSource,
    store: Location,
    *,
    workers: int | None = None,
    address: str | None = None,
    time_limit: float | str | None = None,
    progress: bool = True,
    plugins: PluginSources = None,
    shard: tuple[int, int] | str | None = None,
) -> Outcome:
    """Compute whatever a spec asks for that a store lacks.

    Results are saved as they arrive. Whatever ends the call, the same call again resumes.

    Parameters
    ----------
    spec : str, path, dict or Spec
        What to compute: a TOML file's path, its text, or its tables as a dict. `init` gives one to
        start from.
    store : str or path
        The store to create, resume or extend: a folder, or a URL such as ``s3://bucket/name``.
    workers : int, optional
        The most cores to use. By default, all.
    address : str, optional
        The Ray cluster to join, as "HOST:PORT", or "auto" on one of its nodes. By default the work
        goes to the Ray that this process has initialised, or else to a private one that listens on
        this machine only and ends with the call.
    time_limit : float or str, optional
        Return within this many seconds, or a time such as "30m", finished or not.
    progress : bool, default True
        Whether to show progress on standard error.
    plugins : list, optional
        Your own solvers and observables: Python files, or the classes and functions themselves.
    shard : pair of int, optional
        With (i, n), only part i of n, from 0. Give each part a store of its own, and `merge` them.

    Returns
    -------
    Outcome
        What was done. Points that failed are in its `failures`. `open_results` reads the store.

    Raises
    ------
    InputError
        For a bad spec, store or address.
    KFactorError
        If the run cannot go on.
    KeyboardInterrupt
        After Ctrl-C or SIGTERM.

    Examples
    --------
    >>> import kfactor
    >>> spec = {"grid": {"k": 2, "c": 2, "lam": [2, 5, 9]}, "density": {}}
    >>> kfactor.run(spec, "first.zarr", progress=False).computed
    3
    >>> kfactor.open_results("first.zarr").error.values.round(4)
    array([0.1411, 0.0151, 0.    ])
    """
    return execute(
        spec,
        store,
        workers=workers,
        address=address,
        time_limit=time_limit,
        progress=progress,
        plugins=plugins,
        shard=shard,
    )


def bisect(
    spec: SpecSource,
    store: Location,
    *,
    workers: int | None = None,
    address: str | None = None,
    time_limit: float | str | None = None,
    progress: bool = True,
    plugins: PluginSources = None,
    shard: tuple[int, int] | str | None = None,
) -> Outcome:
    """Measure the thresholds of every curve in a spec.

    The spec's [bisect] table says what to find, and how well: λ*₋ and λ*₊, or where any observable
    crosses a level along any real axis. The grid's values on that axis are not used.
    The call resumes, and raises, as `run` does.

    Parameters
    ----------
    spec : str, path, dict or Spec
        What to compute: a TOML file's path, its text, or its tables as a dict. `init` gives one to
        start from.
    store : str or path
        The store to create, resume or extend: a folder, or a URL such as ``s3://bucket/name``.
    workers : int, optional
        The most cores to use. By default, all.
    address : str, optional
        The Ray cluster to join, as "HOST:PORT", or "auto" on one of its nodes. By default the work
        goes to the Ray that this process has initialised, or else to a private one that listens on
        this machine only and ends with the call.
    time_limit : float or str, optional
        Return within this many seconds, or a time such as "30m", finished or not.
    progress : bool, default True
        Whether to show progress on standard error.
    plugins : list, optional
        Your own solvers and observables: Python files, or the classes and functions themselves.
    shard : pair of int, optional
        With (i, n), only part i of n, from 0. Give each part a store of its own, and `merge` them.

    Returns
    -------
    Outcome
        Its `thresholds` are also in the store, where `open_thresholds` reads them.

    Examples
    --------
    >>> import kfactor
    >>> spec = {"grid": {"k": 2, "c": 2}, "density": {}, "bisect": {"edge": "upper"}}
    >>> [upper] = kfactor.bisect(spec, "sweep.zarr", progress=False).thresholds
    >>> round(upper.lam, 4)
    7.9946
    """
    return execute(
        spec,
        store,
        bisect=True,
        workers=workers,
        address=address,
        time_limit=time_limit,
        progress=progress,
        plugins=plugins,
        shard=shard,
    )


def preview(
    spec: SpecSource,
    store: Location,
    *,
    bisect: bool = False,
    plugins: PluginSources = None,
    shard: tuple[int, int] | str | None = None,
) -> "Preview":
    """List the work that `run` or `bisect` would start with, and compute nothing.

    Parameters
    ----------
    spec : str, path, dict or Spec
        What to compute: a TOML file's path, its text, or its tables as a dict. `init` gives one to
        start from.
    store : str or path
        The store that would be extended. It need not exist, and is not changed.
    bisect : bool, default False
        Whether to list the work of `bisect`.
    plugins : list, optional
        Your own solvers and observables: Python files, or the classes and functions themselves.
    shard : pair of int, optional
        With (i, n), only part i of n, from 0. Give each part a store of its own, and `merge` them.

    Returns
    -------
    Preview
        Prints as a table. Each entry of its `work` is one solver, estimator and size, with the
        points `done` and `to_do`, and guesses at their `samples`, `seconds` and `memory`.

    Examples
    --------
    >>> import kfactor
    >>> spec = {"grid": {"k": 2, "c": 2, "lam": [2, 3, 5]}, "density": {}}
    >>> [work] = kfactor.preview(spec, "sweep.zarr").work
    >>> work.done, work.to_do
    (2, 1)
    """
    from ..scheduler.preview import make_preview

    part = read_shard(shard)
    loaded = load_spec(spec, bisect=bisect, plugins=plugins)
    share = share_of(loaded, part, bisect=bisect) if part else None
    settings = {name: table.settings for name, table in loaded.solvers.items()}
    view = StoreView(
        store,
        model=loaded.model,
        seed=loaded.seed,
        settings=settings,
        solver_type=loaded.solver_type,
    )
    adaptive = bisect or bool(loaded.refine and loaded.refine.points)
    return make_preview(
        with_mending(planner_for(loaded, bisect=bisect, share=share), loaded, view, bisect=bisect),
        view,
        loaded.solver_type,
        adaptive=adaptive,
    )


def execute(
    source: SpecSource,
    location: Location,
    *,
    bisect: bool = False,
    workers: int | None = None,
    address: str | None = None,
    time_limit: float | str | None = None,
    progress: bool = True,
    plugins: PluginSources = None,
    shard: tuple[int, int] | str | None = None,
    began: float | None = None,
    saved: Saved | None = None,
    intervals: Intervals | None = None,
) -> Outcome:
    """`run` or `bisect`, with the time limit counted from `began` on the monotonic clock.

    `saved` is kept up to date, for a caller that may have to end the process at any moment.
    """
    require_posix(command := "bisect" if bisect else "run")
    saved = saved or Saved(store=str(location))
    workers, time_limit = read_limits(workers=workers, time_limit=time_limit)
    if (part := read_shard(shard)) and workers is None and address is None:
        # Other parts may share the node, and not every batch system fences them in.
        workers = granted_cpus()
    stop = StopRule(time_limit=time_limit, began=time.monotonic() if began is None else began)
    session = Session(address=address, workers=workers, check=stop.check)
    with _noting(saved), deferred_signals():
        try:
            spec = load_spec(source, bisect=bisect, plugins=plugins)
            reach = spec.as_searched() if bisect else spec
            if session.private:
                check_memory(reach)
            else:
                # A cluster that cannot be used should say so before a store is made.
                limit = session.pool().ceiling() - ACTOR_MEMORY
                check_memory(reach, limit=max(limit, 0), where="the largest node")
            share = share_of(spec, part, bisect=bisect) if part else None
            planner = planner_for(spec, bisect=bisect, share=share)
            stop.check_signals()
            settings = {name: table.settings for name, table in spec.solvers.items()}
            store = Store(
                location,
                model=spec.model,
                seed=spec.seed,
                spec=spec.text,
                settings=settings,
                solver_type=spec.solver_type,
                task=Task(command, share.division, *part) if share and part else Task(command),
                in_a_hurry=stop.is_due,
            )
            adaptive = bisect or bool(spec.refine and spec.refine.points)
            with store, reporter(show=progress, adaptive=adaptive) as report:
                return Scheduler(
                    with_mending(planner, spec, store, bisect=bisect),
                    store,
                    model=spec.model,
                    open_pool=session.pool,
                    workers=workers,
                    stop=stop,
                    report=report,
                    saved=saved,
                    intervals=intervals,
                    solver_type=spec.solver_type,
                ).run()
        except OutOfTime:
            return Outcome(complete=False, seconds=stop.elapsed())
        except OutageError as error:
            if not stop.is_due():
                raise
            _log.warning("Stopping without a last commit: %s", str(error).partition(". ")[0])
            stop.check_signals()
            return Outcome(
                complete=False,
                computed=saved.finished - saved.reused,
                reused=saved.reused,
                unfinished=saved.asked - saved.finished,
                seconds=stop.elapsed(),
            )
        finally:
            session.close()


@contextlib.contextmanager
def _noting(saved: Saved) -> Iterator[None]:
    """Say under an interruption's traceback what was saved."""
    try:
        yield
    except KeyboardInterrupt as interruption:
        interruption.add_note(str(saved))
        raise
