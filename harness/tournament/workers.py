"""Where the games run: on this machine's cores, or on a Dask cluster. Both are Executors."""

import contextlib
import os
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor

from ...protocols.errors import UsageError

CONNECT_SECONDS = 10


@contextlib.contextmanager
def workers(jobs: int | None, scheduler: str | None) -> Iterator[Executor]:
    if scheduler is None:
        # Threads will do: a game's work is mostly in its three processes, and in NumPy.
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        pool = ThreadPoolExecutor(jobs or cores)
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
        return
    try:
        from distributed import Client
        from distributed.comm.addressing import get_address_host_port
    except ImportError:
        raise UsageError(
            "--scheduler needs Dask: install bellgame with its [dask] extra."
        ) from None
    try:
        get_address_host_port(scheduler)  # a client that fails on this lingers, and complains
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise UsageError(f"No Dask scheduler answers at {scheduler}: {error}") from None
    with client:
        yield client.get_executor(pure=False)
