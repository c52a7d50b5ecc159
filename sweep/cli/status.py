"""`kfactor status`."""

import dataclasses
import json
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...tasks.errors import InputError
from .options import AsJson, StorePath, print_json

if TYPE_CHECKING:
    from ..exporting import Progress

_FAILURES_SHOWN = 10


def command(store: StorePath, as_json: AsJson = False) -> None:
    """Show a store's progress so far, and check it for damage.

    The store may still be being written.
    """
    from ..exporting import status

    progress = status(store)
    if as_json:
        failures = [p._asdict() | {"reason": reason} for p, reason in progress.failures.items()]
        fields = dataclasses.asdict(dataclasses.replace(progress, failures={}))
        updated, model = progress.updated.isoformat(timespec="seconds"), json.loads(progress.model)
        print_json(fields | {"failures": failures, "updated": updated, "model": model})
    else:
        print("\n".join(_lines(progress)))
    if progress.damaged:
        raise InputError(
            f"a checkpoint of {store} is damaged: {progress.damaged[0]}. "
            "No result is lost: the next run starts its point again from the seed"
        )


def _lines(progress: "Progress") -> Iterator[str]:
    from ..exporting import STATES
    from ..scheduler.outcome import size_text, time_text

    model = json.loads(progress.model)
    yield f"{model['family']} weights, planted {model['structure']}, seed {progress.seed}"
    yield f"Last commit: {progress.updated.astimezone():%Y-%m-%d %H:%M:%S %Z}"
    yield ""
    rows = [["solver", *STATES, "samples", "core time"]]
    states: Counter[str] = Counter()
    for name, solver in progress.solvers.items():
        counts = (f"{count:,}" for count in (*solver.points.values(), solver.samples))
        rows.append([name, *counts, time_text(solver.seconds)])
        states.update(solver.points)
    if progress.solvers:
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for name, *cells in rows:
            yield "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        yield ""
    finished = states["converged"] + states["recovered"] + states["undecided"]
    yield f"Points finished: {finished:,} of {states.total():,}"
    if edges := Counter(threshold.status for threshold in progress.thresholds):
        yield "Thresholds: " + ", ".join(f"{count} {state}" for state, count in edges.items())
    if progress.checkpoints:
        yield f"Checkpoints: {progress.checkpoints:,} ({size_text(progress.checkpoint_bytes)})"
    if progress.failures:
        yield "Failed, to be tried again by the next run:"
    for point, reason in list(progress.failures.items())[:_FAILURES_SHOWN]:
        # A reason may quote anything, and a terminal obeys control characters.
        text = "".join(x if x.isprintable() else repr(x)[1:-1] for x in " ".join(reason.split()))
        yield f"  {point.label()}: {text}"
    if (more := len(progress.failures) - _FAILURES_SHOWN) > 0:
        yield f"  and {more:,} more, which --json lists"
