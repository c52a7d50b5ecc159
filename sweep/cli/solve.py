"""kfactor solve."""

import json
import logging
import sys
from typing import Annotated, Any

import typer

from ...tasks.errors import InputError


def option(text: str, *names: str, metavar: str | None = None) -> Any:
    """An option whose default goes without saying."""
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


Degree = Annotated[int, typer.Option("--k", "-k", help="The degree of the factor.")]
Family = Annotated[
    str | None,
    option("The weight model: exponential, gaussian, folded_gaussian or unweighted."),
]
Signal = Annotated[float | None, option("The signal λ.", "--lam", "--lambda")]
Noise = Annotated[
    float | None,
    option("The mean number of noise edges of a vertex; inf for a complete graph.", "--c"),
]
SpecFile = Annotated[
    str | None,
    option("Take the model from a spec; --lam and --c override its grid.", metavar="FILE"),
]


def utf8_stdout() -> Any:
    """Standard output, which must carry every label whatever the locale."""
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(encoding="utf-8")
    return sys.stdout


def command(
    graph: Annotated[
        str,
        typer.Argument(
            metavar="GRAPH", help="An edge list, Matrix Market or TSPLIB file; - for stdin."
        ),
    ],
    *,
    k: Degree,
    maximize: Annotated[
        bool, typer.Option("--maximize", help="The weights are scores, not costs.")
    ] = False,
    output: Annotated[
        str | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the edges here, as CSV."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    truth: Annotated[
        str | None, typer.Option(metavar="FILE", help="The planted edges: report the error ϱ.")
    ] = None,
    estimator: Annotated[
        str | None, option("block (the default), or symbol for each edge's probability.")
    ] = None,
    solver: Annotated[
        str | None, option("exact for block and mcmc for symbol (the defaults), or bp for either.")
    ] = None,
    max_sweeps: Annotated[int | None, option("Where BP gives up. Default: 2000.")] = None,
    effort: Annotated[
        float | None, option("How long mcmc samples; 4 halves its error. Default: 1.")
    ] = None,
    seed: Annotated[int, option("The same seed gives the same probabilities. Default: 0.")] = 0,
    family: Family = None,
    lam: Signal = None,
    c: Noise = None,
    spec: SpecFile = None,
    separator: Annotated[
        str | None, option("Between fields: comma, semicolon, tab, pipe or space.")
    ] = None,
    decimal: Annotated[str | None, option("The decimal mark: point or comma.")] = None,
    encoding: Annotated[str | None, option("A code page, such as cp1251.")] = None,
    header: Annotated[
        bool | None, option("Whether the first row names the columns.", "--header/--no-header")
    ] = None,
    skip: Annotated[int, option("Pass over this many lines at the top.")] = 0,
    columns: Annotated[
        str | None, option("The two ends and any weight, by name or number: 1,2,4.")
    ] = None,
    comments: Annotated[
        str | None, option("The characters that start a comment; '' for none.")
    ] = None,
    zeros: Annotated[str | None, option("In a dense matrix, zeros are: edges or absent.")] = None,
    drop_loops: Annotated[bool, option("Leave self-loops out.", "--drop-loops")] = False,
) -> None:
    """Find the lightest, or the most likely, k-factor of your own graph."""
    from ...analysis.inference import NoFactorError, solve
    from ...analysis.inference.graphfiles.writing import check_output

    logging.basicConfig(format="kfactor: warning: %(message)s")
    output = None if output == "-" else output
    if output is not None:
        check_output(output, keep=[graph, truth, spec])
    if graph == truth == "-":
        raise InputError("the graph and the truth cannot both come from standard input")
    try:
        solution = solve(
            graph,
            k=k,
            maximize=maximize,
            family=family,
            lam=lam,
            c=c,
            spec=spec,
            estimator=estimator,
            solver=solver,
            max_sweeps=max_sweeps,
            effort=effort,
            seed=seed,
            truth=truth,
            separator=separator,
            decimal=decimal,
            encoding=encoding,
            header=header,
            skip=skip,
            columns=None if columns is None else tuple(map(str.strip, columns.split(","))),
            comments=comments,
            zeros=zeros,
            drop_loops=drop_loops,
        )
    except NoFactorError as error:
        if as_json:
            empty = {"weight": None, "edges": [], "reason": str(error), "vertices": error.vertices}
            print(json.dumps(empty))
        raise

    if output is not None:
        solution.write(output)
    stdout = utf8_stdout()
    if as_json:
        print(json.dumps(solution.to_dict(), allow_nan=False))
    elif output is not None:
        print(*solution.summary(), sep="\n")
    else:
        # As comments, the summary leaves an edge list that reads back; last, it stays on screen.
        solution.write(stdout)
        print(*(f"# {line}" for line in solution.summary()), sep="\n")
