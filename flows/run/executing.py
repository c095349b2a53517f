"""Execute: each task as a step of its own, as soon as it has what it needs and a worker is free."""

from collections.abc import Callable, Collection, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import partial
from itertools import islice
from threading import Event

from gridmart.flows.run.jobs import Job
from gridmart.flows.run.monitor import Monitor
from gridmart.flows.run.processes import Workers, default_workers
from gridmart.flows.run.tasks import Task
from gridmart.flows.run.worker import carry_out
from gridmart.warehouse.results.spill import Spill

POOL_FROM_CELLS = 1_500_000  # below this, starting workers costs more than they save
Seconds = dict[str, float]  # by stage


def local_workers(jobs: list[Job], asked: int | None) -> Workers:
    """A long solve cannot be interrupted in this process, so only light work is done here."""
    cells = sum(job.cells * stage.parts for job in jobs for stage in job.stages)
    is_light = cells < POOL_FROM_CELLS and not any(job.has_slow_windows or job.stages[-1].parts > 4 for job in jobs)
    if is_light and asked in (None, 1):
        return Workers()
    most_tasks = max(len(job.batches) * job.stages[-1].parts for job in jobs)
    return Workers(min(asked or default_workers(), most_tasks))


def execute(
    tasks: list[Task], spill: Spill, shared_keys: Collection[str], workers: Workers, monitor: Monitor
) -> Generator[tuple[Task, Seconds]]:
    """Yields each task once its files are in the spill. The first that fails stops the others."""
    stopped = Event()

    def work(task: Task) -> Seconds:
        delivery = workers.call(carry_out, task.order(spill, shared_keys), stopped)
        for place, files in delivery.files.items():
            spill.write(place, files)
        return delivery.seconds

    def step(task: Task) -> Seconds:
        return monitor.step(task.name, partial(work, task))

    if not workers.count:
        yield from ((task, step(task)) for task in tasks)
        return
    with ThreadPoolExecutor(workers.count) as threads:
        try:
            yield from _as_ready(tasks, lambda task: threads.submit(copy_context().run, step, task), workers.count)
        except BaseException:
            stopped.set()
            workers.close()
            raise


def _as_ready(tasks: list[Task], start: Callable[[Task], Future[Seconds]], most: int) -> Iterator[tuple[Task, Seconds]]:
    waiting, missing = list(tasks), {place for task in tasks for place in task.gives}
    running: dict[Future[Seconds], Task] = {}
    while waiting or running:
        for task in list(islice((task for task in waiting if missing.isdisjoint(task.needs)), most - len(running))):
            waiting.remove(task)
            running[start(task)] = task
        # A timeout, since an endless wait cannot be interrupted on Windows.
        for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
            task = running.pop(future)
            missing -= task.gives
            yield task, future.result()
