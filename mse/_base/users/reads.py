"""See which files are opened while a user's code runs, through Python's audit events."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from mse._base.code import is_library

_opened: ContextVar[dict[str, bool] | None] = ContextVar("opened", default=None)


@contextmanager
def watching() -> Iterator[set[Path]]:
    """On leaving, the set holds the files that were read and not written, other than libraries'.

    Files that compiled code opens by itself, as netCDF does, raise no event. What an inner
    watch sees is hidden from an outer one.
    """
    _listen()
    opened: dict[str, bool] = {}
    read: set[Path] = set()
    token = _opened.set(opened)
    try:
        yield read
    finally:
        _opened.reset(token)
        files = (Path(name).resolve() for name, written in opened.items() if not written)
        read |= {f for f in files if f.suffix != ".pyc" and not is_library(f) and f.is_file()}


@cache
def _listen() -> None:
    """A hook cannot be removed, so it is added only once there is a user's code to watch."""
    sys.addaudithook(_note)


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (opened := _opened.get()) is not None:
        path, _, flags = arguments
        if isinstance(path, str | bytes | os.PathLike):
            name = os.fsdecode(path)
            opened[name] = opened.get(name, False) or bool(flags & (os.O_WRONLY | os.O_RDWR))
