"""Spread independent jobs over this machine's cores."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from numbers import Integral
from typing import Any, TypeAlias

from threadpoolctl import threadpool_limits

from sglmidas._errors import ConfigError

#: Applies a module-level function to picklable jobs, and yields the results in any order.
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(workers: int | None) -> int:
    """The number of threads asked for; by default one for each core."""
    if workers is None:
        return _cores()
    if isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1:
        raise ConfigError(f"--workers must be an integer of at least 1, not {workers!r}")
    return int(workers)


def on_threads(workers: int | None = None) -> Mapper:
    """A mapper that runs its jobs on `workers` threads of this process."""
    count = thread_count(workers)

    def mapper(function: Callable[[Any], Any], jobs: Sequence[Any]) -> Iterator[Any]:
        pool = ThreadPoolExecutor(count)
        # The matrices are small: BLAS's own threads would only fight ours.
        with threadpool_limits(1, "blas"):
            try:
                for future in as_completed([pool.submit(function, job) for job in jobs]):
                    yield future.result()
            finally:  # after an error or Ctrl-C, drop the queue and wait only for running jobs
                pool.shutdown(cancel_futures=True)

    return mapper
