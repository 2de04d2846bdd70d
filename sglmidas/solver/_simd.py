"""Eight doubles as one value, for kernels that must not wait on the auto-vectoriser.

LLVM lowers the vector type to whatever the processor has. The order of every sum is written out,
so a result never depends on alignment or on a thread count. Loads and stores are unchecked: rows
are padded to a multiple of `LANES` by `padded`.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

from sglmidas.solver._jit import inlined

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Indices: TypeAlias = NDArray[np.uint32]  # unsigned, which spares the test for a negative index

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)

#: Declares an operation that is written in LLVM's language.
primitive: Callable[[Any], Any] = intrinsic


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__(name="sglmidas.Vector")


_vector = _Vector()


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def entry(context: Any, builder: Any, kind: Any, value: Any, index: list[Any]) -> Any:
    """Emit the address of one entry of the array `value`, whose numba type is `kind`."""
    array = context.make_array(kind)(context, builder, value)
    return cgutils.get_item_pointer(context, builder, kind, array, index)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index_kind = signature.args[:2]
    index = cgutils.unpack_tuple(builder, args[1]) if kind.ndim > 1 else [args[1]]
    kinds = index_kind if kind.ndim > 1 else [index_kind]
    index = [context.cast(builder, i, k, types.intp) for i, k in zip(index, kinds, strict=True)]
    return builder.bitcast(entry(context, builder, kind, args[0], index), _VECTOR.as_pointer())


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return shuffle(builder, first, [0] * LANES)


def _fma(builder: Any, *args: Any) -> Any:
    kind, name = ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{LANES}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


def shuffle(builder: Any, vector: Any, lanes: Iterable[int], other: Any = None) -> Any:
    """Emit a vector of some lanes of `vector`, whose numbers run on into `other`."""
    picked = list(lanes)
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(picked)), picked)
    return builder.shuffle_vector(vector, vector if other is None else other, mask)


def four_totals(builder: Any, vectors: list[Any], add: Any) -> list[Any]:
    """Emit the sums of the lanes of four vectors, which share their additions."""
    width = span = vectors[0].type.count
    while span > 1:  # each vector holds runs of `span` lanes, which are folded in half
        pairs = list(zip(vectors[::2], vectors[1::2], strict=False)) or [(vectors[0], None)]
        low = [k for k in range(width * min(len(vectors), 2)) if k % span < span // 2]
        high = [k + span // 2 for k in low]
        vectors = [add(shuffle(builder, a, low, b), shuffle(builder, a, high, b)) for a, b in pairs]
        width, span = len(low), span // 2
    return [builder.extract_element(vectors[0], ir.IntType(32)(k)) for k in range(4)]


@primitive
def load(typing: Any, array: Any, index: Any) -> Any:
    """The eight entries that start at ``array[index]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _vector(array, index), emit


@primitive
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Overwrite the eight entries that start at ``array[index]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(array, index, value), emit


@primitive
def splat(typing: Any, value: Any) -> Any:
    """One number in every lane."""
    return _vector(types.float64), lambda context, builder, signature, args: _splat(builder, *args)


@primitive
def mul(typing: Any, a: Any, b: Any) -> Any:
    """``a * b``, lane by lane."""
    return _vector(a, b), lambda context, builder, signature, args: builder.fmul(*args)


@primitive
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, lane by lane."""
    return _vector(a, b, c), lambda context, builder, signature, args: _fma(builder, *args)


@primitive
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[0]
        for half in (4, 2, 1):
            low, high = list(range(half)), list(range(half, 2 * half))
            value = builder.fadd(shuffle(builder, value, low), shuffle(builder, value, high))
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float64(vector), emit


@primitive
def totals(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The `total` of each of four vectors."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = four_totals(builder, list(args), builder.fadd)
        return context.make_tuple(builder, signature.return_type, sums)

    return types.UniTuple(types.float64, 4)(a, b, c, d), emit


@primitive
def load_column(typing: Any, matrix: Any, column: Any) -> Any:
    """``matrix[:8, column]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _VECTOR(ir.Undefined)
        for lane in range(LANES):
            place = [args[1].type(lane), args[1]]
            value = builder.load(entry(context, builder, signature.args[0], args[0], place))
            vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
        return vector

    return _vector(matrix, types.intp), emit


@primitive
def head(typing: Any, vector: Any, count: Any) -> Any:
    """The first `count` lanes, and zeros in the others."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kept = builder.fcmp_ordered("<", _VECTOR(list(range(LANES))), _splat(builder, args[1]))
        return builder.select(kept, args[0], _VECTOR([0.0] * LANES))

    return _vector(vector, types.float64), emit


def tile_product(height: int, n_vectors: int) -> Any:
    """Make ``add(out, i, j, rows, first, last, sign)``, the core of every matrix product.

    With ``R = rows[first:last]``, it adds the tile of ``sign * R.T @ R`` whose corner is (i, j) to
    the same tile of `out`. The sums stay in registers; without AVX-512 they would not all fit, and
    the tile is done in parts.
    """

    def emit_part(context: Any, builder: Any, signature: Any, args: Any, cells: Any) -> None:
        out, i, j, rows, first, last, sign = args

        def at(array: Any, row: Any, column: Any, offset: int, kind: Any) -> Any:
            index = [row, builder.add(column, column.type(offset))]
            pointer = entry(context, builder, signature.args[0], array, index)
            return builder.bitcast(pointer, kind.as_pointer())

        sums = {cell: cgutils.alloca_once_value(builder, _VECTOR([0.0] * LANES)) for cell in cells}
        with cgutils.for_range(builder, last, start=first) as loop:
            for (r, c), slot in sums.items():
                left = _splat(builder, builder.load(at(rows, loop.index, i, r, _VECTOR.element)))
                right = builder.load(at(rows, loop.index, j, c, _VECTOR), align=8)
                builder.store(_fma(builder, left, right, builder.load(slot)), slot)
        for (r, c), slot in sums.items():
            target = at(out, builder.add(i, i.type(r)), j, c, _VECTOR)
            old = builder.load(target, align=8)
            builder.store(_fma(builder, _splat(builder, sign), builder.load(slot), old), target, 8)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cells = [(r, v * LANES) for r in range(height) for v in range(n_vectors)]
        at_once = len(cells) if "+avx512f" in context.codegen().magic_tuple()[2] else 4
        for start in range(0, len(cells), at_once):
            emit_part(context, builder, signature, args, cells[start : start + at_once])
        return context.get_dummy_value()

    @primitive
    def add(
        typing: Any, out: Any, i: Any, j: Any, rows: Any, first: Any, last: Any, sign: Any
    ) -> Any:
        index = types.intp
        return types.none(out, index, index, out, index, index, types.float64), emit

    return add


@inlined
def padded(n: int) -> int:
    """`n` rounded up to whole vectors."""
    return (n + LANES - 1) & -LANES
