"""The folder that keeps fits and compiled code between runs, and the safe writing of a file."""

import errno
import os
import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from platformdirs import user_cache_path

DRAFT = ".writing-"
"""Starts the name of a file that is not yet whole."""


def cache_folder(kind: str) -> Path:
    """A folder under `MSE_CACHE_DIR`, or else under the user's own cache. It may not exist yet."""
    return Path(os.environ.get("MSE_CACHE_DIR") or user_cache_path("fishery-mse")) / kind


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that a reader finds either all of it or what was there before.

    The draft is a plain neighbour: on Windows, a file from `tempfile`'s folders stays private.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{DRAFT}{uuid.uuid4().hex[:12]}")
    try:
        draft.write_bytes(content)
        sync(draft)
        with naming_the_holder():
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def sync(path: Path) -> None:
    """Wait until a file's bytes, or a folder's names, are on the disk, if the system can tell."""
    is_folder = path.is_dir()
    try:
        descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if not is_folder and error.errno not in (errno.EINVAL, errno.ENOTSUP):
            raise


@contextmanager
def syncing(path: Path) -> Iterator[None]:
    """Sync a file while it is written, so that the disk and the processor work side by side.

    A failure is raised at the end, since Linux tells of a lost write only once.
    """
    ended = threading.Event()

    def keep_up() -> None:
        while not ended.wait(0.5):
            sync(path)

    with ThreadPoolExecutor(1) as thread:
        kept_up = thread.submit(keep_up)
        try:
            yield
        finally:
            ended.set()
    kept_up.result()


@contextmanager
def naming_the_holder() -> Iterator[None]:
    """Windows says only "Access is denied" of a file that is open elsewhere, as in Excel."""
    try:
        yield
    except PermissionError as error:
        if getattr(error, "winerror", None) is None:
            raise
        name = Path(error.filename2 or error.filename).name
        reason = f"{name} is read-only, or open in another program or dataset"
        raise PermissionError(error.errno, reason) from error
