"""Estimate many cells, as of a long backtest, in a process for each core.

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
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from itertools import groupby
from tempfile import TemporaryFile

from sglmidas._util._processes import collect_garbage_rarely, python_process
from sglmidas._util._progress import progress
from sglmidas.nowcasting._cell import Question
from sglmidas.nowcasting._cells import Cells

_log = logging.getLogger(__name__)

#: A process pays for its start once its cells read so many series between them.
_SERIES_A_PROCESS = 4000
#: A series that is seasonally adjusted counts as so many.
_IF_SEASONAL = 4
#: Each holds a copy of the data. Further cores go to their threads.
_MOST_PROCESSES = 8
#: Neighbouring days share prepared series, so a process takes several in a row.
_DAYS_IN_A_ROW = 3


def estimate_ahead(
    cells: Cells, questions: Sequence[Question], chores: Callable[[], None] = lambda: None
) -> None:
    """Do nothing unless the cells are many. `chores` are done while the other processes work."""
    start, config = time.perf_counter(), cells.config
    missing = [asked for asked in cells.missing(questions) if cells.keeps(asked.model)]
    series = sum(_IF_SEASONAL if config.facts_of(s).seasonal else 1 for s in cells.panel.histories)
    work = series * sum(config.uses_predictors(asked.model) for asked in missing)
    days = [list(day) for _, day in groupby(missing, key=lambda asked: asked.as_of)]
    worthwhile = min(work // _SERIES_A_PROCESS, len(days) // _DAYS_IN_A_ROW)
    count = min(cells.workers, worthwhile, _MOST_PROCESSES)
    if count < 2 or cells.mapper or cells.cache is None:
        return
    threads, others = cells.workers // count, count - 1
    # If the solver must be compiled, that so happens once, and the user hears of it.
    cells.attempt(days.pop(), threads)
    with ExitStack() as running:
        for place in range(others):
            share = [day for k, day in enumerate(days) if k // _DAYS_IN_A_ROW % others == place]
            with suppress(OSError):
                process = running.enter_context(_start(cells.panel, cells.cache, share, threads))
                running.callback(process.kill)
        chores()
        with progress("Fitting") as report:
            for done, day in enumerate(reversed(days), start=1):
                cells.attempt(day, threads)
                report(min(done * count, len(days)), len(days))
    cells.cache.trim()
    fitted = len(missing) - len(cells.missing(missing))
    _log.info("Fitted %d cells in %.1f s", fitted, time.perf_counter() - start)


def _start(*work: object) -> "subprocess.Popen[bytes]":
    with TemporaryFile() as file:
        pickle.dump(work, file)
        file.seek(0)
        silence = subprocess.DEVNULL
        return python_process(__name__, stdin=file, stdout=silence, stderr=silence)


def _work() -> None:
    collect_garbage_rarely()
    parent = os.getppid()
    panel, cache, days, threads = pickle.load(sys.stdin.buffer)
    for day in days:
        if os.getppid() == parent:  # it may have been killed
            Cells(panel, cache).attempt(day, threads)


if __name__ == "__main__":
    _work()
