"""Explicit vectors for kernels, as LLVM vector types. A vector fills one register of the instruction set."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.misc import CPointer
from numba.extending import intrinsic, models, register_model

from hypsi.simd.target import VECTOR_BYTES, host_features

_INT32 = ir.IntType(32)
# What a kernel may count on. If numba is told to compile for another processor, this one's features say
# nothing.
FEATURES = host_features() if numba.config.CPU_NAME is numba.config.CPU_FEATURES is None else {}


class Vector(types.Type):
    def __init__(self, element: Any, lanes: int | None = None) -> None:
        self.element = element
        self.lanes = lanes or VECTOR_BYTES * 8 // element.bitwidth
        super().__init__(f"Vector({element}, {self.lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """An array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    space = np.zeros(size + 64, np.uint8)
    start = -space.__array_interface__["data"][0] % 64
    return space[start : start + size].view(dtype).reshape(shape)


def aligned_copy(values: np.ndarray, dtype: Any) -> np.ndarray:
    copy = aligned_zeros(values.shape, dtype)
    copy[:] = values
    return copy


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Call the LLVM intrinsic `name`, overloaded on the vector type of its last argument."""
    vector = arguments[-1].type
    element = vector.element.intrinsic_name
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(
        builder.module, signature, f"llvm.{name}.v{vector.count}{element}"
    )
    return builder.call(function, arguments)


def shifted(builder: Any, value: Any, fill: Any, distance: int) -> Any:
    """`value` moved up by `distance` lanes, with the top lanes of `fill` entering at the bottom."""
    lanes = value.type.count
    order = ir.Constant(ir.VectorType(_INT32, lanes), list(range(lanes - distance, 2 * lanes - distance)))
    return builder.shuffle_vector(fill, value, order)


def lanes_of(builder: Any, value: Any, lanes: Sequence[int]) -> Any:
    """A vector of these lanes, in this order."""
    return builder.shuffle_vector(value, value, ir.VectorType(_INT32, len(lanes))(list(lanes)))


def joined(builder: Any, parts: list[Any]) -> Any:
    """Vectors end to end. Their number is a power of two."""
    while len(parts) > 1:
        lanes = 2 * parts[0].type.count
        order = ir.VectorType(_INT32, lanes)(list(range(lanes)))
        parts = [builder.shuffle_vector(a, b, order) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def broadcast(builder: Any, kind: Any, value: Any) -> Any:
    empty = ir.Constant(kind, ir.Undefined)
    first = builder.insert_element(empty, value, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT32, kind.count), None))


def larger_float(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def chosen_floats(builder: Any, relation: str, a: Any, b: Any, value: Any) -> Any:
    """`value` in the lanes where the relation holds, and zero in the others."""
    return builder.select(builder.fcmp_ordered(relation, a, b), value, value.type(None))


def address_of(context: Any, builder: Any, kind: Any, memory: Any, offset: Any) -> Any:
    if isinstance(kind, types.Array):
        memory = context.make_array(kind)(context, builder, memory).data
    return builder.gep(memory, [offset], inbounds=True)


@intrinsic
def pointer(typing: Any, memory: Any, offset: Any) -> Any:
    """The address of a contiguous array's flat element. Indexing it has no wraparound and no checks."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return address_of(context, builder, memory, *arguments)

    return CPointer(memory.dtype)(memory, types.intp), build


@intrinsic
def pointer_as(typing: Any, memory: Any, element: Any) -> Any:
    """The start of an array, read as another type. numba takes far longer to compile `view`."""
    result = CPointer(element.instance_type)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = address_of(context, builder, memory, arguments[0], _INT32(0))
        return builder.bitcast(start, context.get_value_type(result))

    return result(memory, element), build


@intrinsic
def load(typing: Any, memory: Any, offset: Any) -> Any:
    """The vector at a flat element offset of an array or pointer."""
    vector = Vector(memory.dtype)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = address_of(context, builder, memory, *arguments)
        return builder.load(builder.bitcast(address, context.get_value_type(vector).as_pointer()), align=1)

    return vector(memory, types.intp), build


@intrinsic
def store(typing: Any, memory: Any, offset: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = address_of(context, builder, memory, *arguments[:2])
        builder.store(arguments[2], builder.bitcast(address, arguments[2].type.as_pointer()), align=1)

    return types.void(memory, types.intp, Vector(memory.dtype)), build


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A vector of the scalar's own type, with it in every lane."""
    vector = Vector(value)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return broadcast(builder, context.get_value_type(vector), arguments[0])

    return vector(value), build


@intrinsic(prefer_literal=True)
def shift(typing: Any, value: Any, fill: Any, distance: Any) -> Any:
    """Move lanes up by a constant distance. The top lanes of `fill` enter at the bottom."""
    if not isinstance(distance, types.IntegerLiteral):
        return None

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return shifted(builder, arguments[0], arguments[1], min(distance.literal_value, value.lanes))

    return value(value, value, distance), build


@intrinsic
def bits_of(typing: Any, value: Any) -> Any:
    """The float32 lanes, read as int32."""
    integers = Vector(types.int32, value.lanes)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(integers))

    return integers(value), build


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return call_llvm(builder, "fmuladd", arguments[0].type, *arguments)

    return a(a, a, a), build


@intrinsic
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c on float64 scalars, fused where the processor can."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        function = builder.module.declare_intrinsic(
            "llvm.fmuladd", [double], ir.FunctionType(double, [double] * 3)
        )
        return builder.call(function, arguments)

    return types.float64(types.float64, types.float64, types.float64), build


def _lanewise(on_floats: Callable[..., Any], on_integers: Callable[..., Any]) -> Any:
    def operation(typing: Any, a: Any, b: Any) -> Any:
        emit = on_floats if isinstance(a.element, types.Float) else on_integers
        return a(a, a), lambda context, builder, signature, arguments: emit(builder, *arguments)

    return intrinsic(operation)


add = _lanewise(ir.IRBuilder.fadd, ir.IRBuilder.add)
subtract = _lanewise(ir.IRBuilder.fsub, ir.IRBuilder.sub)
multiply = _lanewise(ir.IRBuilder.fmul, ir.IRBuilder.mul)
divide = _lanewise(ir.IRBuilder.fdiv, ir.IRBuilder.sdiv)
maximum = _lanewise(
    larger_float,
    lambda builder, a, b: builder.select(builder.icmp_signed(">", a, b), a, b),
)


@intrinsic
def where_equal(typing: Any, a: Any, b: Any, value: Any) -> Any:
    """`value` in the float lanes where a equals b, and zero in the others."""
    return a(a, a, a), lambda context, builder, signature, arguments: chosen_floats(builder, "==", *arguments)


@intrinsic
def any_above(typing: Any, a: Any, b: Any) -> Any:
    """Whether any float lane of a is above the same lane of b."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", *arguments), ir.IntType(a.lanes))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(a, a), build


@intrinsic
def count_equal(typing: Any, a: Any, b: Any) -> Any:
    """How many integer lanes of a and b agree."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.icmp_unsigned("==", *arguments), ir.IntType(a.lanes))
        return builder.ctpop(builder.zext(bits, ir.IntType(64)))

    return types.int64(a, a), build


@intrinsic
def largest(typing: Any, value: Any) -> Any:
    """The largest lane. Floats must be numbers."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        is_float = isinstance(value.element, types.Float)
        name = "vector.reduce.fmax" if is_float else "vector.reduce.smax"
        result = call_llvm(builder, name, arguments[0].type.element, *arguments)
        if is_float:
            result.fastmath.add("nnan")
        return result

    return value.element(value), build


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the float lanes, from the first to the last."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element = arguments[0].type.element
        return call_llvm(builder, "vector.reduce.fadd", element, element(0), *arguments)

    return value.element(value), build
