"""A table of results as LaTeX, with each error in brackets after its value."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ..tasks.common.formatting import plain_number
from ..tasks.statistics.estimate import Estimate

#: A pandas DataFrame. Indexing one has no useful static type.
Rows = Any

_HEADINGS = {
    "k": "$k$",
    "c": "$c$",
    "n": "$n$",
    "lam": r"$\lambda$",
    "error": r"$\varrho$",
    "lam_minus": r"$\lambda^*_-$",
    "lam_plus": r"$\lambda^*_+$",
}
_ESCAPES = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"},
}
_RESULTS_NOTE = "In brackets: one standard error, in units of the last digit."
_THRESHOLDS_NOTE = (
    "In brackets: the further end of the 95 percent interval, in units of the last digit."
)


def latex_table(rows: Rows, labels: Sequence[str]) -> str:
    """A `tabular` that needs no package. Of results and thresholds, it has the figures to print."""
    table = "results" if "error_stderr" in rows else "thresholds" if "edge" in rows else "other"
    columns = dict(_columns(rows, labels, table))
    alignment = "".join(
        "r" if any("$" in x[:1] for x in cells) else "l" for cells in columns.values()
    )
    note = {"results": _RESULTS_NOTE, "thresholds": _THRESHOLDS_NOTE}.get(table)
    lines = [f"% {note}"] if note else []
    lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\hline"]
    lines += [" & ".join(_HEADINGS.get(x) or _text(x) for x in columns) + r" \\", r"\hline"]
    lines += [" & ".join(cells) + r" \\" for cells in zip(*columns.values(), strict=True)]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def _columns(rows: Rows, labels: Sequence[str], table: str) -> Iterator[tuple[str, list[str]]]:
    def plain(name: str, digits: int = 6) -> tuple[str, list[str]]:
        return name, [_cell(value, digits) for value in rows[name].tolist()]

    yield from (plain(name, 12) for name in labels)
    if table == "results":
        for name in rows:
            if (
                f"{name}_stderr" in rows
                and name not in ("weight", "velocity")
                and rows[name].notna().any()
            ):
                yield name, list(map(_with_error, rows[name], rows[f"{name}_stderr"]))
    elif table == "thresholds":
        value = rows["value"] if "value" in rows else rows["lam"]
        if "between_low" in rows and rows["between_low"].notna().any():
            yield "lam", [_cell(x, 12) for x in rows["lam"].mask(rows["along"] == "lam").tolist()]
            yield from map(plain, ("along", "observable", "level"))
        reach = (rows["high"] - value).combine(value - rows["low"], max)
        yield "threshold", list(map(_with_error, value, reach))
        yield plain("predicted", 7)
    else:
        yield from (plain(name) for name in rows if name not in (*labels, "temperature"))
    if "status" in rows:
        # A row that an earlier release got wrong must not look like the others.
        wrong = rows["outdated"].fillna("") != "" if "outdated" in rows else rows["status"].isna()
        yield "status", [_cell(x, 0) for x in rows["status"].mask(wrong, "outdated").tolist()]


def _text(text: str) -> str:
    return "".join(_ESCAPES.get(x, x) if x.isprintable() else " " for x in text)


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, str):
        return "--" if value == "T=nan" else _text(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if math.isnan(value):
        return "--"
    if math.isinf(value):
        return r"$\infty$" if value > 0 else r"$-\infty$"
    value = plain_number(value)
    return _maths(str(value) if isinstance(value, int) else f"{value:.{digits}g}")


def _with_error(value: float, error: float) -> str:
    return _maths(str(Estimate(value, error))) if math.isfinite(value) else _cell(value, 6)


def _maths(number: str) -> str:
    number = re.sub(r"e([+-]\d+)", lambda found: rf"\times10^{{{int(found[1])}}}", number)
    return "$" + number.replace(" ± ", r"\pm") + "$"
