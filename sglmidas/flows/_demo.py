"""The demo's workspace. Run as a module, this compiles the solver."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sglmidas._util._processes import python_process


def demo_workspace(root: Path) -> Path:
    """Make the demo in `root`, or find it there. Any other workspace is refused."""
    from sglmidas import _stages
    from sglmidas._config import load_config
    from sglmidas._context import Context
    from sglmidas._errors import ConfigError
    from sglmidas._util._resources import preset_path
    from sglmidas.settings._section import FILE_NAME

    if not (root / FILE_NAME).exists():
        _stages.init(root, "demo")
    context = Context.load(root.resolve())
    target = load_config(preset_path("demo")).target.series
    if not context.config.simulated or context.config.target.series != target:
        raise ConfigError(
            f"{root} is a workspace, but no demo, and was left as it is. Name another folder."
        )
    return context.root


@contextmanager
def compiling() -> Iterator[None]:
    """Fill the solver's cache on another core during the block, and wait for it at the end."""
    process = python_process(__name__)
    try:
        yield
        process.wait()
    finally:
        process.kill()
        process.wait()


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        from sglmidas.solver._compile import ensure_compiled

        ensure_compiled(lambda message: print(message, file=sys.stderr))
