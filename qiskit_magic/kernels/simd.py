"""The LLVM glue: tiles of vectors as values in numba code.

A *vector* is eight doubles, a generic LLVM type that is lowered to AVX-512, AVX2, SSE or NEON.
A *tile* is a few vectors that the compiler keeps in registers. Arithmetic on tiles is element by
element, and a float stands for a tile full of it. Array positions are counted in vectors.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
BIAS = 2.0**52 + 1023  # adding it rounds a number, and leaves an exponent field in the low bits

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)
_INT = ir.IntType(32)


class _Tile(types.Type):
    def __init__(self, size: int) -> None:
        self.size = size
        super().__init__(f"Tile{size}")


@register_model(_Tile)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, tile: _Tile) -> None:
        super().__init__(manager, tile, ir.ArrayType(_VECTOR, tile.size))


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, LANES), lanes))


def _splat(builder: Any, scalar: Any) -> Any:
    vector = builder.insert_element(_VECTOR(ir.Undefined), scalar, _INT(0))
    return _shuffle(builder, vector, vector, [0] * LANES)


def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    signature = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
    function = cgutils.get_or_insert_function(builder.module, signature, "llvm.fmuladd.v8f64")
    return builder.call(function, [a, b, c])


def _define(result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """Type an intrinsic whose ``emit`` sees tiles as lists of vectors and arrays as pointers."""

    def unpack(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, _Tile):
            return cgutils.unpack_tuple(builder, value)
        if isinstance(kind, types.Array):
            data = context.make_array(kind)(context, builder, value).data
            return builder.bitcast(data, _VECTOR.as_pointer())
        if isinstance(kind, types.Float):
            return _splat(builder, value)
        return context.cast(builder, value, kind, types.int64)

    def codegen(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        value = emit(builder, *(unpack(context, builder, *pair) for pair in pairs))
        return cgutils.pack_array(builder, value) if isinstance(result, _Tile) else value

    return result(*arguments), codegen


def _elementwise(arguments: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    [tile] = {kind for kind in arguments if isinstance(kind, _Tile)}

    def each(builder: Any, *values: Any) -> list[Any]:
        columns = [value if isinstance(value, list) else [value] * tile.size for value in values]
        return [emit(builder, *row) for row in zip(*columns, strict=True)]

    return _define(tile, arguments, each)


def _overload_operator(function: Any, instruction: str) -> None:
    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        return _elementwise((a, b), lambda builder, a, b: getattr(builder, instruction)(a, b))

    @overload(function, jit_options={"forceinline": True})
    def choose(a, b):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        if isinstance(a, _Tile) or isinstance(b, _Tile):
            return lambda a, b: apply(a, b)
        return None


_overload_operator(operator.add, "fadd")
_overload_operator(operator.sub, "fsub")
_overload_operator(operator.mul, "fmul")
_overload_operator(operator.truediv, "fdiv")


def _addresses(builder: Any, data: Any, start: Any, stride: Any, size: int) -> list[Any]:
    first = builder.gep(data, [start])
    return [builder.gep(first, [builder.mul(stride, stride.type(k))]) for k in range(size)]


@intrinsic(prefer_literal=True)
def load(_: Any, array: Any, start: Any, stride: Any, size: Any) -> Any:
    """Return the tile of vectors start, start + stride, …; its size is a constant."""
    if not isinstance(size, types.IntegerLiteral):
        return None

    def emit(builder: Any, data: Any, start: Any, stride: Any, _: Any) -> list[Any]:
        addresses = _addresses(builder, data, start, stride, size.literal_value)
        return [builder.load(address, align=8) for address in addresses]

    return _define(_Tile(size.literal_value), (array, start, stride, size), emit)


@intrinsic(prefer_literal=True)
def load_shifted(_: Any, array: Any, start: Any, shift: Any, stride: Any, size: Any) -> Any:
    """Return the tile of vectors start + (k ⊕ shift)·stride, for k under the constant size."""
    if not isinstance(size, types.IntegerLiteral):
        return None

    def emit(builder: Any, data: Any, start: Any, shift: Any, stride: Any, _: Any) -> list[Any]:
        first = builder.gep(data, [start])
        places = (builder.xor(shift, shift.type(k)) for k in range(size.literal_value))
        return [builder.load(builder.gep(first, [builder.mul(k, stride)]), align=8) for k in places]

    return _define(_Tile(size.literal_value), (array, start, shift, stride, size), emit)


@intrinsic
def store(_: Any, array: Any, start: Any, stride: Any, tile: Any) -> Any:
    """Write a tile to the vectors start, start + stride, …."""

    def emit(builder: Any, data: Any, start: Any, stride: Any, vectors: list[Any]) -> None:
        addresses = _addresses(builder, data, start, stride, len(vectors))
        for vector, address in zip(vectors, addresses, strict=True):
            builder.store(vector, address, align=8)

    return _define(types.none, (array, start, stride, tile), emit)


@intrinsic
def join(_: Any, first: Any, second: Any) -> Any:
    """Return one tile with the vectors of two."""
    return _define(_Tile(first.size + second.size), (first, second), lambda _, a, b: a + b)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c, in one instruction where the processor has it."""
    return _elementwise((a, b, c), _fma)


@intrinsic
def negate(_: Any, tile: Any) -> Any:
    """Return −tile."""
    return _elementwise((tile,), lambda builder, v: builder.fneg(v))


@intrinsic
def where_above(_: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    """Return ``yes`` where a > b, and ``no`` elsewhere."""
    return _elementwise(
        (a, b, yes, no),
        lambda builder, a, b, yes, no: builder.select(builder.fcmp_ordered(">", a, b), yes, no),
    )


@intrinsic
def zero(_: Any) -> Any:
    """Return a tile of one vector of zeros, to start a sum."""
    return _define(_Tile(1), (), lambda builder: [_VECTOR([0.0] * LANES)])


@intrinsic
def add_all(_: Any, sums: Any, tile: Any) -> Any:
    """Add the vectors of a tile to a vector of running sums."""
    return _define(sums, (sums, tile), lambda builder, a, b: [reduce(builder.fadd, b + a)])


@intrinsic
def add_products(_: Any, sums: Any, a: Any, b: Any) -> Any:
    """Add the products a·b of two tiles to a vector of running sums."""

    def emit(builder: Any, sums: list[Any], a: list[Any], b: list[Any]) -> list[Any]:
        [running] = sums
        for left, right in zip(a, b, strict=True):
            running = _fma(builder, left, right, running)
        return [running]

    return _define(sums, (sums, a, b), emit)


@intrinsic
def total(_: Any, sums: Any) -> Any:
    """Return the sum of a vector's lanes."""

    def emit(builder: Any, sums: list[Any]) -> Any:
        [vector] = sums
        for bit in (4, 2, 1):
            vector = builder.fadd(vector, _flip(builder, vector, bit))
        return builder.extract_element(vector, _INT(0))

    return _define(types.float64, (sums,), emit)


def _flip(builder: Any, vector: Any, bit: int) -> Any:
    return _shuffle(builder, vector, vector, [lane ^ bit for lane in range(LANES)])


@intrinsic(prefer_literal=True)
def flip_lanes(_: Any, tile: Any, bit: Any) -> Any:
    """Swap each lane k with lane k ⊕ bit; the bit is a constant."""
    if not isinstance(bit, types.IntegerLiteral):
        return None
    return _elementwise((tile, bit), lambda builder, v, _: _flip(builder, v, bit.literal_value))


@intrinsic(prefer_literal=True)
def complex_part(_: Any, tile: Any, part: Any) -> Any:
    """Return the real (0) or imaginary (1) parts of a tile of complex numbers: half a tile."""
    if not isinstance(part, types.IntegerLiteral):
        return None
    lanes = [2 * lane + part.literal_value for lane in range(LANES)]

    def emit(builder: Any, vectors: list[Any], _: Any) -> list[Any]:
        return [
            _shuffle(builder, vectors[k], vectors[k + 1], lanes) for k in range(0, tile.size, 2)
        ]

    return _define(_Tile(tile.size // 2), (tile, part), emit)


def _minus_one(builder: Any) -> Any:
    """Return −1 in a form that the optimiser cannot see through."""
    name = "qiskit_magic_minus_one"
    if name not in builder.module.globals:
        constant = ir.GlobalVariable(builder.module, ir.DoubleType(), name)
        constant.initializer, constant.linkage = ir.DoubleType()(-1.0), "weak"
    return _splat(builder, builder.load(builder.module.globals[name]))


@intrinsic(prefer_literal=True)
def butterflies(_: Any, tile: Any, shared: Any) -> Any:
    """Return the Walsh-Hadamard transform across a tile's vectors.

    In the first ``shared`` stages, a constant, differences are written as a + (−1)·b. That gives
    the same bits, and moves work from the adders to multipliers that would otherwise be idle.
    """
    if not isinstance(shared, types.IntegerLiteral):
        return None

    def emit(builder: Any, vectors: list[Any], _: Any) -> list[Any]:
        minus_one = _minus_one(builder)
        for stage in range(tile.size.bit_length() - 1):
            bit = 1 << stage
            for k in (k for k in range(tile.size) if not k & bit):
                a, b = vectors[k], vectors[k + bit]
                vectors[k] = builder.fadd(a, b)
                if stage < shared.literal_value:
                    vectors[k + bit] = _fma(builder, b, minus_one, a)
                else:
                    vectors[k + bit] = builder.fsub(a, b)
        return vectors

    return _define(tile, (tile, shared), emit)


@intrinsic
def lane_butterflies(_: Any, tile: Any) -> Any:
    """Return the Walsh-Hadamard transform across the lanes of each vector."""

    def emit(builder: Any, vector: Any) -> Any:
        for bit in (1, 2, 4):
            signs = _VECTOR([-1.0 if lane & bit else 1.0 for lane in range(LANES)])
            vector = _fma(builder, vector, signs, _flip(builder, vector, bit))
        return vector

    return _elementwise((tile,), emit)


@intrinsic
def absolute(_: Any, tile: Any) -> Any:
    """Return |v|."""
    return _on_bits(tile, lambda builder, bits: builder.and_(bits, _BITS([2**63 - 1] * LANES)))


@intrinsic
def nearest_power(_: Any, tile: Any) -> Any:
    """Return the power of two within a factor √2 of each positive normal number."""
    carry, mask = _BITS([int((2 - 2**0.5) * 2**52)] * LANES), _BITS([0x7FF << 52] * LANES)
    return _on_bits(tile, lambda builder, bits: builder.and_(builder.add(bits, carry), mask))


@intrinsic
def exponent(_: Any, tile: Any) -> Any:
    """Return ⌊log₂ v⌋ + BIAS, of positive normal numbers."""

    def emit(builder: Any, bits: Any) -> Any:
        field = builder.lshr(bits, _BITS([52] * LANES))
        return builder.or_(field, builder.bitcast(_VECTOR([2.0**52] * LANES), _BITS))

    return _on_bits(tile, emit)


@intrinsic
def power_of_two(_: Any, tile: Any) -> Any:
    """Return 2^k from k + BIAS, for k from −1022 to 1023."""
    return _on_bits(tile, lambda builder, bits: builder.shl(bits, _BITS([52] * LANES)))


def _on_bits(tile: Any, emit: Callable[..., Any]) -> Any:
    return _elementwise(
        (tile,),
        lambda builder, v: builder.bitcast(emit(builder, builder.bitcast(v, _BITS)), _VECTOR),
    )
