"""Text and letter codes, a vector at a time. Each operation may touch a whole vector past what it needs."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from hypsi.core.alphabet import INVALID
from hypsi.simd.target import VECTOR_BYTES
from hypsi.simd.vector import address_of

_BYTE, _INT32, _WHOLE = ir.IntType(8), ir.IntType(32), ir.IntType(64)
_BYTES = ir.VectorType(_BYTE, VECTOR_BYTES)


def _all(value: int) -> Any:
    return ir.Constant(_BYTES, [value] * VECTOR_BYTES)


def _as(kind: Any, context: Any, builder: Any, memory: Any, array: Any, offset: Any) -> Any:
    return builder.bitcast(address_of(context, builder, memory, array, offset), kind.as_pointer())


def _lanes_before(builder: Any, marked: Any) -> Any:
    bits = builder.cttz(builder.bitcast(marked, ir.IntType(VECTOR_BYTES)), ir.IntType(1)(0))
    return builder.zext(bits, _WHOLE)


def recoder(codes: bytes, first: int, folded: int = 0) -> Any:
    """An operation that gives byte `first + n` the code `codes[n]`, after setting the bits `folded` in it.

    It writes a whole vector, and returns how many bytes at its start had a code.
    """

    def recode(typing: Any, source: Any, start: Any, sink: Any, place: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            text = builder.load(_as(_BYTES, context, builder, source, *arguments[:2]), align=1)
            numbers = builder.sub(builder.or_(text, _all(folded)), _all(first))
            # A tree of choices by each bit needs no byte shuffle, which instruction sets spell differently.
            choices, bit = [_all(code) for code in codes], 1
            while len(choices) > 1:
                is_set = builder.icmp_unsigned("!=", builder.and_(numbers, _all(bit)), _all(0))
                pairs = (choices[n : n + 2] for n in range(0, len(choices), 2))
                choices, bit = [builder.select(is_set, pair[-1], pair[0]) for pair in pairs], 2 * bit
            builder.store(choices[0], _as(_BYTES, context, builder, sink, *arguments[2:]), align=1)
            return _lanes_before(builder, builder.icmp_unsigned(">=", numbers, _all(len(codes))))

        return types.int64(source, types.intp, sink, types.intp), build

    assert INVALID not in codes
    return intrinsic(recode)


@intrinsic
def before_line_end(typing: Any, text: Any, start: Any) -> Any:
    """How many bytes of a vector come before its first LF or CR."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        loaded = builder.load(_as(_BYTES, context, builder, text, *arguments), align=1)
        ends = (builder.icmp_unsigned("==", loaded, _all(end)) for end in b"\n\r")
        return _lanes_before(builder, builder.or_(*ends))

    return types.int64(text, types.intp), build


@intrinsic
def equal_of_eight(typing: Any, first: Any, start: Any, second: Any, place: Any) -> Any:
    """How many of the eight bytes at two places agree."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        eight = ir.VectorType(_BYTE, 8)
        a = builder.load(_as(eight, context, builder, first, *arguments[:2]), align=1)
        b = builder.load(_as(eight, context, builder, second, *arguments[2:]), align=1)
        return builder.ctpop(builder.zext(builder.bitcast(builder.icmp_unsigned("==", a, b), _BYTE), _WHOLE))

    return types.int64(first, types.intp, second, types.intp), build


@intrinsic
def prefetch(typing: Any, memory: Any, offset: Any) -> Any:
    """Starts to bring an element into the cache. Any offset is harmless."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _as(_BYTE, context, builder, memory, *arguments)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT32(0), _INT32(3), _INT32(1)])

    return types.void(memory, types.intp), build
