"""The decorators that compile the kernels."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import compiler, compiler_machinery, lowering, typed_passes


class _CompactLower(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _CompactLowering(typed_passes.NativeLowering):
    _name = "sglmidas_compact_lowering"
    lowering_class = _CompactLower


class _CompactCompiler(compiler.CompilerBase):
    """numba's pipeline, without loop unrolling.

    Most loops here run over a group of about four columns, and the long ones are vectorised by
    hand. Unrolling them again at every level of inlining only lengthens compilation.
    """

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_CompactLowering if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


def _decorator(**options: Any) -> Callable[[Any], Any]:
    shared: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
    return numba.njit(pipeline_class=_CompactCompiler, **shared, **options)


# Kernels that allocate nothing are spared reference counting.
kernel = _decorator(no_cpython_wrapper=True, forceinline=False, _nrt=False)
inlined = _decorator(no_cpython_wrapper=True, forceinline=True, _nrt=False)
allocating = _decorator(no_cpython_wrapper=True, forceinline=False)
# Each level of calls compiles all below it again, so a large kernel with one caller is spliced in.
spliced = _decorator(no_cpython_wrapper=True, inline="always")
entry_point = _decorator(nogil=True)

# numba compiles a kernel again for each literal or narrower integer that it is called with.
integer: Any = np.int64
