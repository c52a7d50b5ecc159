"""How a message names an option: as a keyword in Python, and as a flag on the command line."""

import contextlib
import json
from collections.abc import Iterator

_as_flags = False


def option(keyword: str, value: object = None) -> str:
    """An option, and optionally its value, as the user would type it.

    `option("max_sweeps")` is `max_sweeps=` or `--max-sweeps`, `option("solver", "bp")` is
    `solver="bp"` or `--solver bp`, and `option("header", False)` is
    `header=False` or `--no-header`.
    """
    if not _as_flags:
        text = json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)
        return f"{keyword}={'' if value is None else text}"
    flag = keyword.replace("_", "-")
    if value is None or isinstance(value, bool):
        return f"--no-{flag}" if value is False else f"--{flag}"
    return f"--{flag} {value}"


def plugin_option() -> str:
    """How plugins are given, since the flag and the keyword differ in number."""
    return "--plugin FILE.py" if _as_flags else "plugins=[...]"


def on_command_line() -> bool:
    """Whether a command is running, for advice that differs by more than an option's spelling."""
    return _as_flags


@contextlib.contextmanager
def naming_flags() -> Iterator[None]:
    """Within this block, in every thread, messages name flags."""
    global _as_flags
    before, _as_flags = _as_flags, True
    try:
        yield
    finally:
        _as_flags = before
