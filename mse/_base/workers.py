"""Run tasks through joblib: in this process, on local cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import joblib
import numpy as np
from threadpoolctl import threadpool_limits

from mse._base.errors import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")


class WorkerDiedError(RuntimeError):
    """A task kills its worker every time."""


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes (default: one for each core), or the Dask `scheduler`'s workers."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1 and self.jobs != -1:
            raise InputError(f"jobs: must be 1 or more (or -1 for every core), not {self.jobs}.")

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Mapping[str, Task],
        title: str,
        *,
        uses_jax: bool = False,
    ) -> Iterator[tuple[str, Result]]:
        """Each task's label and result, as they finish.

        Tasks whose worker dies are tried again. If that keeps happening they go one at a time,
        until the one at fault can be named. Workers that have used JAX are not kept.
        """
        waiting, deaths = dict(tasks), 0
        with progress_bar(title, len(waiting), self.progress) as advance:
            while waiting:
                batch = dict([next(iter(waiting.items()))]) if deaths > 1 else dict(waiting)
                try:
                    for label, result in self._attempt(function, batch, len(tasks), uses_jax):
                        del waiting[label]
                        deaths = min(deaths, 2)
                        advance()
                        yield label, result
                except Exception as error:
                    if not _is_death(error):
                        raise
                    if (deaths := deaths + 1) > 3:
                        raise WorkerDiedError(
                            f"A worker died each time it ran {next(iter(batch))}. It may be out of "
                            "memory, or a rule may be crashing it."
                        ) from error

    def _attempt(
        self, function: Callable[[Task], Result], tasks: dict[str, Task], total: int, uses_jax: bool
    ) -> Iterator[tuple[str, Result]]:
        jobs = min(joblib.cpu_count() if self.jobs in (None, -1) else self.jobs, total)
        with ExitStack() as stack:
            stack.enter_context(self._backend(jobs, uses_jax))
            parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
            yield from parallel(joblib.delayed(_call)(function, *item) for item in tasks.items())

    def _backend(self, jobs: int, uses_jax: bool) -> AbstractContextManager[Any]:
        if self.scheduler is not None:
            return _cluster(self.scheduler)
        return _this_process() if jobs == 1 else _local_processes(jobs, uses_jax)


def _call(function: Callable[[Task], Result], label: str, task: Task) -> tuple[str, Result]:
    keep_freed_memory()
    return label, function(task)


@cache
def keep_freed_memory() -> None:
    """Stop glibc from handing every large temporary array back to the system.

    It raises its threshold for that to the size of the largest block yet freed, up to 32 MB.
    """
    np.empty(4_000_000)


def _is_death(error: Exception) -> bool:
    return isinstance(error, BrokenProcessPool) or type(error).__name__ == "KilledWorker"


@contextmanager
def _this_process() -> Iterator[None]:
    """With one BLAS thread, as in a worker, so that the numbers are the same."""
    with threadpool_limits(1), joblib.parallel_config("sequential"):
        yield


@contextmanager
def _local_processes(jobs: int, uses_jax: bool) -> Iterator[None]:
    """The timeouts differ so that joblib does not reuse a worker that has imported JAX."""
    settings = {"max_nbytes": None, "idle_worker_timeout": 20 if uses_jax else 30}
    with joblib.parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1, **settings):
        yield


@contextmanager
def _cluster(address: str) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError as error:
        message = "--scheduler needs Dask. Install fishery-mse with its [cluster] extra."
        raise InputError(message) from error
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the Dask scheduler at {address}: {error}") from error
    with (
        client,
        joblib.parallel_config("dask", n_jobs=-1, client=client, wait_for_workers_timeout=600),
    ):
        yield


@contextmanager
def progress_bar(title: str, total: int, shown: bool) -> Iterator[Callable[[], None]]:
    if not (shown and total):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bar:
        task = bar.add_task(title, total=total)
        yield lambda: bar.advance(task)
