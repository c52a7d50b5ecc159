"""The `kfactor` command: its sub-commands, and what becomes of their errors."""

import contextlib
import functools
import importlib
import io
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Annotated, Any

import typer

from ...tasks.common.options import naming_flags
from ...tasks.errors import InputError, KFactorError
from . import interrupts

COMMANDS = (
    "init",
    "predict",
    "evaluate",
    "run",
    "bisect",
    "submit",
    "status",
    "merge",
    "export",
    "report",
    "solve",
    "generate",
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    # Help texts name tables such as [bp], which markup would swallow.
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _complain(message: str) -> None:
    if sys.stderr is not None:
        with contextlib.suppress(OSError):
            print(f"kfactor: {message}", file=sys.stderr, flush=True)


def _settle_output() -> None:
    """Drop output that cannot be written, or Python would complain of it again on exit."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextlib.contextmanager
def _exit_codes() -> Iterator[None]:
    """Turn the errors that are not bugs into one message and an exit code."""
    try:
        yield
        if sys.stdout is not None:
            sys.stdout.flush()
        return
    except KFactorError as error:
        _complain(str(error))
        code = 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        interrupts.announce()
        code = interrupts.EXIT_CODE
    except BrokenPipeError:
        # The reader has what it wanted. A shell gives this code to any program ended that way.
        code = 141
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _complain(f"{place}{error.strerror or error}")
        code = 1
    except MemoryError as error:
        _complain(f"out of memory. {error}".strip())
        code = 1
    except Exception:
        if not interrupts.pressed.is_set():
            raise
        interrupts.announce()
        code = interrupts.EXIT_CODE
    _settle_output()
    raise SystemExit(code)


def _guarded(command: Callable[..., Any]) -> Callable[..., None]:
    @functools.wraps(command)
    def guarded(**arguments: Any) -> None:
        with _exit_codes(), interrupts.raised(), naming_flags():
            command(**arguments)

    return guarded


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"kfactor {version('kfactor-sweep')}", flush=True)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Parameter sweeps for the planted k-factor problem.

    Start with `kfactor init > spec.toml`, then `kfactor run spec.toml -o results.zarr`.
    """


for _name in COMMANDS:
    _module = importlib.import_module(f".{_name}", __package__)
    app.command(_name, context_settings=getattr(_module, "CONTEXT", {}))(_guarded(_module.command))


def main() -> None:
    """Run the command in `sys.argv`, and exit."""
    # Not every terminal's encoding has a λ.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = lambda message, *_, **__: _complain(f"warning: {message}")
    with _exit_codes():
        app(prog_name="kfactor")
