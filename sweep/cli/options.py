"""Arguments and options that several commands share."""

import dataclasses
import json
import math
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from ...tasks.common.formatting import shown
from ...tasks.errors import InputError

SpecPath = Annotated[
    str, typer.Argument(metavar="SPEC", help="A TOML spec; `kfactor init` prints one.")
]
# Stores are text, since a Path would turn s3://bucket into s3:/bucket.
StorePath = Annotated[str, typer.Argument(metavar="STORE", help="A store: a folder, or a URL.")]
StorePaths = Annotated[
    list[str], typer.Argument(metavar="STORE...", help="One store or several: folders, or URLs.")
]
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
ShardText = Annotated[
    str | None,
    typer.Option(
        "--shard",
        metavar="I/N",
        help="Do only part I of N, from 0, into a store of its own. `kfactor merge` joins them.",
    ),
]
PluginFiles = Annotated[
    list[str] | None,
    typer.Option(
        "--plugin",
        metavar="FILE.py",
        help="Run this Python file for its solvers and observables. May be repeated.",
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="A parameter: a name in the laws' formulas, or a solver's own. May be repeated.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def typed_value(text: str) -> Any:
    """A number or a truth value, if the text is one."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"true": True, "false": False}.get(text, text.strip())


def read_assignments(texts: list[str] | None, flag: str = "--set") -> dict[str, Any] | None:
    """The values of each NAME=VALUES, by name."""
    parameters: dict[str, list[Any]] = {}
    for text in texts or ():
        name, _, values = text.partition("=")
        if not (name.strip() and values.strip()):
            raise InputError(f"{flag} takes a name and its value, as in a=2, not {shown(text)}")
        parameters.setdefault(name.strip(), []).extend(map(typed_value, values.split(",")))
    return parameters or None


def threshold_record(threshold: Any) -> dict[str, Any]:
    """A threshold for JSON, with its parameters beside its other coordinates."""
    record = dataclasses.asdict(threshold)
    parameters = record.pop("parameters")
    return record | parameters


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: Any) -> None:
    """Print strict JSON, which has null for NaN and the infinities."""
    print(json.dumps(_finite(value), indent=2, allow_nan=False))
