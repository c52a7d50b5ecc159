"""Sixteen numbers side by side, for kernels that work on sixteen vertices at once.

Lanes take Python's arithmetic, bit and comparison operators, and `min` and `max`, lane by lane. A
plain number among them stands for itself in every lane, in the lanes' own type. LLVM turns this
into whatever vector instructions the processor has. Only the bits of `fused` depend on which.
"""

import functools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .lane_type import INDEX, WIDTH, Lanes, common, extreme, in_lanes, shuffled


def _spread(_: Any, value: Any) -> Any:
    """A number in every lane."""
    kind = Lanes(types.unliteral(value))
    return kind(value), lambda context, builder, _, x: in_lanes(context, builder, x[0], value, kind)


def _choose(_: Any, mask: Any, a: Any, b: Any) -> Any:
    """a in the lanes where the mask holds, and b in the others. One of them must be lanes."""
    kind: Any = common(a, b)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        options = zip(values[1:], (a, b), strict=True)
        return builder.select(values[0], *(in_lanes(context, builder, *x, kind) for x in options))

    return kind(mask, a, b), emit


def _fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c: rounded once where the processor has an instruction for it (FMA), and else twice.

    LLVM chooses, by the processor that it compiles for. To round once without the instruction, it
    would call a library for each lane, and a population would take up to 140 times as long.
    """
    kind: Any = common(a, b, c)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        operands = [
            in_lanes(context, builder, *x, kind) for x in zip(values, (a, b, c), strict=True)
        ]
        form = ir.FunctionType(operands[0].type, [operands[0].type] * 3)
        name = f"llvm.fmuladd.v{WIDTH}f{kind.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, form, name), operands)

    return kind(a, b, c), emit


def _any_of(_: Any, mask: Any) -> Any:
    """Whether a mask holds in some lane."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        word = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], word), word(0))

    return types.boolean(mask), emit


def _count_of(_: Any, mask: Any) -> Any:
    """In how many lanes a mask holds."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        word = builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))
        return builder.ctpop(word)

    return types.int64(mask), emit


def _total(_: Any, lanes: Any) -> Any:
    """The sum of lanes of floats, added up from the first to the last."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        each = (builder.extract_element(values[0], INDEX(lane)) for lane in range(WIDTH))
        return functools.reduce(builder.fadd, each)

    return lanes.dtype(lanes), emit


def _least(_: Any, lanes: Any) -> Any:
    """The least of the lanes."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        [value] = values
        while (half := value.type.count // 2) > 0:
            halves = (shuffled(builder, value, value, range(at, at + half)) for at in (0, half))
            value = extreme("<")(builder, lanes.dtype, *halves)
        return builder.extract_element(value, INDEX(0))

    return lanes.dtype(lanes), emit


def _first_lanes(_: Any, count: Any) -> Any:
    """A mask that holds in the first `count` lanes."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        limit = in_lanes(context, builder, values[0], count, Lanes(types.int32))
        return builder.icmp_signed("<", limit.type(list(range(WIDTH))), limit)

    return Lanes(types.boolean)(count), emit


def _convert(_: Any, lanes: Any, dtype: Any) -> Any:
    """The same values in another type, such as np.float32. An integer type drops fractions."""
    old, new = lanes.dtype, dtype.instance_type
    if isinstance(old, types.Float):
        wider = "fpext" if new.bitwidth > old.bitwidth else "fptrunc"
        name = wider if isinstance(new, types.Float) else "fptosi"
    elif isinstance(new, types.Float):
        name = "sitofp" if old.signed else "uitofp"
    else:
        name = "trunc" if new.bitwidth < old.bitwidth else "sext" if old.signed else "zext"
    return _retyped(name, lanes, dtype)


def _reinterpret(_: Any, lanes: Any, dtype: Any) -> Any:
    """The same bits in another type of the same width."""
    return _retyped("bitcast", lanes, dtype)


def _retyped(instruction: str, lanes: Any, dtype: Any) -> Any:
    kind = Lanes(dtype.instance_type)

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return getattr(builder, instruction)(values[0], context.get_value_type(kind))

    return kind(lanes, dtype), emit


spread: Any = intrinsic(_spread)
choose: Any = intrinsic(_choose)
fused: Any = intrinsic(_fused)
any_of: Any = intrinsic(_any_of)
count_of: Any = intrinsic(_count_of)
total: Any = intrinsic(_total)
least: Any = intrinsic(_least)
first_lanes: Any = intrinsic(_first_lanes)
convert: Any = intrinsic(_convert)
reinterpret: Any = intrinsic(_reinterpret)
