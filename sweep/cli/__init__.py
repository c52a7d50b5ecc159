"""The command line. Each command is a module here, with its heavy imports inside `command`."""

from .application import app, main

__all__ = ["app", "main"]
