"""The LLVM glue: tiles of vectors as values in numba code.

A *vector* is as many numbers as one register holds, and each of them is in a *lane*. A *tile* is a
few vectors that the compiler keeps in registers. Arithmetic on tiles is element by element, and a
float stands for a tile full of it. Array positions are counted in vectors.

A tile has the precision of the array that it came from, so one kernel serves both precisions.
Running sums are always in double precision.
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

from qiskit_magic.kernels.processor import lanes_of

DOUBLE_LANES = lanes_of(float)
BIAS = 2.0**52 + 1023  # adding it rounds a double, and leaves an exponent field in the low bits

_DOUBLES = ir.VectorType(ir.DoubleType(), DOUBLE_LANES)
_SINGLES = ir.VectorType(ir.FloatType(), 2 * DOUBLE_LANES)
_HALF_SINGLES = ir.VectorType(ir.FloatType(), DOUBLE_LANES)
_BITS = ir.VectorType(ir.IntType(64), DOUBLE_LANES)
_INT = ir.IntType(32)


class _Tile(types.Type):
    def __init__(self, size: int, is_single: bool = False) -> None:
        self.size, self.is_single = size, is_single
        super().__init__(f"{'Single' if is_single else 'Double'}Tile{size}")


@register_model(_Tile)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, tile: _Tile) -> None:
        super().__init__(manager, tile, ir.ArrayType(_vector_type(tile), tile.size))


def _is_single(kind: Any) -> bool:
    """Say whether a tile or an array is in single precision."""
    if isinstance(kind, _Tile):
        return kind.is_single
    return kind.dtype in (types.float32, types.complex64)


def _vector_type(kind: Any) -> Any:
    return _SINGLES if _is_single(kind) else _DOUBLES


def _shuffle(builder: Any, first: Any, second: Any, lanes: Any) -> Any:
    lanes = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(_INT, len(lanes))(lanes))


def _splat(builder: Any, scalar: Any, vector_type: Any) -> Any:
    if scalar.type != vector_type.element:
        scalar = builder.fptrunc(scalar, vector_type.element)
    vector = builder.insert_element(vector_type(ir.Undefined), scalar, _INT(0))
    return _shuffle(builder, vector, vector, [0] * vector_type.count)


def _fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    name = f"llvm.fmuladd.v{a.type.count}{a.type.element.intrinsic_name}"
    signature = ir.FunctionType(a.type, [a.type] * 3)
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), [a, b, c])


def _define(result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """Type an intrinsic whose ``emit`` sees tiles as lists of vectors and arrays as pointers."""

    def unpack(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, _Tile):
            return cgutils.unpack_tuple(builder, value)
        if isinstance(kind, types.Array):
            data = context.make_array(kind)(context, builder, value).data
            return builder.bitcast(data, _vector_type(kind).as_pointer())
        if isinstance(kind, types.Float):
            return _splat(builder, value, _vector_type(result))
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


@intrinsic
def lanes(_: Any, array: Any) -> Any:
    """Return the lanes of a vector from this array. A complex number takes two."""
    count = _vector_type(array).count
    return types.int64(array), lambda *_: ir.IntType(64)(count)


@intrinsic
def parts(_: Any, array: Any) -> Any:
    """Return how many real numbers make one entry of an array: 2 if it is complex, or else 1."""
    count = 1 + isinstance(array.dtype, types.Complex)
    return types.int64(array), lambda *_: ir.IntType(64)(count)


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
        return [builder.load(address, align=4) for address in addresses]

    tile = _Tile(size.literal_value, _is_single(array))
    return _define(tile, (array, start, stride, size), emit)


@intrinsic(prefer_literal=True)
def load_shifted(_: Any, array: Any, start: Any, shift: Any, stride: Any, size: Any) -> Any:
    """Return the tile of vectors start + (k ⊕ shift)·stride, for k under the constant size."""
    if not isinstance(size, types.IntegerLiteral):
        return None

    def emit(builder: Any, data: Any, start: Any, shift: Any, stride: Any, _: Any) -> list[Any]:
        first = builder.gep(data, [start])
        places = (builder.xor(shift, shift.type(k)) for k in range(size.literal_value))
        return [builder.load(builder.gep(first, [builder.mul(k, stride)]), align=4) for k in places]

    tile = _Tile(size.literal_value, _is_single(array))
    return _define(tile, (array, start, shift, stride, size), emit)


@intrinsic(prefer_literal=True)
def load_doubles(_: Any, array: Any, start: Any, size: Any) -> Any:
    """Return a tile in double precision from any real array. The start counts such vectors."""
    if not isinstance(size, types.IntegerLiteral):
        return None

    def emit(builder: Any, data: Any, start: Any, _: Any) -> list[Any]:
        if _is_single(array):
            data = builder.bitcast(data, _HALF_SINGLES.as_pointer())
        addresses = _addresses(builder, data, start, start.type(1), size.literal_value)
        vectors = [builder.load(address, align=4) for address in addresses]
        return [builder.fpext(v, _DOUBLES) for v in vectors] if _is_single(array) else vectors

    return _define(_Tile(size.literal_value), (array, start, size), emit)


@intrinsic
def store(_: Any, array: Any, start: Any, stride: Any, tile: Any) -> Any:
    """Write a tile to the vectors start, start + stride, …, rounding it if the array is single."""

    def emit(builder: Any, data: Any, start: Any, stride: Any, vectors: list[Any]) -> None:
        if _is_single(array) and not tile.is_single:
            data = builder.bitcast(data, _HALF_SINGLES.as_pointer())
            vectors = [builder.fptrunc(vector, _HALF_SINGLES) for vector in vectors]
        addresses = _addresses(builder, data, start, stride, len(vectors))
        for vector, address in zip(vectors, addresses, strict=True):
            builder.store(vector, address, align=4)

    return _define(types.none, (array, start, stride, tile), emit)


@intrinsic(prefer_literal=True)
def prefetch(_: Any, array: Any, start: Any, size: Any) -> Any:
    """Ask the cache for a constant number of vectors, which may lie past the end of the array."""
    if not isinstance(size, types.IntegerLiteral):
        return None

    def emit(builder: Any, data: Any, start: Any, _: Any) -> None:
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
        addresses = _addresses(builder, data, start, start.type(1), size.literal_value)
        for address in addresses[:: 8 // DOUBLE_LANES]:  # one for each line of 64 bytes
            line = builder.bitcast(address, cgutils.voidptr_t)
            builder.call(function, [line, _INT(0), _INT(2), _INT(1)])

    return _define(types.none, (array, start, size), emit)


@intrinsic
def join(_: Any, first: Any, second: Any) -> Any:
    """Return one tile with the vectors of two."""
    tile = _Tile(first.size + second.size, first.is_single)
    return _define(tile, (first, second), lambda _, a, b: a + b)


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
    """Return a tile of one vector of zeros, to start a running sum."""
    return _define(_Tile(1), (), lambda builder: [_DOUBLES([0.0] * DOUBLE_LANES)])


@intrinsic
def add_all(_: Any, sums: Any, tile: Any) -> Any:
    """Add the vectors of a tile to a vector of running sums."""

    def emit(builder: Any, sums: list[Any], vectors: list[Any]) -> list[Any]:
        terms = [vector := reduce(builder.fadd, vectors)]
        if tile.is_single:
            halves = (range(DOUBLE_LANES), range(DOUBLE_LANES, 2 * DOUBLE_LANES))
            terms = [builder.fpext(_shuffle(builder, vector, vector, h), _DOUBLES) for h in halves]
        return [reduce(builder.fadd, terms + sums)]

    return _define(sums, (sums, tile), emit)


@intrinsic
def dot(_: Any, a: Any, b: Any) -> Any:
    """Return one vector: the sum of the products of two tiles' vectors."""

    def emit(builder: Any, a: list[Any], b: list[Any]) -> list[Any]:
        running = builder.fmul(a[0], b[0])
        for left, right in zip(a[1:], b[1:], strict=True):
            running = _fma(builder, left, right, running)
        return [running]

    return _define(_Tile(1, a.is_single), (a, b), emit)


@intrinsic
def total(_: Any, sums: Any) -> Any:
    """Return the sum of the lanes of a vector of running sums."""

    def emit(builder: Any, sums: list[Any]) -> Any:
        [vector] = sums
        for bit in _lane_bits(vector):
            vector = builder.fadd(vector, _flip(builder, vector, bit))
        return builder.extract_element(vector, _INT(0))

    return _define(types.float64, (sums,), emit)


def _lane_bits(vector: Any) -> list[int]:
    return [1 << k for k in range(vector.type.count.bit_length() - 1)]


def _flip(builder: Any, vector: Any, bit: int) -> Any:
    count = vector.type.count
    return _shuffle(builder, vector, vector, [(lane ^ bit) % count for lane in range(count)])


def _signs(vector: Any, bit: int) -> Any:
    return vector.type([-1.0 if lane & bit else 1.0 for lane in range(vector.type.count)])


@intrinsic(prefer_literal=True)
def flip_lanes(_: Any, tile: Any, bit: Any) -> Any:
    """Swap each lane k with lane k ⊕ bit. The bit is a constant; one too high changes nothing."""
    if not isinstance(bit, types.IntegerLiteral):
        return None
    return _elementwise((tile, bit), lambda builder, v, _: _flip(builder, v, bit.literal_value))


@intrinsic(prefer_literal=True)
def complex_part(_: Any, tile: Any, part: Any) -> Any:
    """Return the real (0) or imaginary (1) parts of a tile of complex numbers: half a tile."""
    if not isinstance(part, types.IntegerLiteral):
        return None
    chosen = range(part.literal_value, 2 * _vector_type(tile).count, 2)

    def emit(builder: Any, vectors: list[Any], _: Any) -> list[Any]:
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        return [_shuffle(builder, first, second, chosen) for first, second in pairs]

    return _define(_Tile(tile.size // 2, tile.is_single), (tile, part), emit)


@intrinsic
def conjugate_times(_: Any, a: Any, b: Any) -> Any:
    """Return conj(a)·b, for tiles of complex numbers."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        real, imag = (
            _shuffle(builder, a, a, [lane & ~1 | part for lane in range(a.type.count)])
            for part in (0, 1)
        )
        crossed = builder.fmul(imag, _flip(builder, b, 1))
        return _fma(builder, crossed, _signs(a, 1), builder.fmul(real, b))

    return _elementwise((a, b), emit)


def _minus_one(builder: Any, vector_type: Any) -> Any:
    """Return −1 in a form that the optimiser cannot see through."""
    name = f"qiskit_magic_minus_one_{vector_type.element.intrinsic_name}"
    if name not in builder.module.globals:
        constant = ir.GlobalVariable(builder.module, vector_type.element, name)
        constant.initializer, constant.linkage = vector_type.element(-1.0), "weak"
    return _splat(builder, builder.load(builder.module.globals[name]), vector_type)


@intrinsic(prefer_literal=True)
def butterflies(_: Any, tile: Any, shared: Any) -> Any:
    """Return the Walsh-Hadamard transform across a tile's vectors.

    In the first ``shared`` stages, a constant, differences are written as a + (−1)·b. That gives
    the same bits, and moves work from the adders to multipliers that would otherwise be idle.
    """
    if not isinstance(shared, types.IntegerLiteral):
        return None

    def emit(builder: Any, vectors: list[Any], _: Any) -> list[Any]:
        minus_one = _minus_one(builder, vectors[0].type)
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


@intrinsic(prefer_literal=True)
def lane_butterflies(_: Any, tile: Any, skipped: Any) -> Any:
    """Return the transform across each vector's lanes, less a constant number of first stages."""
    if not isinstance(skipped, types.IntegerLiteral):
        return None

    def emit(builder: Any, vector: Any, _: Any) -> Any:
        for bit in _lane_bits(vector)[skipped.literal_value :]:
            vector = _fma(builder, vector, _signs(vector, bit), _flip(builder, vector, bit))
        return vector

    return _elementwise((tile, skipped), emit)


@intrinsic
def absolute(_: Any, tile: Any) -> Any:
    """Return |v|. Like the functions below, it takes double precision only."""
    return _on_bits(
        tile, lambda builder, bits: builder.and_(bits, _BITS([2**63 - 1] * DOUBLE_LANES))
    )


@intrinsic
def nearest_power(_: Any, tile: Any) -> Any:
    """Return the power of two within a factor √2 of each positive normal number."""
    carry, mask = (
        _BITS([int((2 - 2**0.5) * 2**52)] * DOUBLE_LANES),
        _BITS([0x7FF << 52] * DOUBLE_LANES),
    )
    return _on_bits(tile, lambda builder, bits: builder.and_(builder.add(bits, carry), mask))


@intrinsic
def exponent(_: Any, tile: Any) -> Any:
    """Return ⌊log₂ v⌋ + BIAS, of positive normal numbers."""

    def emit(builder: Any, bits: Any) -> Any:
        field = builder.lshr(bits, _BITS([52] * DOUBLE_LANES))
        return builder.or_(field, builder.bitcast(_DOUBLES([2.0**52] * DOUBLE_LANES), _BITS))

    return _on_bits(tile, emit)


@intrinsic
def power_of_two(_: Any, tile: Any) -> Any:
    """Return 2^k from k + BIAS, for k from −1022 to 1023."""
    return _on_bits(tile, lambda builder, bits: builder.shl(bits, _BITS([52] * DOUBLE_LANES)))


def _on_bits(tile: Any, emit: Callable[..., Any]) -> Any:
    return _elementwise(
        (tile,),
        lambda builder, v: builder.bitcast(emit(builder, builder.bitcast(v, _BITS)), _DOUBLES),
    )
