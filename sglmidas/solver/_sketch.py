"""A copy of wide data in 16-bit integers, which shows cheaply that most groups are zero.

Each column is stretched to the length `_LENGTH` and cut to whole numbers, and so is the residual.
Their products cannot overflow, and each entry is off by less than one. So a product differs from
the exact one by at most `blur(width)` times the lengths of the two vectors: a bound, not a guess.
"""

from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from sglmidas.solver._jit import allocating, inlined, integer, kernel
from sglmidas.solver._simd import (
    LANES,
    Floats,
    Indices,
    entry,
    four_totals,
    load,
    mul,
    primitive,
    shuffle,
    splat,
)

Shorts: TypeAlias = NDArray[np.int16]

_LENGTH = 32767.0
_SHORT_LANES = 32
_SHORT, _INT = ir.IntType(16), ir.IntType(32)
_AHEAD = 12  # columns; those that are due lie scattered, so the processor cannot foresee them
_FITS_IN_CACHE = 100_000  # entries, below which the exact products are as cheap


@primitive
def _store_shorts(typing: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    """Write eight doubles, rounded towards zero, from ``matrix[row, column]`` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = builder.fptosi(args[3], ir.VectorType(_INT, LANES))
        shorts = builder.trunc(whole, ir.VectorType(_SHORT, LANES))
        address = entry(context, builder, signature.args[0], args[0], list(args[1:3]))
        builder.store(shorts, builder.bitcast(address, shorts.type.as_pointer()), align=2)
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, vector), emit


@primitive
def _prefetch(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Start to bring ``matrix[row, column]`` into the cache."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = entry(context, builder, signature.args[0], args[0], list(args[1:]))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        to_read, to_keep, as_data = _INT(0), _INT(3), _INT(1)
        builder.call(prefetch, [builder.bitcast(address, kind.args[0]), to_read, to_keep, as_data])
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp), emit


@primitive
def _four_products(typing: Any, matrix: Any, last: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The products of row `last` with four others."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, pairs = signature.args[0], ir.VectorType(_INT, _SHORT_LANES // 2)

        def read(row: Any, column: Any) -> Any:
            address = entry(context, builder, kind, args[0], [row, column])
            address = builder.bitcast(address, ir.VectorType(_SHORT, _SHORT_LANES).as_pointer())
            return builder.sext(builder.load(address, align=2), ir.VectorType(_INT, _SHORT_LANES))

        width = builder.extract_value(context.make_array(kind)(context, builder, args[0]).shape, 1)
        sums = [cgutils.alloca_once_value(builder, pairs([0] * pairs.count)) for _ in range(4)]
        step = width.type(_SHORT_LANES)
        with cgutils.for_range_slice(builder, width.type(0), width, step) as (column, _):
            shared = read(args[1], column)
            for row, slot in zip(args[2:], sums, strict=True):
                # Neighbours are added at once, which most processors do in one instruction.
                both = builder.mul(read(row, column), shared)
                even, odd = (shuffle(builder, both, range(k, _SHORT_LANES, 2)) for k in (0, 1))
                builder.store(builder.add(builder.load(slot), builder.add(even, odd)), slot)
        totals = four_totals(builder, [builder.load(slot) for slot in sums], builder.add)
        floats = [builder.sitofp(value, ir.DoubleType()) for value in totals]
        return context.make_tuple(builder, signature.return_type, floats)

    return types.UniTuple(types.float64, 4)(matrix, *[types.intp] * 5), emit


@kernel
def _write(sketch: Shorts, row: int, values: Floats, length: float, width: int) -> None:
    stretch = splat(_LENGTH / length if length > 0 else 0.0)
    for t in range(0, width, LANES):
        _store_shorts(sketch, row, t, mul(stretch, load(values, t)))
    for t in range(width, sketch.shape[1], LANES):
        _store_shorts(sketch, row, t, splat(0.0))


@allocating
def new_sketch(p: int, width: int) -> Shorts:
    """Room for `p` columns and a residual; or no rows at all, if a sketch would not pay."""
    n_rows = p + 1 if p * width > _FITS_IN_CACHE else 0
    stride = (width + _SHORT_LANES - 1) & -_SHORT_LANES
    memory = np.empty(n_rows * stride + _SHORT_LANES, np.int16)
    skip = (-integer(memory.ctypes.data) // 2) % _SHORT_LANES
    return memory[skip : skip + n_rows * stride].reshape((n_rows, stride))


@kernel
def draw(sketch: Shorts, atoms: Floats, lengths: Floats, width: int) -> None:
    """Fill a sketch from the rows of `atoms`, whose norms are `lengths`."""
    for j in range(len(sketch) - 1):
        _write(sketch, j, atoms[j], lengths[j], width)


@inlined
def blur(width: int) -> float:
    """The most by which a rough product of two unit vectors can be wrong."""
    return 2 * np.sqrt(width) / _LENGTH


@kernel
def rough_dots(
    sketch: Shorts,
    lengths: Floats,
    rows: Indices,
    count: int,
    vector: Floats,
    length: float,
    width: int,
    out: Floats,
) -> None:
    """As `dots`, to within `blur`. `length` is the norm of `vector`."""
    p, last, unit = len(sketch) - 1, count - 1, length / _LENGTH**2
    _write(sketch, p, vector, length, width)
    for i in range(0, count, 4):
        a, b = rows[i], rows[min(i + 1, last)]
        c, d = rows[min(i + 2, last)], rows[min(i + 3, last)]
        for ahead in range(i + _AHEAD, min(i + _AHEAD + 4, count)):
            for t in range(0, sketch.shape[1], _SHORT_LANES):
                _prefetch(sketch, rows[ahead], t)
        sums = _four_products(sketch, p, a, b, c, d)
        out[a], out[b] = sums[0] * unit * lengths[a], sums[1] * unit * lengths[b]
        out[c], out[d] = sums[2] * unit * lengths[c], sums[3] * unit * lengths[d]
