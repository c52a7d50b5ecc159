"""Arithmetic in a law's parameters. The text is parsed and walked here, and never executed."""

import ast
import functools
import math
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from ..errors import InputError

#: The names that every model has. Any other in a formula is a parameter, which a spec sweeps.
VARIABLES = ("lam", "c", "k", "n")
_LONGEST = 200
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "sqrt": math.sqrt,
    "log": math.log,
    "exp": math.exp,
}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_GRAMMAR = "use numbers, lam, c, k, n, pi, names of axes, + - * / ^, brackets, sqrt, log and exp"

Values = Mapping[str, float]
Formula = Callable[[Values], float]


def _build(node: ast.expr, used: set[str]) -> Formula:
    match node:
        case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
            return lambda _: float(number)
        case ast.Name(id="pi"):
            return lambda _: math.pi
        case ast.Name(id=name) if name not in _FUNCTIONS:
            used.add(name)
            return lambda values: float(values[name])
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            function, operands = _OPERATORS[type(op)], [operand]
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            function, operands = _OPERATORS[type(op)], [left, right]
        case ast.Call(func=ast.Name(id=name), args=[operand], keywords=[]) if name in _FUNCTIONS:
            function, operands = _FUNCTIONS[name], [operand]
        case _:
            raise InputError(f"{ast.unparse(node)!r} is not allowed: {_GRAMMAR}")
    parts = [_build(operand, used) for operand in operands]
    return lambda values: function(*(part(values) for part in parts))


@functools.lru_cache(maxsize=256)
def parse(text: str) -> tuple[Formula, frozenset[str]]:
    """The formula as a function of the variables' values, and the variables that it uses.

    The function raises ArithmeticError or ValueError where the formula is undefined.
    """
    if len(text) > _LONGEST:
        raise InputError(f"a formula may have at most {_LONGEST} characters")
    source = re.sub(r"\blambda\b|λ", "lam", text).replace("^", "**").strip()
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source, mode="eval")
    except (SyntaxError, ValueError):
        raise InputError(f"{text!r} is not arithmetic: {_GRAMMAR}") from None
    used: set[str] = set()
    return _build(tree.body, used), frozenset(used)
