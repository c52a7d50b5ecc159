"""`kfactor run`."""

from .options import (
    Address,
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
    plugins: PluginFiles = None,
    shard: ShardText = None,
) -> None:
    """Run, resume or extend a sweep.

    Results are committed as they arrive, and only what the store lacks is computed.
    """
    from .sweeping import sweep

    sweep(
        spec,
        output,
        workers=workers,
        address=address,
        time_limit=time_limit,
        dry_run=dry_run,
        plugins=plugins,
        shard=shard,
    )
