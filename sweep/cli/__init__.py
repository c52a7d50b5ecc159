"""The command line. Each command is a module here, with its heavy imports inside `command`."""

import gc
from typing import TYPE_CHECKING

from . import interrupts

if TYPE_CHECKING:
    from .application import app

__all__ = ["app", "main"]


def main() -> None:
    """Run the command in `sys.argv`, and exit."""
    # Even the import of the commands takes long enough to meet a Ctrl-C.
    with interrupts.caught():
        from .application import main as run_command

        try:
            run_command()
        finally:
            # Python would otherwise search every module for garbage as it exits.
            gc.freeze()


def __getattr__(name: str) -> object:
    """`app`, the Typer application, loads on first use."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .application import app

    return app
