"""Spread independent jobs over this machine's cores."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, TypeAlias

from threadpoolctl import threadpool_limits

#: Applies a module-level function to picklable jobs, and yields the results in any order.
Mapper: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_threads(workers: int | None = None) -> Mapper:
    def mapper(function: Callable[[Any], Any], jobs: Sequence[Any]) -> Iterator[Any]:
        pool = ThreadPoolExecutor(workers or cores())
        # The matrices are small: BLAS's own threads would only fight ours.
        with threadpool_limits(1, "blas"):
            try:
                for future in as_completed([pool.submit(function, job) for job in jobs]):
                    yield future.result()
            finally:
                pool.shutdown(cancel_futures=True)

    return mapper
