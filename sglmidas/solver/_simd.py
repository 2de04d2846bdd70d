"""Eight doubles as one value, for kernels that must not wait on the auto-vectoriser.

LLVM lowers the vector type to whatever the processor has. The order of every sum is written out,
so a result never depends on alignment or on a thread count. Loads and stores are unchecked: rows
are padded to a multiple of `LANES` by `padded`.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)

_OPTIONS = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# A `kernel` allocates nothing, which spares it reference counting.
kernel: Callable[[Any], Any] = njit(_nrt=False, **_OPTIONS)
inlined: Callable[[Any], Any] = njit(_nrt=False, forceinline=True, **_OPTIONS)
allocating: Callable[[Any], Any] = njit(**_OPTIONS)
_primitive: Callable[[Any], Any] = intrinsic


class _Vector(types.Type):
    def __init__(self) -> None:
        super().__init__(name="sglmidas.Vector")


_vector = _Vector()


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, args[0])
    index = cgutils.unpack_tuple(builder, args[1]) if kind.ndim > 1 else [args[1]]
    kinds = index_kind if kind.ndim > 1 else [index_kind]
    index = [context.cast(builder, i, k, types.intp) for i, k in zip(index, kinds, strict=True)]
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
    return builder.shuffle_vector(vector, vector, mask)


@_primitive
def load(typing: Any, array: Any, index: Any) -> Any:
    """The eight entries that start at ``array[index]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _vector(array, index), emit


@_primitive
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Overwrite the eight entries that start at ``array[index]``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(array, index, value), emit


@_primitive
def splat(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), args[0], ir.IntType(32)(0))
        return _shuffle(builder, first, [0] * LANES)

    return _vector(types.float64), emit


@_primitive
def mul(typing: Any, a: Any, b: Any) -> Any:
    """``a * b``, lane by lane."""
    return _vector(a, b), lambda context, builder, signature, args: builder.fmul(*args)


@_primitive
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c``, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        name = f"llvm.fmuladd.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)

    return _vector(a, b, c), emit


@_primitive
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        value = args[0]
        for half in (4, 2, 1):
            low, high = list(range(half)), list(range(half, 2 * half))
            value = builder.fadd(_shuffle(builder, value, low), _shuffle(builder, value, high))
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float64(vector), emit


@inlined
def padded(n: int) -> int:
    """`n` rounded up to whole vectors."""
    return (n + LANES - 1) & -LANES
