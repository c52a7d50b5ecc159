"""What a user probably meant by a key or a value that a spec does not take."""

import difflib
import re
from collections.abc import Iterable, Sequence

#: Words that mean a key or a choice, but do not look like it. The first that is on offer counts.
_SYNONYMS = {
    **dict.fromkeys(("from", "min", "begin", "first", "low"), ("start",)),
    **dict.fromkeys(("to", "max", "end", "last", "high"), ("stop",)),
    **dict.fromkeys(("n", "count", "points", "length", "steps"), ("num", "n")),
    **dict.fromkeys(("by", "delta", "increment", "spacing"), ("step",)),
    **dict.fromkeys(("size", "sizes", "vertices", "nodes", "fields"), ("n",)),
    **dict.fromkeys(("samples", "trials", "runs", "repeats"), ("instances", "max_iterations")),
    **dict.fromkeys(("iterations", "iters", "max_iter", "maxiter"), ("max_iterations",)),
    **dict.fromkeys(("tol", "tolerance", "precision", "error"), ("stderr", "rtol")),
    **dict.fromkeys(("t", "temp", "beta"), ("temperature",)),
    **dict.fromkeys(("lambda", "lamda", "lambd", "lambda_", "lmbda", "λ"), ("lam", "lambda")),
    "normal": ("gaussian",),
    "map": ("block",),
    **dict.fromkeys(("marginal", "mmse"), ("symbol",)),
}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_SPAN = re.compile(rf"({_NUMBER})\s*(?::|-|–|to)\s*({_NUMBER})(?:\s*:\s*({_NUMBER}))?")
_CALL = re.compile(
    rf"(?:\w+\.)?(linspace|geomspace|arange|range)\(\s*({_NUMBER}),\s*({_NUMBER})(?:,\s*({_NUMBER}))?\)"
)


def nearest(word: str, choices: Iterable[str]) -> str:
    """The end of a message that suggests the choice that a word stands for, if any."""
    word, choices = word[:100].lower(), list(choices)
    close = [choice for choice in _SYNONYMS.get(word, ()) if choice in choices]
    close += [choice for choice in choices if len(word) > 2 and choice.startswith(word)]
    close += [choice for choice in choices if sorted(choice) == sorted(word)]
    close += difflib.get_close_matches(word, choices, n=1, cutoff=0.6)
    return f"; did you mean {close[0]!r}?" if close else ""


def several_words(text: str, choices: Sequence[str]) -> str:
    """The end of a message that shows a list, if a text names several of the choices."""
    words = [word for word in re.split(r"[^\w=.]+", text[:200]) if word not in ("", "and")]
    if [word.lower() for word in words] in (["both"], ["all"]):
        words = list(choices)
    elif len(words) < 2 or not any(word in choices for word in words):
        return ""
    return "; write a list: [" + ", ".join(f'"{word}"' for word in words) + "]"


def several_numbers(text: str) -> str:
    """The end of a message that shows a range or a list, if a text describes one."""
    text = text[:200].strip()
    if table := range_table(text):
        return f"; write a range: {table}"
    words = re.split(r"[,;\s]+", text.strip("[](){} "))
    if len(words) > 1 and all(re.fullmatch(f"{_NUMBER}|inf", word) for word in words):
        return f"; write a list: [{', '.join(map(_as_toml, words))}]"
    return ""


def range_table(text: str) -> str:
    """A range in another language's notation, such as 0.5:10:20, as a spec writes it."""
    if found := _CALL.fullmatch(text):
        function, start, stop, third = found.groups()
        counted = function.endswith("space")
        last = f"num = {third or 50}" if counted else f"step = {_as_toml(third or '1')}"
        if function == "geomspace":
            last += ", log = true"
    elif found := _SPAN.fullmatch(re.sub(r"\.\.+", ":", text)):
        start, stop, third = found.groups()
        if third is None:
            last = "num = 10"
        elif float(stop) <= float(start) < float(third):
            # As MATLAB and Julia write it.
            stop, last = third, f"step = {_as_toml(stop)}"
        else:
            last = f"num = {third}" if third.isdigit() and int(third) > 2 else ""
            last = last or f"step = {_as_toml(third)}"
    else:
        return ""
    return f"{{ start = {_as_toml(start)}, stop = {_as_toml(stop)}, {last} }}"


def _as_toml(number: str) -> str:
    """With a digit on both sides of the point."""
    return re.sub(r"\.(?!\d)", "", re.sub(r"^\.", "0.", number))
