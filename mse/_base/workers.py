"""Run tasks in this process, on local cores through joblib, or on a Dask cluster."""

import multiprocessing
import os
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

import joblib
import numpy as np

from mse._base.cluster import KilledError, on_cluster
from mse._base.errors import InputError
from mse._base.failures import no_exit
from mse._base.threads import one_thread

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

        When a worker dies, each task that it may have held is tried alone, so that one which keeps
        killing its worker can be named. Workers that have used JAX are not kept.
        """
        waiting, suspects, failures = dict(tasks), list[str](), 0
        jobs = min(joblib.cpu_count() if self.jobs in (None, -1) else self.jobs, len(tasks))
        with progress_bar(title, len(waiting), self.progress) as advance:
            while waiting:
                labels = suspects[:1] or waiting
                calls = {label: partial(_call, function, label, waiting[label]) for label in labels}
                try:
                    for label, result in self._attempt(calls, jobs, uses_jax):
                        del waiting[label]
                        suspects, failures = suspects[1:], 0
                        advance()
                        yield label, result
                except (BrokenProcessPool, KilledError) as error:
                    if not suspects:
                        sent = [label for label in calls if label in waiting][: 2 * jobs]
                        suspects = error.labels if isinstance(error, KilledError) else sent
                    elif self.scheduler or (failures := failures + 1) > 1:  # Dask itself retries.
                        raise WorkerDiedError(
                            f"A worker died each time it ran {suspects[0]}. It may be out of "
                            "memory, or a rule may be crashing it."
                        ) from error

    def _attempt(
        self, calls: Mapping[str, Callable[[], Result]], jobs: int, uses_jax: bool
    ) -> Iterator[Result]:
        if self.scheduler is not None:
            yield from on_cluster(self.scheduler, calls)
        elif jobs == 1:
            with one_thread():
                yield from (call() for call in calls.values())
        else:
            yield from _on_local_processes(calls.values(), jobs, uses_jax)


@no_exit()
def _call(function: Callable[[Task], Result], label: str, task: Task) -> tuple[str, Result]:
    keep_freed_memory()
    return label, function(task)


@cache
def keep_freed_memory() -> None:
    """Stop glibc from handing every large temporary array back to the system.

    It raises its threshold for that to the size of the largest block yet freed, up to 32 MB.
    """
    np.empty(4_000_000)


def _on_local_processes(
    calls: Iterable[Callable[[], Result]], jobs: int, uses_jax: bool
) -> Iterator[Result]:
    """The timeouts differ so that joblib does not reuse a worker that has imported JAX.

    joblib is given no array to put in a file, but still fails if the path of its folder for those
    is not ASCII, as under the name of many a Windows user. So it is given the root.
    """
    # joblib replaces a worker that has grown by 300 MB, as one that fits does. No task is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning, "joblib")
    folder = Path.cwd()
    settings = {
        "max_nbytes": None,
        "temp_folder": Path(tempfile.gettempdir()).anchor,
        "idle_worker_timeout": 20 if uses_jax else 30,
        "initializer": _end_with,
        "initargs": (os.getpid(),),
    }
    with joblib.parallel_config("loky", n_jobs=jobs, inner_max_num_threads=1, **settings):
        parallel = joblib.Parallel(return_as="generator_unordered", batch_size=1)
        yield from parallel(joblib.delayed(_call_from)(folder, call) for call in calls)


def _end_with(parent: int) -> None:
    """Make a worker, busy or idle, end when its parent does. A killed parent cannot tell it to."""

    def watch() -> None:
        # Windows has a handle to wait on. Elsewhere, an orphan is given another parent.
        if os.name == "nt" and (process := multiprocessing.parent_process()):
            process.join()
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _call_from(folder: Path, call: Callable[[], Result]) -> Result:
    """A worker outlasts a run, and the caller may have changed its working folder since."""
    os.chdir(folder)
    return call()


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
