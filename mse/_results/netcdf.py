"""Open netCDF files under any folder, and keep a dataset to the file that it was opened from."""

import os
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

from mse._base.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

REPLACED = (
    "has been replaced by another run since it was opened. To keep a run's numbers, load() them "
    "first, or give each run its own folder."
)

_moving = threading.RLock()
_opened: WeakKeyDictionary[Any, Path] = WeakKeyDictionary()


@contextmanager
def plain_name(path: Path) -> Iterator[str]:
    """A name by which netCDF4 finds the file. It holds only inside the block.

    On Windows the library takes only ASCII for folders, and elsewhere only UTF-8. For any other
    folder, the process works from within it for the moment.
    """
    with _moving:
        folder = str(path.parent)
        if folder.encode("ascii" if os.name == "nt" else "utf-8", "replace").decode() == folder:
            yield str(path)
        else:
            with chdir(folder):
                yield path.name


def open_group(path: Path, group: str | None = None) -> "xr.Dataset":
    """Numbers are read when asked for, and never taken for dates, whatever their units.

    xarray opens a file again by its name once it has been closed, so each opening is checked.
    """
    import xarray as xr

    path = path.absolute()
    manager = xr.backends.CachingFileManager(_open_unchanged, path, _stamp(path), mode="r")
    try:
        store = xr.backends.NetCDF4DataStore(manager, group, mode="r")
        dataset = xr.open_dataset(
            store, engine="store", cache=False, decode_times=False, decode_timedelta=False
        )
    except BaseException:
        manager.close()
        raise
    _opened[manager] = path
    dataset.encoding["source"] = str(path)
    return dataset


def let_go(folder: Path) -> None:
    """Close what `open_group` holds open in a folder, since Windows keeps an open file in place."""
    for manager, path in list(_opened.items()):
        with suppress(OSError):
            if path.parent.samefile(folder):
                manager.close()


def _open_unchanged(path: Path, stamp: tuple[int, int], mode: Any) -> Any:
    import netCDF4

    with plain_name(path) as name:
        file = netCDF4.Dataset(name, mode)
    if _stamp(path) != stamp:
        file.close()
        raise InputError(f"{path}: {REPLACED}")
    return file


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
