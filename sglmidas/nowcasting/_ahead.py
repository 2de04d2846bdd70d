"""Estimate the cells of a long backtest in a process for each core.

Designs are built by Python code, which threads cannot run side by side. So other processes work
from the first day on, while the command works from the last day back. They hand over nothing but
entries of the cache, and the command does whatever they leave undone, for whatever reason.
"""

import logging
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import groupby
from typing import IO

from sglmidas._util._processes import collect_garbage_rarely, python_process
from sglmidas._util._progress import progress
from sglmidas.nowcasting._cell import Question
from sglmidas.nowcasting._cells import Cells

_log = logging.getLogger(__name__)

#: A process pays for its start once its cells read so many series between them.
_SERIES_A_PROCESS = 4000
#: Each holds a copy of the data. Further cores go to their threads.
_MOST_PROCESSES = 8
#: Neighbouring days share prepared series, so a process takes several in a row.
_DAYS_IN_A_ROW = 3


def estimate_ahead(cells: Cells, questions: Sequence[Question], chores: Callable[[], None]) -> None:
    """Do nothing unless the cells are many. `chores` are done while the other processes work."""
    start = time.perf_counter()
    missing = [asked for asked in cells.missing(questions) if cells.keeps(asked.model)]
    reading = sum(cells.config.uses_predictors(asked.model) for asked in missing)
    worthwhile = reading * len(cells.panel.histories) // _SERIES_A_PROCESS
    count = min(cells.workers, worthwhile, _MOST_PROCESSES)
    if count < 2 or cells.mapper or cells.cache is None:
        return
    days = [list(day) for _, day in groupby(missing, key=lambda asked: asked.as_of)]
    threads, others = cells.workers // count, count - 1
    with _started(others) as pipes:
        # If the solver must be compiled, that so happens once, and the user hears of it.
        cells.attempt(days.pop(), threads)
        for place, pipe in enumerate(pipes):
            share = [day for k, day in enumerate(days) if k // _DAYS_IN_A_ROW % others == place]
            with suppress(OSError), pipe:
                pickle.dump((cells.panel, cells.cache, share, threads), pipe)
        chores()
        with progress("Fitting") as report:
            for done, day in enumerate(reversed(days), start=1):
                cells.attempt(day, threads)
                report(min(done * count, len(days)), len(days))
    cells.cache.trim()
    fitted, seconds = len(missing) - len(cells.missing(missing)), time.perf_counter() - start
    _log.info("Fitted %d cells in %.1f s", fitted, seconds)


@contextmanager
def _started(count: int) -> Iterator[list[IO[bytes]]]:
    """The input of each process that could be started. They end with the block."""
    silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with ExitStack() as stack:
        pipes = []
        with suppress(OSError):
            for _ in range(count):
                process = python_process(__name__, env=None, stdin=subprocess.PIPE, **silent)
                stack.enter_context(process)
                stack.callback(process.kill)
                assert process.stdin is not None
                pipes.append(process.stdin)
        yield pipes


def _work() -> None:
    collect_garbage_rarely()
    parent = os.getppid()
    panel, cache, days, threads = pickle.load(sys.stdin.buffer)
    for day in days:
        if os.getppid() == parent:  # it may have been killed
            Cells(panel, cache).attempt(day, threads)


if __name__ == "__main__":
    _work()
