"""What `kfactor run` and `kfactor bisect` share."""

import sys
import time
from dataclasses import asdict

from ...tasks.errors import KFactorError
from ..scheduler.limits import parse_duration
from ..scheduler.stopping import prompt_exit
from .options import print_json


def sweep(
    spec: str,
    store: str,
    *,
    workers: int | None,
    address: str | None,
    time_limit: str | None,
    dry_run: bool,
    bisect: bool = False,
    as_json: bool = False,
) -> None:
    """Do the work and print its table. Raises KFactorError if any point failed."""
    began = time.monotonic()
    seconds = None if time_limit is None else parse_duration(time_limit)
    if dry_run:
        _list_work(spec, store, workers=workers, local=not address, bisect=bisect, as_json=as_json)
        return
    with prompt_exit():
        from ..running import execute
        from . import tables

        outcome = execute(
            spec,
            store,
            bisect=bisect,
            workers=workers,
            address=address,
            time_limit=seconds,
            began=began,
        )
    if as_json:
        print_json([asdict(row) for row in outcome.thresholds])
    else:
        lines = tables.thresholds(outcome.thresholds) if bisect else tables.results(outcome)
        print(*lines, tables.verdict(outcome, store), sep="\n", flush=True)
    if not outcome.complete:
        print("kfactor: stopped at the time limit; the same command resumes", file=sys.stderr)
    if outcome.failures:
        raise KFactorError(tables.failures(outcome))


def _list_work(
    spec: str, store: str, *, workers: int | None, local: bool, bisect: bool, as_json: bool
) -> None:
    from ..cluster.embedded import usable_cpus
    from ..running import preview
    from ..spec import check_memory, load_spec
    from . import tables

    loaded = load_spec(spec, bisect=bisect)
    found = preview(loaded, store, bisect=bisect)
    if as_json:
        print_json([asdict(work) for work in found.work])
    else:
        print(*tables.work(found, workers=workers or (usable_cpus() if local else None)), sep="\n")
    if local:
        # After the list, which shows what would not fit.
        sys.stdout.flush()
        check_memory(loaded)
