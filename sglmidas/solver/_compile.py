"""Compilation of the kernels: once, under a lock, and cached on disk."""

import hashlib
import inspect
import threading
from collections.abc import Callable
from importlib import import_module
from typing import Any

from sglmidas.solver._task import Task

_KERNELS = (
    "task", "jit", "simd", "linalg", "sketch", "problem", "descent",
    "hessian", "primal", "dual", "system", "newton", "driver",
)  # fmt: skip
_LOGISTIC_KERNELS = (*_KERNELS, "log_loss", "quadratic", "logistic_driver")

_lock = threading.Lock()
_entries: dict[bool, Callable[..., None]] = {}


def ensure_compiled(notify: Callable[[str], None] | None = None, *, logistic: bool = False) -> None:
    """Load the solver from its cache, or compile it after telling `notify` so.

    The cache lies beside the package, or in the user's cache folder if the package is read-only;
    ``NUMBA_CACHE_DIR`` overrides both. The `logistic` solver is compiled apart.
    """
    compiled(notify, logistic=logistic)


def compiled(
    notify: Callable[[str], None] | None = None, *, logistic: bool = False
) -> Callable[..., None]:
    """The compiled `fit_paths` or `fit_logistic_paths`, which run without the GIL."""
    with _lock:
        if logistic not in _entries:
            _entries[logistic] = _build(notify, logistic)
        return _entries[logistic]


def _build(notify: Callable[[str], None] | None, logistic: bool) -> Callable[..., None]:
    from numba import boolean, float64, int64, types
    from numba.core import event

    from sglmidas.solver._jit import entry_point

    names = _LOGISTIC_KERNELS if logistic else _KERNELS
    modules = [import_module(f"sglmidas.solver._{name}") for name in names]
    function = modules[-1].fit_logistic_paths if logistic else modules[-1].fit_paths
    sources = "".join(inspect.getsource(module) for module in modules)
    # numba watches only the entry's own file, and would serve stale code after a callee changed.
    # It names its cache files after the function, so the name carries a digest of all the kernels.
    digest = hashlib.sha256(sources.encode()).hexdigest()
    function.__qualname__ = f"{function.__name__}_{digest[:16]}"

    entry = entry_point(function)
    what, wait = (
        ("the logistic solver", "under a minute")
        if logistic
        else ("the solver", "some twenty seconds")
    )
    try:
        entry.enable_caching()
    except RuntimeError:
        message = (
            f"Compiling {what}, which takes {wait}. No folder for its cache is "
            "writable: set NUMBA_CACHE_DIR to compile only once."
        )
    else:
        message = f"Compiling {what}. This happens once and takes {wait}."

    class Announcer(event.Listener):
        def on_start(self, started: Any) -> None:
            if notify is not None and started.data["dispatcher"] is entry:
                notify(message)

        def on_end(self, ended: Any) -> None:
            """Nothing is said at the end."""

    def given(ndim: int, dtype: Any = float64) -> Any:
        return types.Array(dtype, ndim, "C", readonly=True)

    vector, matrix, cube = float64[::1], float64[:, ::1], float64[:, :, ::1]
    sample = [given(2), given(1), given(1), given(1, int64), given(1), given(1), given(1)]
    options = [matrix, float64, float64, boolean, boolean, boolean, boolean]
    room = [matrix, vector, vector, cube, cube, cube]
    with event.install_listener("numba:compile", Announcer()):
        entry.compile((types.NamedTuple(sample + options + room, Task),))
    entry.disable_compile()
    return entry
