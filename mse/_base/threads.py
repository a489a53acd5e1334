"""Hold linear algebra to one thread, so that numbers do not depend on where they are worked out."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from threadpoolctl import ThreadpoolController

VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

_lock, _limit, _holders = threading.Lock(), ExitStack(), set[object]()


@contextmanager
def one_thread() -> Iterator[None]:
    """The limit is the whole process's, so it lasts until the last thread that wants it is done."""
    with _lock:
        if not _holders:
            _limit.enter_context(_limited())
        _holders.add(holder := object())
    try:
        yield
    finally:
        with _lock:
            _holders.remove(holder)
            if not _holders:
                _limit.close()


@contextmanager
def _limited() -> Iterator[None]:
    """A library that loads meanwhile, as SciPy's BLAS does, takes its limit from the environment.

    Afterwards it gets as many threads as NumPy's had.
    """
    pools = ThreadpoolController().lib_controllers
    before = {pool.filepath: pool.num_threads for pool in pools}
    environment = {name: os.environ[name] for name in VARIABLES if name in os.environ}
    os.environ.update(dict.fromkeys(VARIABLES, "1"))
    for pool in pools:
        pool.set_num_threads(1)
    try:
        yield
    finally:
        for name in VARIABLES:
            os.environ.pop(name, None)
        os.environ.update(environment)
        for pool in ThreadpoolController().lib_controllers:
            pool.set_num_threads(before.get(pool.filepath, max(before.values(), default=1)))
