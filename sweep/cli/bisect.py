"""`kfactor bisect`."""

from .options import (
    Address,
    AsJson,
    DryRun,
    OutputStore,
    PluginFiles,
    ShardText,
    SpecPath,
    TimeLimit,
    Workers,
)


def command(
    spec: SpecPath,
    output: OutputStore,
    workers: Workers = None,
    address: Address = None,
    time_limit: TimeLimit = None,
    dry_run: DryRun = False,
    as_json: AsJson = False,
    plugins: PluginFiles = None,
    shard: ShardText = None,
) -> None:
    """Measure the thresholds of every curve in a spec.

    Each row has an estimate, of λ* or of where an observable crosses a level, and its 95% interval.
    The same command again resumes.
    """
    from .sweeping import sweep

    sweep(
        spec,
        output,
        workers=workers,
        address=address,
        time_limit=time_limit,
        dry_run=dry_run,
        bisect=True,
        as_json=as_json,
        plugins=plugins,
        shard=shard,
    )
