"""Run jobs on a Dask cluster. They travel with their data, so workers need no shared disk."""

import logging
import pickle
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from itertools import pairwise
from typing import Any

from threadpoolctl import threadpool_limits

from sglmidas import __version__
from sglmidas._errors import ConfigError, SglmidasError
from sglmidas._util._network import on_loopback
from sglmidas._util._parallel import Mapper

_log = logging.getLogger(__name__)

#: Every task costs a Prefect server some work, and every finished one survives a kill.
_FEWEST_BATCHES = 24
_BATCHES_A_THREAD = 4
_CONNECT_SECONDS = 10


def cluster(address: str) -> Mapper:
    """A mapper that connects to the scheduler at `address` when there is work."""
    try:
        from distributed import KilledWorker, as_completed
        from distributed.client import FutureCancelledError
        from distributed.comm import get_address_host_port
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise ConfigError(
            "--scheduler needs the extra 'dask'. In the checkout, run: pip install '.[dask]'"
        ) from None
    try:
        get_address_host_port(address)
    except ValueError as error:
        example = "such as tcp://127.0.0.1:8786"
        raise ConfigError(f"--scheduler needs an address {example}: {error}") from None

    def mapper(function: Callable[[Any], Any], jobs: Sequence[Any]) -> Iterator[Any]:
        if not jobs:
            return
        with ExitStack() as stack:
            runner = DaskTaskRunner(address=address, client_kwargs={"timeout": _CONNECT_SECONDS})
            runner.logger.setLevel(logging.WARNING)
            try:
                client = stack.enter_context(runner).client
            except (OSError, ValueError) as error:
                raise SglmidasError(f"no Dask scheduler answers at {address}: {error}") from None
            try:
                for future in as_completed(_submit(client, function, jobs), loop=client.loop):
                    yield from future.result()
            except (FutureCancelledError, KilledWorker, OSError, ImportError) as error:
                reason = str(error).splitlines()[0]
                raise SglmidasError(
                    f"the Dask cluster at {address} failed: {reason}\nIts scheduler and workers "
                    f"need sglmidas {__version__}. What was finished is kept for the next run."
                ) from None

    return mapper


def _submit(client: Any, function: Callable[[Any], Any], jobs: Sequence[Any]) -> list[Any]:
    workers = client.nthreads()
    threads = sum(workers.values())
    if not threads:
        _log.warning("The Dask scheduler has no workers yet; waiting for some")
    count = min(len(jobs), max(_FEWEST_BATCHES, _BATCHES_A_THREAD * threads))
    edges = [len(jobs) * k // count for k in range(count + 1)]
    work = _work(workers)
    # As bytes, since Prefect and Dask would each search every job for futures.
    return [
        client.submit(work, __version__, pickle.dumps((function, jobs[a:b])), pure=False)
        for a, b in pairwise(edges)
    ]


def _work(workers: Collection[str]) -> Any:
    """A Prefect task, if this is a flow whose server the workers can reach."""
    from prefect import settings, task
    from prefect.cache_policies import NO_CACHE
    from prefect.context import FlowRunContext

    api = settings.get_current_settings().api.url
    if FlowRunContext.get() is None or not api:
        return run_batch
    if on_loopback(api) and not (workers and all(map(on_loopback, workers))):
        return run_batch
    return task(name="batch", cache_policy=NO_CACHE, persist_result=False)(run_batch)


def run_batch(version: str, batch: bytes) -> list[Any]:
    """What a worker runs: `batch` is a pickled function and its jobs."""
    if version != __version__:
        raise SglmidasError(f"a Dask worker has sglmidas {__version__}, and this is {version}")
    function, jobs = pickle.loads(batch)
    with threadpool_limits(1, "blas"):
        return [function(job) for job in jobs]
