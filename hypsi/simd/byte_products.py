"""Sums of products of bytes, by the best instruction that the processor has.

Each 32-bit lane of a block holds four signed bytes. They are multiplied by four weights from 0 to 127, and
added to the lane's running sum. Some instructions keep that sum as two 16-bit halves, one for the first two
bytes and one for the last two. Halves may wrap on the way, but the caller must see that they end in range.
Then every instruction gives the same total.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from hypsi.simd.blocks import BLOCK, BLOCK_BYTES
from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.vector import FEATURES, Vector, address_of, broadcast, joined, lanes_of

_INT32 = ir.IntType(32)
_WORDS = ir.VectorType(_INT32, BLOCK)
_HALVES = ir.VectorType(ir.IntType(16), 2 * BLOCK)


class Instruction(NamedTuple):
    """`name` is LLVM's, or empty for plain arithmetic. `size` is its register's, in bytes."""

    needs: tuple[str, ...]
    name: str
    size: int
    in_halves: bool


# The fastest comes first.
INSTRUCTIONS = (
    Instruction(("avx512vnni", "avx512bw"), "x86.avx512.vpdpbusd.512", 64, False),
    Instruction(("avxvnni",), "x86.avx512.vpdpbusd.256", 32, False),
    Instruction(("avx512bw",), "x86.avx512.pmaddubs.w.512", 64, True),
    Instruction(("avx2",), "x86.avx2.pmadd.ub.sw", 32, True),
    Instruction(("dotprod",), "aarch64.neon.sdot.v4i32.v16i8", 16, False),
    Instruction(("ssse3",), "x86.ssse3.pmadd.ub.sw.128", 16, True),
    Instruction((), "", 16, True),
)
_PAIR_SUMS = {64: "x86.avx512.pmaddw.d.512", 32: "x86.avx2.pmadd.wd", 16: "x86.sse2.pmadd.wd"}
INSTRUCTION = next(i for i in INSTRUCTIONS if i.size <= VECTOR_BYTES and all(map(FEATURES.get, i.needs)))


def _constant(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * kind.count)


def _pieces(builder: Any, block: Any, size: int, bits: int) -> list[Any]:
    """A block as registers of `size` bytes, with lanes of `bits`."""
    lanes = size * 8 // bits
    whole = builder.bitcast(block, ir.VectorType(ir.IntType(bits), BLOCK_BYTES * 8 // bits))
    return [
        lanes_of(builder, whole, range(first, first + lanes)) for first in range(0, whole.type.count, lanes)
    ]


def _joined(builder: Any, pieces: list[Any]) -> Any:
    return builder.bitcast(joined(builder, pieces), _WORDS)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}"), arguments)


def _signed_parts(builder: Any, lanes: Any) -> tuple[Any, Any]:
    """The lower and the upper half of each lane."""
    distance = _constant(lanes.type, lanes.type.element.width // 2)
    return builder.ashr(builder.shl(lanes, distance), distance), builder.ashr(lanes, distance)


def emit_products(builder: Any, instruction: Instruction, sums: Any, weights: Any, values: Any) -> Any:
    """`sums` plus the products. All three are blocks of 32-bit lanes."""
    _, name, size, in_halves = instruction
    if not name:
        parts = (_signed_parts(builder, builder.bitcast(block, _HALVES)) for block in (weights, values))
        pairs = builder.add(*(builder.mul(a, b) for a, b in zip(*parts, strict=True)))
        return builder.bitcast(builder.add(builder.bitcast(sums, _HALVES), pairs), _WORDS)
    totals = _pieces(builder, sums, size, 16 if in_halves else 32)
    factors = zip(_pieces(builder, weights, size, 8), _pieces(builder, values, size, 8), strict=True)
    added = [
        builder.add(total, _call(builder, name, total.type, *pair))
        if in_halves
        else _call(builder, name, total.type, total, *pair)
        for total, pair in zip(totals, factors, strict=True)
    ]
    return _joined(builder, added)


def emit_totals(builder: Any, instruction: Instruction, sums: Any) -> Any:
    if not instruction.in_halves:
        return sums
    if not instruction.name:
        return builder.add(*_signed_parts(builder, sums))
    name, kind = _PAIR_SUMS[instruction.size], ir.VectorType(_INT32, instruction.size // 4)
    pieces = _pieces(builder, sums, instruction.size, 16)
    return _joined(builder, [_call(builder, name, kind, each, _constant(each.type, 1)) for each in pieces])


@intrinsic
def add_products(typing: Any, sums: Any, weights: Any, offset: Any, values: Any) -> Any:
    """For a tuple of running sums: each takes the next four weights, which lie in one int32."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, added = address_of(context, builder, weights, *arguments[1:3]), []
        for number, running in enumerate(cgutils.unpack_tuple(builder, arguments[0])):
            four = broadcast(builder, _WORDS, builder.load(builder.gep(first, [_INT32(number)])))
            added.append(emit_products(builder, INSTRUCTION, running, four, arguments[3]))
        return context.make_tuple(builder, sums, added)

    return sums(sums, weights, types.intp, values), build


@intrinsic
def negated(typing: Any, sums: Any) -> Any:
    """The running sum that cancels this one."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = builder.bitcast(arguments[0], _HALVES if INSTRUCTION.in_halves else _WORDS)
        return builder.bitcast(builder.sub(_constant(lanes.type, 0), lanes), _WORDS)

    return sums(sums), build


@intrinsic
def totals(typing: Any, sums: Any) -> Any:
    """A finished running sum, as float32."""
    result = Vector(types.float32, BLOCK)

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sitofp(emit_totals(builder, INSTRUCTION, arguments[0]), context.get_value_type(result))

    return result(sums), build


@intrinsic
def as_bytes(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Four blocks of floats from -127 to 127, rounded, as the four bytes of each lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = _constant(_WORDS, 0)
        for place, value in enumerate(arguments):
            # Adding this leaves the nearest integer in a float's lowest bits.
            bits = builder.bitcast(builder.fadd(value, _constant(value.type, 1.5 * 2**23)), _WORDS)
            byte = builder.and_(bits, _constant(_WORDS, 255))
            word = builder.or_(word, builder.shl(byte, _constant(_WORDS, 8 * place)))
        return word

    return Vector(types.int32, BLOCK)(a, a, a, a), build
