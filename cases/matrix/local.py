"""A dask cluster on this machine: spawned workers with one thread each, on loopback only."""

import logging
import os
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from types import ModuleType
from typing import Any

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_LOCAL: dict[str, Any] = {
    "distributed.worker.multiprocessing-method": "spawn",
    "distributed.nanny.pre-spawn-environ": _ONE_THREAD,
    # A solver may hold a worker for many minutes, and a laptop may sleep.
    "distributed.scheduler.worker-ttl": None,
    # Dask would give up for good on a dead worker whose successor takes over 15 s to start.
    "distributed.deploy.lost-worker-timeout": "1000h",
    # Tasks are placed by hand and nobody watches a dashboard, so none of this need take CPU time.
    "distributed.scheduler.work-stealing": False,
    "distributed.scheduler.active-memory-manager.start": False,
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "30s",
}


def default_workers() -> int:
    """Return the number of cores that this process may use."""
    from dask.system import cpu_count

    return int(cpu_count())


@contextmanager
def local_cluster(workers: int) -> Iterator[Any]:
    import dask
    from distributed import LocalCluster

    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_LOCAL))
        stack.enter_context(_process_left_as_found())
        scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="pcm-", ignore_cleanup_errors=True))
        stack.enter_context(dask.config.set({"temporary-directory": scratch}))
        with _interrupts_held():
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
            stack.callback(_stop, cluster)
        yield cluster


def _stop(cluster: Any) -> None:
    """End the workers at once. They hold nothing, and one in the middle of a solve would not listen."""
    from distributed.core import Status

    # A message that was on its way to a worker would be logged with a traceback.
    logging.getLogger("distributed.batched").setLevel(logging.WARNING)
    for nanny in cluster.workers.values():
        nanny.status = Status.closing_gracefully  # So that it starts no other.
        if nanny.pid:
            with suppress(OSError):
                os.kill(nanny.pid, signal.SIGTERM)
    cluster.close()


@contextmanager
def _process_left_as_found() -> Iterator[None]:
    """Hide the main script, which a spawned worker would run again, and undo what dask sets in os.environ."""
    main, environment = sys.modules["__main__"], {name: os.environ.get(name) for name in _ONE_THREAD}
    sys.modules["__main__"] = ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main
        for name, value in environment.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Block Ctrl-C for a moment. Threads and workers started meanwhile stay deaf to it, so only we react."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting it would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
