"""Import large libraries faster."""

import gc
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def heavy_import() -> Iterator[None]:
    """Pause the garbage collector, which would scan the growing heap many times for nothing.

    The caller's handling of warnings is put back afterwards: Great Expectations diverts it.
    """
    running = gc.isenabled()
    gc.disable()
    try:
        with warnings.catch_warnings():
            yield
    finally:
        if running:
            gc.enable()
