"""Numbers and labels as the report's tables print them."""

from collections.abc import Mapping
from typing import Any

from ...store.reading.frames import SIZE_UNIT, is_parameter
from ...tasks.common.formatting import inflected, number, with_interval, with_stderr
from ..wording import describe

#: Figures of which two digits say enough.
_ROUGH = ("p_value", "quality", "tension", "stderr", "exponent")
#: One digit more than a measurement shows, so that its last can be checked.
PREDICTED_DIGITS = 7


def spanned(name: str) -> tuple[str, str, str]:
    """The columns of a fit's estimate and interval."""
    return name, f"{name}_low", f"{name}_high"


def cell(row: Mapping[str, Any], source: str | tuple[str, ...]) -> str:
    """The text for one column of a row, or for an estimate with its error bar or its interval."""
    if isinstance(source, tuple):
        values = [row[name] for name in source]
        return with_stderr(*values) if len(values) == 2 else with_interval(*values)
    value = row[source]
    if is_parameter(source):
        return number(value)
    if source == "n":
        return describe({"n": value}, [row[SIZE_UNIT]]) or "∞"
    if source == "estimator":
        return describe({source: value})
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    if source.endswith(_ROUGH):
        return number(value, 2)
    return number(value, PREDICTED_DIGITS) if source == "predicted" else number(value)


def counted(count: int, noun: str) -> str:
    """A count with its noun, and its digits not grouped: "1 point", "2000 points"."""
    return f"{count} {inflected(count, noun)}"
