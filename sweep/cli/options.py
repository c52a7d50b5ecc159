"""Arguments and options that several commands share."""

import json
import math
from collections.abc import Mapping
from typing import Annotated, Any

import typer

SpecPath = Annotated[
    str, typer.Argument(metavar="SPEC", help="A TOML spec; `kfactor init` prints one.")
]
# Stores are text, since a Path would turn s3://bucket into s3:/bucket.
StorePath = Annotated[str, typer.Argument(metavar="STORE", help="A store: a folder, or a URL.")]
OutputStore = Annotated[
    str,
    typer.Option(
        "--output",
        "-o",
        metavar="STORE",
        help="The store to create, resume or extend: a folder, or a URL such as s3://bucket/name.",
    ),
]
Workers = Annotated[
    int | None,
    typer.Option("--workers", min=1, metavar="N", help="The most cores to use. Default: all."),
]
Address = Annotated[
    str | None,
    typer.Option(
        "--address",
        metavar="HOST:PORT",
        help="Join this Ray cluster, or `auto` on one of its nodes. Default: a private local Ray.",
    ),
]
TimeLimit = Annotated[
    str | None,
    typer.Option(
        "--time-limit",
        metavar="TIME",
        help="Stop cleanly after this long: 90 (seconds), 30m, 12h or 1:30:00.",
    ),
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="List the work and its memory, and compute nothing.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    """Print strict JSON, which has null for NaN and the infinities."""
    print(json.dumps(_finite(value), indent=2, allow_nan=False))
