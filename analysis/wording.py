"""Labels, sizes and searches in the words that figures and the report share."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..store.reading.frames import SIZE_UNIT, Rows, held, name_of
from ..tasks.common.formatting import number
from ..tasks.solver.threshold import RECOVERY, SEARCH

#: The size of a population, as the paper writes it. N is that of a graph.
FIELDS_SYMBOL = "𝒩"
#: The columns that say what a bisection sought.
SOUGHT = (*(name for name in SEARCH if name != "lam"), "edge")

_SIZE_SYMBOLS = {"vertices": "N", "fields": FIELDS_SYMBOL, "members": "n"}
_SYMBOLS = {"lam": "λ", "temperature": "T"}
#: These say how a problem was solved, and the other coordinates say which problem.
_METHOD = ("estimator", "solver", "n")
_CROSSES = {"lower": "rises through", "upper": "falls through", "either": "crosses"}
_RECOVERY = {"lower": "begins", "upper": "ends", "either": "begins or ends"}


def symbol_of(key: str) -> str:
    """How a coordinate is written."""
    return _SYMBOLS.get(key, name_of(key))


def problem_first(keys: Sequence[str]) -> list[str]:
    """The keys in the order in which they are best read."""
    return [key for key in keys if key not in _METHOD] + [key for key in _METHOD if key in keys]


def size_axis(formula: str, rows: Rows, *, explain: bool = True) -> str:
    """An axis label with the rows' size in place of {}: "1/N (N vertices)"."""
    units = set(rows[SIZE_UNIT]) - {""}
    label = formula.format(_size_symbol(units))
    if not explain:
        return label
    shown = units or {"vertices", "fields"}
    meanings = [f"{symbol} {unit}" for unit, symbol in _SIZE_SYMBOLS.items() if unit in shown]
    return f"{label} ({'n is ' if len(meanings) > 1 else ''}{' or '.join(meanings)})"


def describe(labels: Mapping[str, Any], units: Iterable[str] = ()) -> str:
    """Labels as a reader would write them: "bp, block, k = 2, c = ∞, N = 1000".

    `units` say what the size counts, in each row that the labels stand for.
    """
    sized, words = set(units) - {""}, []
    for key, value in held(labels).items():
        if key == "n" and math.isinf(value):
            # A solver without a size needs no word on it; any other solver's row is a limit.
            if sized:
                words.append(f"{_size_symbol(sized)} → ∞")
        elif key == "n":
            words.append(f"{_size_symbol(sized)} = {_size(value)}")
        elif isinstance(value, str):
            words.append(f"{value} edge" if key == "edge" else value.replace("T=", "T = "))
        else:
            words.append(f"{symbol_of(key)} = {number(value)}")
    return ", ".join(words)


def describe_crossing(search: Mapping[str, Any]) -> str:
    """What a search with these values of `SOUGHT` looks for: "error rises through 0.1"."""
    level, edge = held(search).get("level"), search.get("edge") or "either"
    if search["observable"] != RECOVERY:
        return f"{search['observable']} {_CROSSES[edge]} {number(search['level'])}"
    if level is None:
        return f"partial recovery {_RECOVERY[edge]}"
    # The share of exact recovery falls where partial recovery begins.
    opposite = {"lower": "upper", "upper": "lower"}.get(edge, edge)
    return f"the share recovered exactly {_CROSSES[opposite]} {number(level)}"


def describe_law(table: Mapping[str, Any]) -> str:
    """A custom law of weights: "gamma(a=2, scale=1/lam)"."""
    parameters = ", ".join(f"{key}={value}" for key, value in table.items() if key != "dist")
    return f"{table['dist']}({parameters})"


def model_words(attrs: Mapping[str, Any]) -> tuple[str, ...]:
    """A table's model, the most telling words first; none if it has lost its attributes."""
    model = json.loads(attrs.get("model", "{}"))
    laws = [f"{key} {describe_law(model[key])}" for key in ("planted", "noise") if key in model]
    words = [*(laws or [model.get("family", "").replace("_", " ")]), model.get("structure")]
    return tuple(filter(None, words))


def _size_symbol(units: set[str]) -> str:
    """N for the vertices of a graph, 𝒩 for the fields of a population, and otherwise n."""
    return _SIZE_SYMBOLS[min(units)] if len(units) == 1 else "n"


def _size(n: float) -> str:
    power = round(math.log10(n))
    if power < 4 or n != 10**power:
        return number(n)
    return "10" + str(power).translate(str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹"))
