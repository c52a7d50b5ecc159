"""`kfactor status`."""

import dataclasses
import json

from ...tasks.errors import InputError
from .options import AsJson, StorePath, print_json, threshold_record


def command(store: StorePath, as_json: AsJson = False) -> None:
    """Show a store's progress so far, and check it for damage.

    The store may still be being written.
    """
    from ..commands.store_status import status

    progress = status(store)
    if as_json:
        failures = [p._asdict() | {"reason": reason} for p, reason in progress.failures.items()]
        fields = dataclasses.asdict(dataclasses.replace(progress, failures={}))
        updated, model = progress.updated.isoformat(timespec="seconds"), json.loads(progress.model)
        fields["thresholds"] = list(map(threshold_record, progress.thresholds))
        print_json(fields | {"failures": failures, "updated": updated, "model": model})
    else:
        print(progress)
    if progress.damaged:
        raise InputError(
            f"a checkpoint of {store} is damaged: {progress.damaged[0]}. "
            "No result is lost: the next run starts its point again from the seed"
        )
