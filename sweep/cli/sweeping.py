"""What `kfactor run` and `kfactor bisect` share."""

import contextlib
import sys
import time
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from ...tasks.common.formatting import counted
from ...tasks.errors import KFactorError
from ..scheduler.limits import parse_duration, require_posix
from ..scheduler.stopping import prompt_exit
from ..text.layout import wrapped
from . import interrupts
from .options import print_json, threshold_record

_FAILURES_SHOWN = 5


def sweep(
    spec: str,
    store: str,
    *,
    workers: int | None,
    address: str | None,
    time_limit: str | None,
    dry_run: bool,
    plugins: list[str] | None = None,
    shard: str | None = None,
    bisect: bool = False,
    as_json: bool = False,
) -> None:
    """Do the work and print its table. Raises KFactorError if any point failed."""
    began = time.monotonic()
    seconds = None if time_limit is None else parse_duration(time_limit)
    if dry_run:
        _list_work(
            spec,
            store,
            plugins,
            shard,
            workers=workers,
            local=not address,
            bisect=bisect,
            as_json=as_json,
        )
        return
    require_posix("bisect" if bisect else "run")
    from ..cluster.embedded import head_start

    with contextlib.ExitStack() as stack:
        if address is None:
            stack.enter_context(head_start())
        from ..commands.running import execute
        from ..scheduler.outcome import Saved

        interrupts.on_interruption_say(saved := Saved(store=store, by_command=True))
        stack.enter_context(prompt_exit(interrupts.leave))
        outcome = execute(
            spec,
            store,
            bisect=bisect,
            workers=workers,
            address=address,
            time_limit=seconds,
            began=began,
            saved=saved,
            plugins=plugins,
            shard=shard,
        )
    if as_json:
        print_json(list(map(threshold_record, outcome.thresholds)))
    else:
        *table, totals = str(outcome).split("\n")
        print(*table, *wrapped(f"{totals} Results: {store}"), sep="\n", flush=True)
    if not outcome.complete:
        print("kfactor: stopped at the time limit; the same command resumes", file=sys.stderr)
    if outcome.failures:
        raise KFactorError(_listed(outcome.failures))


def _list_work(
    spec: str,
    store: str,
    plugins: list[str] | None,
    shard: str | None,
    *,
    workers: int | None,
    local: bool,
    bisect: bool,
    as_json: bool,
) -> None:
    from ...spec.loading import load_spec
    from ...spec.memory import check_memory
    from ..cluster.embedded import usable_cpus
    from ..commands.running import preview

    loaded = load_spec(spec, bisect=bisect, plugins=plugins)
    found = preview(loaded, store, bisect=bisect, shard=shard)
    if as_json:
        print_json([asdict(work) for work in found.work])
    else:
        print(*found.lines(workers=workers or (usable_cpus() if local else None)), sep="\n")
    if local:
        # After the list, which shows what would not fit.
        sys.stdout.flush()
        check_memory(loaded.as_searched() if bisect else loaded)


def _listed(failures: Mapping[Any, str]) -> str:
    count = len(failures)
    lines = [f"{counted(count, 'point')} failed; the same command tries again"]
    for point in sorted(failures)[:_FAILURES_SHOWN]:
        lines.append(f"  {point.label()}: {failures[point]}")
    if count > _FAILURES_SHOWN:
        lines.append(f"  and {count - _FAILURES_SHOWN:,} more, which `kfactor status` lists")
    return "\n".join(lines)
