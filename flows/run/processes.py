"""The processes that do the work: a local pool, a Dask cluster, or this one. None outlives its run."""

import atexit
import gc
import importlib
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import loky
import psutil

from gridmart.errors import InputError, RunError
from gridmart.import_patches import spare_numpy_extras

Value = TypeVar("Value")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
# loky would take the memory of a task for a leak, and start a new worker after each.
_KEEP_WORKERS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
_GIGABYTES_A_WORKER = 2
DASK_PATIENCE_SECONDS = 10


class WorkerLostError(RunError):
    """A worker died or could not be reached. It may pass, so a flow tries again."""


def die_with(parent_pid: int) -> None:
    """Ends this process when its parent is gone, however that happened."""

    def watch() -> None:
        try:
            parent = psutil.Process(parent_pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.3)
        except psutil.Error:
            pass
        for child in psutil.Process().children(recursive=True):
            child.kill()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _start_worker(parent_pid: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops its workers
    die_with(parent_pid)
    spare_numpy_extras()
    gc.set_threshold(100_000)  # imports make many objects and little garbage


def local_pool(workers: int) -> Any:
    """loky starts workers afresh on every system, and needs no `__main__` guard in a user's script."""
    return loky.ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD | _KEEP_WORKERS
    )


def default_workers() -> int:
    return int(
        max(
            1,
            min(
                loky.cpu_count(only_physical_cores=False),
                psutil.virtual_memory().available // (_GIGABYTES_A_WORKER << 30),
            ),
        )
    )


def outcome(future: Future[Value]) -> Value:
    try:
        return future.result()
    except BrokenExecutor as error:
        raise WorkerLostError(
            "a worker process died, perhaps for want of memory."
            " Run again to resume, with fewer `--workers` if it recurs."
        ) from error
    except Exception as error:
        if type(error).__module__.startswith("distributed"):
            raise WorkerLostError(
                f"the Dask cluster lost a task ({type(error).__name__}). Run again to resume."
            ) from error
        raise


@dataclass
class Workers:
    count: int = 0  # none: work in this process
    cluster: Any = None  # a Dask client's executor
    _pool: Any = None
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def warm_up(self, *modules: str) -> None:
        """Starts the workers, and has them import these, while this process does something else."""
        for _ in range(0 if self.cluster else self.count):
            self._submit(_import, modules)

    def call(self, function: Callable[[Any], Value], argument: object, stopped: threading.Event) -> Value:
        """Waits for a worker's answer, unless it is no longer wanted. Any thread may call."""
        if not self.count:
            return function(argument)
        future = None if stopped.is_set() else self._submit(function, argument)
        while future and not stopped.is_set():
            if wait([future], timeout=0.2).done and not stopped.is_set():
                return outcome(future)
        if future and self.cluster:
            future.cancel()
        raise RunError("The task was stopped, since its run has ended.")

    def _submit(self, function: Callable[..., Value], *arguments: object) -> Future[Value]:
        with self._lock:
            self._pool = self._pool or self.cluster or local_pool(self.count)
            try:
                future: Future[Value] = self._pool.submit(function, *arguments)
            except BrokenExecutor:  # a worker has died, and this is another attempt
                self._pool = local_pool(self.count)
                future = self._pool.submit(function, *arguments)
            return future

    def close(self) -> None:
        with self._lock:
            if self._pool is not None and self.cluster is None:
                self._pool.shutdown(kill_workers=True)
            self._pool = None


def _import(modules: tuple[str, ...]) -> None:
    for module in modules:
        importlib.import_module(module)


class Gate:
    """The process that runs Great Expectations. It takes seconds to start, so one serves all runs of a program."""

    _workers = Workers(1)
    atexit.register(_workers.close)

    @classmethod
    def warm_up(cls) -> None:
        cls._workers.warm_up("gridmart.expectations.judge")

    @classmethod
    def call(cls, function: str, *arguments: object) -> Any:
        """A function of `expectations.judge`, which only that process imports."""
        return cls._workers.call(_judge, (function, arguments), threading.Event())


def _judge(call: tuple[str, tuple[object, ...]]) -> Any:
    return getattr(importlib.import_module("gridmart.expectations.judge"), call[0])(*call[1])


@contextmanager
def dask_workers(address: str) -> Iterator[Workers]:
    try:
        from prefect_dask import get_dask_client
    except ImportError as error:
        raise InputError('`--dask` needs the dask extra. In gridmart\'s folder, run: pip install ".[dask]"') from error
    client = get_dask_client(address=address, timeout=f"{DASK_PATIENCE_SECONDS}s")
    try:
        connected = client.__enter__()
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error})."
            " Start one with `dask scheduler`, or correct the address."
        ) from error
    try:
        try:
            connected.wait_for_workers(1, timeout=DASK_PATIENCE_SECONDS)
        except TimeoutError as error:
            raise InputError(
                f"The Dask cluster at {address} has no workers. Start one: dask worker {address}"
            ) from error
        yield Workers(max(1, sum(connected.nthreads().values())), connected.get_executor(pure=False))
    finally:
        client.__exit__(None, None, None)
