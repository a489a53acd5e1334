"""The folder that a command writes to."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mse._base.errors import InputError

SPARE_BYTES = 20_000_000
"""Room for the tables, the report and the file's own structure."""


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other commands out of it. The lock dies with the process."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout as error:
        message = f"Another run is writing to {folder}. Wait for it, or choose another --out."
        raise InputError(message) from error
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}.") from error
    try:
        yield
    finally:
        lock.release()


def require_room(folder: Path, needed: int) -> None:
    free = shutil.disk_usage(folder).free
    if needed + SPARE_BYTES > free:
        raise InputError(
            f"This run needs {(needed + SPARE_BYTES) / 1e9:,.2f} GB, and {folder} has "
            f"{free / 1e9:,.2f} GB free. Use fewer replicates, keep fewer with --trajectories, or "
            "choose another --out."
        )
