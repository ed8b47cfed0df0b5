"""SIMD for compiled code: *lanes* are a vector of sixteen integers that are processed at once.

They are LLVM's vectors, which it can compile for every processor. Numba makes each narrow integer
64 bits wide, after which LLVM vectorises a loop badly or not at all. Lanes keep their width. They
have the usual operators, in which a plain integer is broadcast to all lanes. A comparison gives
lanes of booleans.

In the signature of an intrinsic, the first parameter is Numba's typing context. Callers omit it.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ddms_kernels.arrays import Array
from ddms_kernels.bits import unsigned
from ddms_kernels.jit import inline

WIDTH = 16


def _intrinsic(define: Callable[..., Any]) -> Callable[..., Any]:
    """Make a Numba intrinsic of `define`, as a typed decorator.

    `define` takes a typing context and the arguments' types. It returns the signature, and the
    function that emits the code.
    """
    return cast(Callable[..., Any], intrinsic(define))


class _Lanes(types.Type):
    """The Numba type of WIDTH integers of `bits` bits each."""

    def __init__(self, bits: int) -> None:
        self.bits, self.vector = bits, ir.VectorType(ir.IntType(bits), WIDTH)
        super().__init__(f"lanes{bits}")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _resized(builder: Any, value: Any, target: Any, is_signed: bool = True) -> Any:
    """Emit code that truncates or extends an integer or a vector to the LLVM type `target`."""
    have, want = (getattr(kind, "element", kind).width for kind in (value.type, target))
    if have == want:
        return value
    if have > want:
        return builder.trunc(value, target)
    return (builder.sext if is_signed and have > 1 else builder.zext)(value, target)


def _as_lanes(builder: Any, value: Any, lanes: _Lanes) -> Any:
    """Emit code that converts a vector to the type `lanes`, or broadcasts an integer to it."""
    if isinstance(value.type, ir.VectorType):
        return _resized(builder, value, lanes.vector)
    nothing = ir.Constant(lanes.vector, None)
    number = _resized(builder, value, lanes.vector.element)
    first = builder.insert_element(nothing, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, nothing, ir.Constant(_Lanes(32).vector, None))


def _widest(*kinds: Any) -> _Lanes | None:
    """Return the widest type of lanes among these Numba types.

    Returns None if none of them is lanes, or if one is neither lanes nor an integer.
    """
    if not all(isinstance(kind, _Lanes | types.Integer) for kind in kinds):
        return None
    return max((k for k in kinds if isinstance(k, _Lanes)), key=lambda k: k.bits, default=None)


def _define(functions: list[Any], instruction: str) -> None:
    """Overload binary operators for lanes, with an LLVM instruction or a comparison's symbol."""
    is_comparison = not instruction[0].isalpha()

    def typer(a: Any, b: Any) -> Any:
        return _widest(a, b) and (_Lanes(1) if is_comparison else _widest(a, b))

    def lower(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes: Any = _widest(*signature.args)
        a, b = (_as_lanes(builder, value, lanes) for value in values)
        if is_comparison:
            return builder.icmp_signed(instruction, a, b)
        return getattr(builder, instruction)(a, b)

    for function in functions:
        type_callable(function)(lambda _: typer)
        for kinds in (_Lanes, _Lanes), (_Lanes, types.Integer), (types.Integer, _Lanes):
            lower_builtin(function, *kinds)(lower)


_ARITHMETIC = {"add": "add", "sub": "sub", "mul": "mul", "and": "and_", "or": "or_", "xor": "xor"}
for _name, _instruction in (_ARITHMETIC | {"lshift": "shl", "rshift": "ashr"}).items():
    _define([getattr(operator, f"__{form}{_name}__") for form in ("", "i")], _instruction)
for _name, _instruction in {
    "lt": "<",
    "le": "<=",
    "eq": "==",
    "ne": "!=",
    "gt": ">",
    "ge": ">=",
}.items():
    _define([getattr(operator, _name)], _instruction)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """Emit code for the address of the lanes that start at an index of a contiguous array."""
    parts = context.make_array(kind)(context, builder, array)
    if config.BOUNDSCHECK:
        for end in index, builder.add(index, index.type(WIDTH - 1)):
            cgutils.do_boundscheck(context, builder, end, parts.nitems)
    return builder.bitcast(builder.gep(parts.data, [index]), _of_array(kind).vector.as_pointer())


def _of_array(kind: Any) -> _Lanes:
    """Return the type of lanes that are as wide as the elements of this type of array."""
    return _Lanes(getattr(kind.dtype, "bitwidth", 8))


def _after_loading(kind: Any) -> _Lanes:
    """Return the type of lanes that a load from this type of array gives: 32 bits or more."""
    return _Lanes(max(_of_array(kind).bits, 32))


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Return `array[index : index + WIDTH]` as lanes of at least 32 bits."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        lanes = builder.load(_address(context, builder, array, *values), align=1)
        is_signed = getattr(array.dtype, "signed", False)
        return _resized(builder, lanes, _after_loading(array).vector, is_signed)

    return _after_loading(array)(array, types.int64), lower


@_intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Do `array[index : index + WIDTH] = lanes`."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> None:
        address = _address(context, builder, array, *values[:2])
        builder.store(_as_lanes(builder, values[2], _of_array(array)), address, align=1)

    return types.none(array, types.int64, lanes), lower


@_intrinsic
def gather(_: Any, array: Any, indices: Any) -> Any:
    """Return `array[indices]` as lanes of at least 32 bits. `indices` are lanes too."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        parts = context.make_array(array)(context, builder, values[0])
        found = ir.Constant(_of_array(array).vector, None)
        for lane in map(ir.IntType(32), range(WIDTH)):
            index = _resized(
                builder, builder.extract_element(values[1], lane), ir.IntType(64), False
            )
            if config.BOUNDSCHECK:
                cgutils.do_boundscheck(context, builder, index, parts.nitems)
            found = builder.insert_element(
                found, builder.load(builder.gep(parts.data, [index])), lane
            )
        return _resized(builder, found, _after_loading(array).vector, array.dtype.signed)

    return _after_loading(array)(array, indices), lower


@_intrinsic
def where(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    """Return `yes` in the lanes where the condition holds, and `no` in the others.

    Two plain integers give lanes of 32 bits.
    """
    lanes = _widest(yes, no) or _Lanes(32)

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.select(values[0], *(_as_lanes(builder, v, lanes) for v in values[1:]))

    return lanes(condition, yes, no), lower


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    """Return lanes of 32 bits that all hold this number, which is a broadcast."""
    return _Lanes(32)(number), lambda _, builder, __, v: _as_lanes(builder, v[0], _Lanes(32))


def _conversion(bits: int) -> Callable[..., Any]:
    """Return an intrinsic that converts lanes to this number of bits."""

    def define(_: Any, lanes: Any) -> Any:
        target = _Lanes(bits)
        return target(lanes), lambda _, builder, __, values: _as_lanes(builder, values[0], target)

    return _intrinsic(define)


narrowed, widened = _conversion(32), _conversion(64)


@_intrinsic
def true_lanes(_: Any, condition: Any) -> Any:
    """Return an integer whose bit i is set if lane i of the condition is true."""

    def lower(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(condition), lower


@_intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to fetch an element of a contiguous array, by its flat index, which may be invalid."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> None:
        data, word = context.make_array(array)(context, builder, values[0]).data, ir.IntType(32)
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, word(0), word(3), word(1)])

    return types.none(array, types.int64), lower


@inline
def look_up(table: Array, indices: Array, start: int) -> Any:
    """Return `table[indices[start : start + WIDTH]]` as lanes.

    Where a field is smooth the indices are mostly all equal, and one load then replaces the gather.
    """
    lanes, first = load(indices, start), indices[unsigned(start)]
    if true_lanes(lanes != first):
        return gather(table, lanes)
    return spread(table[unsigned(first)])
