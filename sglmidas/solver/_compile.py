"""Compilation of the kernels: once, under a lock, and cached on disk."""

import hashlib
import inspect
import threading
from collections.abc import Callable
from typing import Any

_lock = threading.Lock()
_entry: Callable[..., None] | None = None


def ensure_compiled(notify: Callable[[str], None] | None = None) -> None:
    """Load the solver from its cache, or compile it after telling `notify` so.

    The cache lies beside the package, or in the user's cache folder if the package is read-only;
    ``NUMBA_CACHE_DIR`` overrides both.
    """
    compiled(notify)


def compiled(notify: Callable[[str], None] | None = None) -> Callable[..., None]:
    """The compiled `fit_paths`, which runs without the GIL."""
    global _entry
    with _lock:
        if _entry is None:
            _entry = _build(notify)
        return _entry


def _build(notify: Callable[[str], None] | None) -> Callable[..., None]:
    from numba import boolean, float64, int64, types
    from numba.core import event

    from sglmidas.solver import (
        _descent,
        _driver,
        _hessian,
        _jit,
        _linalg,
        _newton,
        _problem,
        _simd,
        _sketch,
    )

    modules = (_jit, _simd, _linalg, _sketch, _problem, _descent, _hessian, _newton, _driver)
    sources = "".join(inspect.getsource(module) for module in modules)
    # numba watches only the entry's own file, and would serve stale code after a callee changed.
    # It names its cache files after the function, so the name carries a digest of all the kernels.
    digest = hashlib.sha256(sources.encode()).hexdigest()
    _driver.fit_paths.__qualname__ = f"fit_paths_{digest[:16]}"

    entry = _jit.entry_point(_driver.fit_paths)
    try:
        entry.enable_caching()
    except RuntimeError:
        message = (
            "Compiling the solver, which takes some twenty seconds. No folder for its cache is "
            "writable: set NUMBA_CACHE_DIR to compile only once."
        )
    else:
        message = "Compiling the solver. This happens once and takes some twenty seconds."

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if notify is not None and started.data["dispatcher"] is entry:
                notify(message)

        def on_end(self, ended: Any) -> None:
            """Nothing is said at the end."""

    def given(ndim: int, dtype: Any = float64) -> Any:
        return types.Array(dtype, ndim, "C", readonly=True)

    vector, matrix, cube = float64[::1], float64[:, ::1], float64[:, :, ::1]
    sample = (given(2), given(1), given(1), matrix, vector, boolean)
    penalty = (given(1, int64), given(1), given(1), float64, given(1), matrix)
    options = (boolean, boolean, boolean, float64)
    with event.install_listener("numba:compile", Announcer()):
        entry.compile((*sample, *penalty, *options, vector, cube, cube, cube))
    entry.disable_compile()
    return entry
