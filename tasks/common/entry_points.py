"""Solvers and weight families that other packages register, through entry points."""

import functools
import logging
import re
from collections.abc import Mapping
from importlib.metadata import EntryPoint, entry_points
from typing import TypeVar

from ..errors import InputError

_Base = TypeVar("_Base")


@functools.cache
def installed(group: str, *, taken: tuple[str, ...]) -> Mapping[str, EntryPoint]:
    """The entry points of a group, by name. None is imported yet, and none replaces our own."""
    found: dict[str, EntryPoint] = {}
    for entry in sorted(entry_points(group=group), key=lambda entry: (entry.name, entry.value)):
        # A name becomes a table in specs and a folder in stores.
        if entry.name in (*taken, *found) or not re.fullmatch(r"[A-Za-z][\w-]*", entry.name):
            message = "Ignoring %r of %s in %s: the name is taken, or is not a plain word"
            logging.getLogger("kfactor").warning(message, entry.name, entry.value, group)
        else:
            found[entry.name] = entry
    return found


def load(entry: EntryPoint, base: type[_Base]) -> type[_Base]:
    """The class that an entry point names. Raises InputError if the package is at fault."""
    origin = f"{entry.name!r}, registered in {entry.group} as {entry.value},"
    try:
        loaded = entry.load()
    except Exception as error:
        raise InputError(f"{origin} cannot be loaded: {type(error).__name__}: {error}") from error
    if not (isinstance(loaded, type) and issubclass(loaded, base)):
        raise InputError(f"{origin} is not a subclass of {base.__name__}")
    return loaded
