"""Make calls on a Dask cluster, whose workers may arrive late, leave or die.

It uses Dask's own futures. joblib's back end for Dask waits for ever on a call that kills its
worker, counts the workers only once, and works in the calling process if it counts one.
"""

import math
import pickle
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from mse._base.errors import InputError
from mse._base.threads import one_thread

Result = TypeVar("Result")

RESUME = "What mse run has finished is kept for --resume."
CONNECT = 10.0
"""How many seconds to wait for the scheduler."""
PATIENCE = 600.0
"""How many seconds to wait while the cluster has no worker."""
POLL = 0.5
"""Seconds between counts of the workers."""


class KilledError(RuntimeError):
    """Dask gave up on these calls, since worker after worker died while it held them."""

    def __init__(self, labels: list[str]) -> None:
        super().__init__(labels)
        self.labels = labels


def on_cluster(address: str, calls: Mapping[str, Callable[[], Result]]) -> Iterator[Result]:
    """The results, as they finish.

    About two calls are out for each thread of the cluster, so that none is idle and results do not
    pile up in memory. Once Dask gives up on a call, no more go out, and the rest are collected.
    """
    with _connected(address) as client:
        import cloudpickle
        from distributed import KilledWorker

        executor, unsent = client.get_executor(pure=False), iter(calls.items())
        out: dict[Future[Result], str] = {}
        killed: list[str] = []
        for threads in _threads(client, address):
            room = 0 if killed else max(2 * threads + 1 - len(out), 0)
            for label, call in islice(unsent, room):
                # As bytes, or Dask would search the call's arguments for tasks of its own.
                with _reachable(client, address):
                    out[executor.submit(_make, cloudpickle.dumps(call))] = label
            if not out:
                break
            for future in wait(out, POLL, FIRST_COMPLETED).done:
                label = out.pop(future)
                if future.cancelled() or isinstance(future.exception(), CancelledError):
                    raise _lost(address)
                if isinstance(future.exception(), KilledWorker):
                    killed.append(label)
                else:
                    yield future.result()
        else:
            raise InputError(
                f"The Dask cluster at {address} has had no worker for {PATIENCE / 60:g} minutes. "
                f"Still waiting: {', '.join([*killed, *out.values()][:5])}. {RESUME}"
            )
    if killed:
        raise KilledError(killed)


def _make(call: bytes) -> Any:
    with one_thread():
        return pickle.loads(call)()


def _threads(client: Any, address: str) -> Iterator[int]:
    """How many the cluster has, each time it is asked, until it has had none for too long."""
    threads, counted, staffed = 0, -math.inf, time.monotonic()
    while counted - staffed < PATIENCE:
        if (now := time.monotonic()) - counted > POLL:
            with _reachable(client, address):
                threads = sum(client.nthreads().values())
            counted, staffed = now, now if threads else staffed
        yield threads


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError as error:
        message = "--scheduler needs Dask. Install it with: pip install distributed"
        raise InputError(message) from error
    try:
        client = Client(address, timeout=CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach the Dask scheduler at {address}: {error}") from error
    with client:
        yield client


@contextmanager
def _reachable(client: Any, address: str) -> Iterator[None]:
    """Dask has no one error for a scheduler that has gone."""
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError) or client.status != "running":
            raise _lost(address) from error
        raise


def _lost(address: str) -> InputError:
    return InputError(f"The Dask scheduler at {address} has gone, or cancelled the work. {RESUME}")
