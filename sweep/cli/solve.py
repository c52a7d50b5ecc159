"""kfactor solve."""

import json
import logging
import sys
from typing import Annotated, Any

import typer

from ...tasks.errors import InputError
from .options import Assignments, read_assignments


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
    option("The mean number of noise edges of a vertex; inf for a complete graph.", "--c", "-c"),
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


def _signal(text: str | None) -> float | str | None:
    try:
        return text if text in (None, "fit") else float(text)
    except ValueError:
        raise InputError(f"--lam must be a number or fit, not {text!r}") from None


def command(
    graph: Annotated[
        str,
        typer.Argument(
            metavar="GRAPH", help="An edge list, a matrix, or a TSPLIB or DIMACS file; - for stdin."
        ),
    ],
    *,
    k: Annotated[int | None, option("The degree of every vertex.", "--k", "-k")] = None,
    degrees: Annotated[
        str | None, option("A label and its degree on each line; overrides --k.", metavar="FILE")
    ] = None,
    bipartite: Annotated[
        bool, option("Match rows to columns, or first labels to second.", "--bipartite")
    ] = False,
    at_most: Annotated[bool, option("A vertex may get fewer edges than k.", "--at-most")] = False,
    max_cardinality: Annotated[
        bool,
        option(
            "As many edges as possible, at most k a vertex; then the best.", "--max-cardinality"
        ),
    ] = False,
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
    temperature: Annotated[
        float | None, option("Give probabilities, with P ∝ exp(−weight / T).", metavar="T")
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
    lam: Annotated[
        str | None,
        option("The signal λ, or fit to learn it.", "--lam", "--lambda", metavar="λ|fit"),
    ] = None,
    c: Noise = None,
    spec: SpecFile = None,
    assignments: Assignments = None,
    matrix: Annotated[
        bool | None,
        option("Whether the table is a matrix, or lists edges.", "--matrix/--no-matrix"),
    ] = None,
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
    from ...inference import NoFactorError, solve
    from ...tasks.common.output_files import check_output

    logging.basicConfig(format="kfactor: warning: %(message)s")
    output = None if output == "-" else output
    if output is not None:
        check_output(output, keep=[graph, truth, spec, degrees])
    if [graph, truth, degrees].count("-") > 1:
        raise InputError("only one of the graph, the truth and the degrees can be standard input")
    try:
        solution = solve(
            graph,
            k=k,
            degrees=degrees,
            bipartite=bipartite,
            at_most=at_most,
            max_cardinality=max_cardinality,
            maximize=maximize,
            family=family,
            lam=_signal(lam),
            c=c,
            spec=spec,
            parameters=read_assignments(assignments),
            estimator=estimator,
            temperature=temperature,
            solver=solver,
            max_sweeps=max_sweeps,
            effort=effort,
            seed=seed,
            truth=truth,
            matrix=matrix,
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
            print(json.dumps({**empty, "read_as": error.read_as, "warnings": error.warnings}))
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
