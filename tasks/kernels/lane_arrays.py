"""Moving lanes to and from flat arrays. Nothing here checks an index."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .lane_type import INDEX, WIDTH, Lanes, in_lanes, shuffled


def _address(context: Any, builder: Any, array: Any, value: Any, index: Any) -> Any:
    """A pointer to WIDTH entries of an array, from array[index] on."""
    data = context.make_array(array)(context, builder, value).data
    kind = ir.VectorType(context.get_value_type(array.dtype), WIDTH)
    return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())


def _load(_: Any, array: Any, index: Any) -> Any:
    """array[index : index + WIDTH]."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=1)

    return Lanes(array.dtype)(array, types.int64), emit


def _store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Set array[index : index + WIDTH], to lanes or to one number."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        value = in_lanes(context, builder, values[2], lanes, Lanes(array.dtype))
        builder.store(value, _address(context, builder, array, *values[:2]), align=1)
        return context.get_dummy_value()

    return types.void(array, types.int64, lanes), emit


def _each_address(context: Any, builder: Any, signature: Any, values: Any, count: int) -> Any:
    """For the arguments (array, places, at), pointers to the entries that `gather` reads."""
    array, places, _ = signature.args
    first = context.make_array(places)(context, builder, values[1]).data
    first, data = (
        builder.gep(first, [values[2]]),
        context.make_array(array)(context, builder, values[0]).data,
    )
    kind = ir.VectorType(context.get_value_type(array.dtype), count).as_pointer()
    for lane in range(WIDTH):
        index = builder.zext(builder.load(builder.gep(first, [INDEX(lane)])), ir.IntType(64))
        yield builder.bitcast(builder.gep(data, [index]), kind)


def _gather(_: Any, array: Any, places: Any, at: Any) -> Any:
    """array[i], for the i in places[at : at + WIDTH]."""

    def emit(*arguments: Any) -> Any:
        builder = arguments[1]
        return _joined(
            builder, [builder.load(x, align=1) for x in _each_address(*arguments, count=1)]
        )

    return Lanes(array.dtype)(array, places, types.int64), emit


def _joined(builder: Any, vectors: list[Any]) -> Any:
    """Vectors of one size, end to end."""
    while len(vectors) > 1:
        order = range(2 * vectors[0].type.count)
        vectors = [shuffled(builder, *vectors[i : i + 2], order) for i in range(0, len(vectors), 2)]
    return vectors[0]


def _gather_fours(_: Any, array: Any, places: Any, at: Any) -> Any:
    """array[i], array[i + 1], array[i + 2] and array[i + 3], for the same i."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _each_address(context, builder, signature, values, 4)
        rows = [builder.load(address, align=1) for address in addresses]
        # Joined like this, each four lanes are a 4 × 4 matrix, which two steps then transpose.
        rows = [_joined(builder, rows[i::4]) for i in range(4)]
        for picks, order in (
            ([0, WIDTH, 1, WIDTH + 1], [0, 1, 2, 3]),
            ([0, 1, WIDTH, WIDTH + 1], [0, 2, 1, 3]),
        ):
            low = [four + i for four in range(0, WIDTH, 4) for i in picks]
            pairs = [rows[i] for i in order[:2]], [rows[i] for i in order[2:]]
            rows = [
                shuffled(builder, *pair, [i + shift for i in low])
                for pair in pairs
                for shift in (0, 2)
            ]
        return context.make_tuple(builder, signature.return_type, rows)

    return types.UniTuple(Lanes(array.dtype), 4)(array, places, types.int64), emit


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
gather: Any = intrinsic(_gather)
gather_fours: Any = intrinsic(_gather_fours)
