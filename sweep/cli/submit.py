"""`kfactor submit`."""

import shlex
from typing import Annotated

import typer

from ..scheduler.limits import parse_duration
from .options import OutputStore, PluginFiles, SpecPath, TimeLimit, Workers


def command(
    spec: SpecPath,
    output: OutputStore,
    address: Annotated[
        str,
        typer.Option(metavar="URL", help="The cluster's dashboard, as in http://127.0.0.1:8265."),
    ],
    bisect: Annotated[
        bool, typer.Option("--bisect", help="Measure thresholds, as `kfactor bisect` does.")
    ] = False,
    wait: Annotated[
        bool, typer.Option("--wait", help="Stream the job's log, and exit as the job does.")
    ] = False,
    workers: Workers = None,
    time_limit: TimeLimit = None,
    plugins: PluginFiles = None,
) -> None:
    """Send a sweep to a cluster, as a Ray job.

    The spec, any plugins and this version of the code go with it, and its id is printed. STORE is
    an absolute path on the head node, or a URL. Submitting a stopped job again resumes it.
    """
    from ..cluster.submit import submit

    seconds = None if time_limit is None else parse_duration(time_limit)
    job = submit(
        spec,
        output,
        address=address,
        bisect=bisect,
        workers=workers,
        time_limit=seconds,
        plugins=plugins,
    )
    print(job.id, flush=True)
    target = shlex.join(["--address", job.address, job.id])
    advice = f"To follow it: ray job logs --follow {target}\nTo stop it:   ray job stop {target}"
    typer.echo(f"The job is submitted.\n{advice}", err=True)
    if not wait:
        return
    try:
        code = job.wait()
    except KeyboardInterrupt:
        typer.echo(f"\nThe job goes on.\n{advice}", err=True)
        raise
    outcome = {0: "is done", 130: "was stopped; submit it again to resume"}.get(code, "failed")
    typer.echo(f"The job {job.id} {outcome}.", err=True)
    raise typer.Exit(code)
