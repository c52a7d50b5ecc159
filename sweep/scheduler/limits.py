"""Checking the limits that a user sets on a run, and those of the system."""

import importlib
import os
import re

from ...tasks.common.arguments import number_or_nan, whole
from ...tasks.common.options import on_command_line, option
from ...tasks.errors import InputError, KFactorError

_NUMBER = r"(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)"
_WITH_UNITS = re.compile(
    "".join(rf"(?:{_NUMBER}\s*{unit}\s*)?" for unit in ("d", "h", "m(?:in)?", "s")), re.ASCII
)
#: As Slurm writes it. Two fields are refused: schedulers disagree on whether 1:30 has hours.
_CLOCK = re.compile(r"(?:(\d+)-)?(\d+):([0-5]?\d):([0-5]?\d)", re.ASCII)


def parse_duration(text: str) -> float:
    """Seconds, from 90, 30m, 1h30m, 1:30:00 or 2-12:00:00. Raises InputError."""
    clean = text.strip().lower()
    clean += "s" if re.fullmatch(_NUMBER, clean) else ""
    found = _WITH_UNITS.fullmatch(clean) or _CLOCK.fullmatch(clean)
    parts = zip(found.groups("0"), (86400, 3600, 60, 1), strict=True) if found else ()
    if not (seconds := sum(float(number) * unit for number, unit in parts)):
        name = option("time_limit").removesuffix("=")
        raise InputError(
            f"{name} takes a time above zero, such as 90 (seconds), 30m, 12h or 1:30:00, "
            f"not {text!r}"
        )
    return seconds


def read_limits(*, workers: object, time_limit: object) -> tuple[int | None, float | None]:
    """The cores and the seconds. Raises InputError unless each is None or makes sense."""
    cores = None if workers is None else whole(workers, "workers", least=1)
    if time_limit is None:
        return cores, None
    if isinstance(time_limit, str):
        return cores, parse_duration(time_limit)
    if not (seconds := number_or_nan(time_limit)) > 0:
        raise InputError(f"time_limit must be a number of seconds above 0, not {time_limit!r}")
    return cores, seconds


def require_posix(command: str) -> None:
    """A run's locks and its private Ray need what Windows lacks."""
    if not (hasattr(os, "fork") and hasattr(os, "getuid") and _has_module("fcntl")):
        submit = "`kfactor submit`" if on_command_line() else "kfactor.submit"
        raise KFactorError(
            f"{command} needs a Unix system. On Windows, use WSL, or send the spec to a cluster "
            f"with {submit}"
        )


def _has_module(name: str) -> bool:
    try:
        return bool(importlib.import_module(name))
    except ImportError:
        return False
