"""Import large libraries faster."""

import gc
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType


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


@contextmanager
def deferring(name: str) -> Iterator[None]:
    """Let ``from package import module`` in the block put off the import until its first use."""
    parent, _, child = name.rpartition(".")
    namespace = vars(import_module(parent))
    stand_in = ModuleType(name)
    vars(stand_in)["__getattr__"] = lambda attribute: getattr(import_module(name), attribute)
    namespace.setdefault(child, stand_in)
    try:
        yield
    finally:
        if namespace[child] is stand_in:
            del namespace[child]
