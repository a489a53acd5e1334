"""What counts as a failure of a user's code, and how it is told."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mse._base.errors import InputError

FAILURE = (Exception, SystemExit)
"""All that a rule, statistic or family may raise, but for Ctrl-C."""


def describe(error: BaseException) -> str:
    if not isinstance(error, SystemExit):
        return f"{type(error).__name__}: {error}"
    frames = [(f.f_code.co_filename, line) for f, line in traceback.walk_tb(error.__traceback__)]
    places = [(file, line) for file, line in frames if file != "<frozen _sitebuiltins>"][-1:]
    where = "".join(f" in {Path(file).name}, line {line}" for file, line in places)
    return f"sys.exit({'' if error.code is None else repr(error.code)}) was called{where}"


@contextmanager
def no_exit() -> Iterator[None]:
    """A user's code that calls `sys.exit()` must not end the program as if all had gone well."""
    try:
        yield
    except SystemExit as error:
        raise InputError(f"{describe(error)}, so the work was stopped.") from error
