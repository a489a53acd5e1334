"""Write the advice's files together."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mse._base.cache import write_atomically
from mse._base.errors import InputError
from mse._results.tables import refuse_to_overwrite


def write_all(folder: Path, contents: Mapping[str, bytes | None], overwrite: bool) -> None:
    """Write every file or none. A file whose content is None is removed.

    A file that is there already is lost only with `overwrite`, unless it would be the same.
    """
    path, done = folder, []
    before: dict[Path, bytes | None] = {}
    try:
        for name in contents:
            path = folder / name
            before[path] = path.read_bytes() if path.exists() else None
        changing = [each for each, old in before.items() if old != contents[each.name]]
        refuse_to_overwrite(changing, overwrite)
        for path in changing:
            _put(path, contents[path.name])
            done.append(path)
    except OSError as error:
        for each in done:
            with suppress(OSError):
                _put(each, before[each])
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from error


def _put(path: Path, content: bytes | None) -> None:
    if content is None:
        path.unlink()
    else:
        write_atomically(path, content)
