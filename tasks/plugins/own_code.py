"""Telling the user's own code from installed code, and finding the user's line behind an error."""

import sys
import traceback
from pathlib import PurePath

from ..errors import KFactorError

#: A plugin's file becomes a module whose name begins with this.
FILE_MODULE = "kfactor_plugin_"


def is_own(module: str | None) -> bool:
    """Whether the module of this name is the user's: not ours, Python's, or an installed one."""
    if not module:
        return False
    if module == "__main__" or module.startswith(FILE_MODULE):
        return True
    top = module.partition(".")[0]
    if top == "kfactor" or top in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(top), "__file__", None)
    file = file or getattr(sys.modules.get(module), "__file__", None)
    return not (file and {"site-packages", "dist-packages"} & {*PurePath(file).parts})


def own_line(error: BaseException) -> str:
    """The innermost place in the user's code that an error passed through; empty if none."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{error.filename}, line {error.lineno}"
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if is_own(frame.f_globals.get("__name__")):
            place = f"{frame.f_code.co_filename}, line {line}, in {frame.f_code.co_name}"
    return place


def explained(error: BaseException) -> str:
    """An error in one message, which begins with the user's file and line if it came from there."""
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    if not isinstance(error, KFactorError):
        text = f"{type(error).__name__}: {text}".removesuffix(": ")
    place = own_line(error)
    return f"{place}: {text}" if place else text
