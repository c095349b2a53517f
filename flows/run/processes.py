"""The processes that do the work: a local pool, a Dask cluster, or this one. None outlives its run."""

import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import loky
import psutil

from gridmart.errors import InputError, RunError

Key = TypeVar("Key")
Value = TypeVar("Value")
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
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
    gc.set_threshold(100_000)  # imports make many objects and little garbage


def local_pool(workers: int) -> Any:
    """loky starts workers afresh on every system, and needs no `__main__` guard in a user's script."""
    return loky.ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD)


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

    def map(
        self, function: Callable[[Any], Value], tasks: Iterable[tuple[Key, Any] | None]
    ) -> Generator[tuple[Key, Value]]:
        """In any order. Tasks are made only as workers fall free, so that few are in memory.

        None in place of a task means that the next one needs a result first.
        """
        if not self.count:
            yield from ((key, function(task)) for key, task in filter(None, tasks))
            return
        running: dict[Future[Value], Key] = {}

        def finished() -> Iterator[tuple[Key, Value]]:
            # A timeout, since an endless wait cannot be interrupted on Windows.
            for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), outcome(future)

        try:
            for keyed in tasks:
                if keyed is None:
                    yield from finished()
                    continue
                running[self._executor().submit(function, keyed[1])] = keyed[0]
                while len(running) >= 2 * self.count:
                    yield from finished()
            while running:
                yield from finished()
        except BaseException:
            for future in running if self.cluster else ():
                future.cancel()
            self.close()
            raise

    def _executor(self) -> Any:
        if self.cluster is None and self._pool is None:
            self._pool = local_pool(self.count)
        return self.cluster or self._pool

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            self._pool = None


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
