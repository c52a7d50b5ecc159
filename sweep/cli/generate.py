"""kfactor generate."""

import sys
from typing import Annotated

import typer

from .options import Assignments, read_assignments
from .solve import Degree, Family, Noise, Signal, SpecFile, option, utf8_stdout


def command(
    *,
    n: Annotated[float, typer.Option("--n", "-n", metavar="N", help="The number of vertices.")],
    k: Degree,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the graph here, not to stdout."),
    ] = None,
    truth: Annotated[
        str | None,
        option("Write the planted edges here. Default: G.truth.csv for -o G.csv.", metavar="FILE"),
    ] = None,
    seed: Annotated[
        int | None, option("The same seed gives the same files. Default: the spec's, or 1.")
    ] = None,
    family: Family = None,
    lam: Signal = None,
    c: Noise = None,
    structure: Annotated[
        str | None, option("factor, cycle for a hidden Hamiltonian cycle, or bipartite.")
    ] = None,
    spec: SpecFile = None,
    assignments: Assignments = None,
    number: Annotated[
        int, option("Which of a sweep's instances, from 0. Default: 0.", "--instance", metavar="I")
    ] = 0,
) -> None:
    """Write a planted instance and its truth as edge lists."""
    from ...inference import generate
    from ...inference.graphfiles.writing import sibling
    from ...tasks.common.output_files import check_output

    output = None if output == "-" else output
    if truth is None and output is not None:
        truth = sibling(output, "truth")
    for path, other in ((output, truth), (truth, output)):
        if path is not None:
            check_output(path, keep=[other, spec])
    instance = generate(
        n=int(n) if n.is_integer() else n,  # pyright: ignore[reportArgumentType]
        k=k,
        c=c,
        lam=lam,
        family=family,
        structure=structure,
        spec=spec,
        seed=seed,
        parameters=read_assignments(assignments),
        instance=number,
    )
    instance.write(utf8_stdout() if output is None else output, truth=truth)
    where = "--truth FILE would save them" if truth is None else f"they are in {truth!r}"
    counts = f"{instance.n} vertices and {instance.u.size} edges"
    print(f"{counts}, of which {instance.planted.sum()} are planted; {where}", file=sys.stderr)
