"""Run a command of sglmidas, and print each stage's share of the process's time."""

import io
import sys
import time
from argparse import Namespace
from collections import defaultdict
from contextlib import redirect_stdout

from sglmidas.cli import _main, _models

spent: dict[str, float] = defaultdict(float)
open_workspace = _models.open_workspace


def clock(module: object, name: str, stage: str) -> None:
    function = getattr(module, name)

    def clocked(*args: object, **kwargs: object) -> object:
        began = time.perf_counter()
        result = function(*args, **kwargs)
        spent[stage] += time.perf_counter() - began
        return result

    setattr(module, name, clocked)


def open_with_clocks(args: Namespace) -> object:
    """The clocks go on only here, so that the command imports its libraries as it always does."""
    workspace = open_workspace(args)
    from sglmidas import _workspace
    from sglmidas.nowcasting import _backtest, _runs

    for name in ("load_panel", "save_run"):
        clock(_runs, name, "store")
    clock(_backtest, "result_tables", "store")
    for name in ("estimate_ahead", "_answerable", "answers"):
        clock(_backtest, name, "cells")
    clock(_runs, "pass_gate", "gate")
    clock(_backtest, "evaluate", "tests")
    clock(_workspace, "log_pending", "logging")
    return workspace


if __name__ == "__main__":
    start = time.perf_counter()
    _models.open_workspace = open_with_clocks
    clock(_models, "open_workspace", "imports")
    with redirect_stdout(io.StringIO()):
        _main.main(sys.argv[1:])
    total = time.perf_counter() - start
    print(", ".join(f"{stage} {seconds / total:.0%}" for stage, seconds in spent.items()))
